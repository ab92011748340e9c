"""What every public agent must do, whatever its algorithm."""

import copy
import gc
import weakref

import numpy as np
import pytest
from scipy import stats

from mooc_agents import ACR, DSRHT, HCT, RHT, Advisor, Random
from mooc_bandit_env.catalog import state_of
from worlds import made_up_table, make, make_listed, play

LEARNERS = [RHT, DSRHT, ACR, HCT]
ALL = [*LEARNERS, Advisor, Random]


@pytest.mark.parametrize("kind", [*LEARNERS, Advisor])
@pytest.mark.parametrize("optimum", [(0.0, 1.0), (0.5, 0.5), (0.31, 0.77)], ids=["edge", "split", "inside"])
def test_optima_are_found_anywhere(kind, optimum):
    env = make(horizon=8000, context_dim=1, course_dim=2, courses=10**6, growth=1)
    agent, generator, gaps = kind(env, seed=0), np.random.default_rng(0), []
    for student in generator.random((8000, 1)):
        action = agent.act(student)
        gaps.append(np.linalg.norm([1, 0.5] * ((action + 1) / 2 - optimum)))
        agent.update(student, action, 0.95 - 0.8 * gaps[-1] + generator.uniform(-0.05, 0.05))
    # A random course is 0.3 to 0.6 away. ACR's clusters are still a sixteenth of the space.
    assert np.median(gaps[-1000:]) < (0.17 if kind is ACR else 0.1)


@pytest.mark.parametrize("kind", ALL)
@pytest.mark.parametrize(
    "arguments",
    [{"courses": 1, "growth": 1}, {"catalog": {"level": ["Beginner"] * 9}, "features": "level"}],
    ids=["one course", "identical courses"],
)
def test_a_catalogue_without_a_choice_costs_nothing(kind, arguments):
    env = make(horizon=500, **arguments)
    assert {info["regret"] for info in play(env, kind(env, seed=0), 500)} == {0.0}


@pytest.mark.parametrize("build", [*ALL, *(kind.theory for kind in LEARNERS)])
def test_a_horizon_of_one_and_playing_far_past_it(build):
    env = make(horizon=1, growth=1)
    agent = build(env, seed=0)
    play(env, agent, 3000)
    assert agent.rounds == 3000


@pytest.mark.parametrize("kind", ALL)
@pytest.mark.parametrize(
    "build", [lambda: make(horizon=600, courses=2, growth=500), lambda: make_listed(horizon=600)]
)
def test_only_published_courses_are_chosen_after_a_reset(kind, build):
    env = build()
    agent, catalog = kind(env, seed=0), env.unwrapped.catalog
    play(env, agent, 600)
    student, _ = env.reset()
    for _ in range(600):
        action = agent.act(student)
        assert (catalog.action(catalog.resolve(action)) == action).all()
        following, reward, *_ = env.step(action)
        agent.update(student, action, reward)
        student = following


@pytest.mark.parametrize("kind", ALL)
def test_two_agents_do_not_disturb_each_other(kind):
    env = make()
    alone = play(env, kind(env, seed=1), 300)
    agent, other = kind(env, seed=1), kind(env, seed=2)

    class Shadowed:
        update = agent.update

        def act(self, student):
            other.update(student, other.act(student), 0.5)
            return agent.act(student)

    assert play(env, Shadowed(), 300) == alone != play(env, kind(env, seed=2), 300)


@pytest.mark.parametrize("kind", ALL)
def test_bad_input_is_named_and_changes_nothing(kind):
    env = make()
    agent = kind(env, seed=0)
    play(env, agent, 50)
    twin_env, twin = copy.deepcopy((env, agent))
    student, action = np.full(4, 0.5), np.zeros(10)
    for word, arguments in [
        *(("reward", (student, action, bad)) for bad in (np.nan, -0.1, 1.1, np.inf, None, "1")),
        *(("student", (bad, action, 0.5)) for bad in ([0.5] * 3, [np.nan] * 4, 0.5)),
        *(("action", (student, bad, 0.5)) for bad in ([0.5] * 3, [np.inf] * 10)),
    ]:
        with pytest.raises(ValueError, match=word):
            agent.update(*arguments)
    for bad in ([0.5] * 5, [np.nan] * 4):
        with pytest.raises(ValueError, match="student"):
            agent.act(bad)
    assert play(env, agent, 200) == play(twin_env, twin, 200)


@pytest.mark.parametrize(
    ("kind", "settings", "words"),
    [
        (RHT, {"m": 1.0}, "m must"),
        (RHT, {"k1": -1}, "k1"),
        (RHT, {"k2": np.nan}, "k2"),
        (RHT, {"n_slices": 0}, "n_slices"),
        (RHT, {"n_slices": 178}, "1,003,875,856 cells"),
        (RHT, {"nslices": 2}, "did you mean 'n_slices'"),
        (RHT, {"seed": -1}, "seed"),
        (DSRHT, {"z": -1}, "z must"),
        (DSRHT, {"z": 40}, "the limit is z=30"),
        (HCT, {"rho": 0}, "rho"),
        (HCT, {"delta": 1}, "delta"),
        (ACR, {"radius": 0}, "radius"),
        (ACR, {"exact": "yes"}, "exact"),
    ],
)
def test_a_setting_out_of_range_is_named(kind, settings, words):
    with pytest.raises(ValueError, match=words):
        kind(make(), **settings)


def test_the_proofs_constants_at_the_papers_scale():
    env = make(horizon=6_000_000)
    settings, hct = DSRHT.theory(env).settings, HCT.theory(env).settings
    assert (settings.n_slices, settings.z, settings.k2) == (2, 15, 2.0)
    assert hct.c == pytest.approx(2 / np.sqrt(1 - hct.rho))


def test_the_proofs_constants_follow_the_exponent_of_smoothness():
    env = make(horizon=6_000_000, context_dim=1, course_dim=2)
    # T / ln T = 2^18.55. With α = 1, n_T is its sixth root and z is 3/6 of 18.55; with α = 1/2, 1/7 and 4/7.
    for alpha, expected in ((None, (9, 9)), (0.5, (6, 10))):
        settings = DSRHT.theory(env, alpha=alpha).settings
        assert (settings.n_slices, settings.z) == expected
    rough = RHT.theory(env := make(horizon=6_000_000, context_dim=1, course_dim=2, alpha=0.5))
    assert rough.settings.n_slices == 6
    assert rough.tree([0.5]).terms["context"] == pytest.approx(env.unwrapped.lipschitz.student / 6**0.5)
    with pytest.raises(ValueError, match="alpha must be"):
        RHT.theory(env, alpha=0)


def test_the_proofs_k1_and_m_bound_the_variation_in_a_region():
    core = make(courses=2**12, growth=1).unwrapped
    settings = RHT.theory(core).settings
    values = np.array([core.expected_reward([0.4] * 4, course) for course in range(2**12)])
    for depth in range(12):
        assert np.ptp(values.reshape(-1, 2**depth), axis=0).max() <= settings.k1 * settings.m**depth


@pytest.mark.parametrize("build", [lambda: make(courses=37, growth=1), lambda: make_listed(37, launch=None)])
def test_random_is_uniform_over_courses(build):
    env = build()
    counts = np.bincount([info["course"] for info in play(env, Random(env, seed=0), 5000)], minlength=37)
    assert stats.chisquare(counts).pvalue > 0.001


@pytest.mark.filterwarnings("ignore::mooc_agents.FrozenCatalogWarning")
def test_hct_plays_a_course_of_the_node_it_chose_when_added_rows_take_old_ids():
    env = make_listed(horizon=1500)
    agent, catalog, student = HCT(env, seed=0), env.unwrapped.catalog, np.full(4, 0.5)
    play(env, agent, 1500)
    env.reset()
    env.unwrapped.add_courses(made_up_table(300, seed=4))
    for _ in range(300):
        action = agent.act(student)
        course, nodes, node, held = catalog.resolve(action), agent._state.nodes, 0, []
        while left := nodes["left"][node]:
            node = left + (state_of(catalog).tree.paths[course] >> len(held) & 1)
            held.append(nodes["course"][node])
        assert course in held
        agent.update(student, action, 0.0)


def test_outgrown_arrays_are_freed_without_waiting_for_the_collector():
    env = make(horizon=10**6)
    agent = RHT(env, seed=0)
    agent.prepare_round()
    outgrown = weakref.ref(agent._state.nodes)
    gc.disable()
    try:
        agent.prepare_round()
        assert outgrown() is None
    finally:
        gc.enable()
