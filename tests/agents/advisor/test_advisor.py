"""Advisor's parts against hand calculations, and the whole on worlds where the answer is plain."""

import numpy as np
import pytest

from mooc_agents import RHT, Advisor, Random, load
from mooc_agents.advisor import pending, structure
from mooc_agents.advisor.state import EVERYONE, MEAN, NOBODY, VALUE, VARIANCE
from mooc_bandit_env.catalog import state_of
from mooc_bandit_env.compiled.kernels import call
from mooc_experiments.running import Player
from worlds import made_up_table, make, make_listed, play

FIRST_CELL = EVERYONE + 1


def trained(rounds, kind=Advisor, settings=None, delay=0, **arguments):
    """The agent, and its average regret in each tenth of the run."""
    env = make(horizon=rounds, **arguments)
    agent = kind(env, seed=0, **settings or {})
    player = Player(env, agent, seed=1, marks=np.arange(1, 11) * rounds // 10, delay=delay)
    player.advance(rounds)
    return agent, np.diff(player.curves()["regret"], prepend=0) / (rounds // 10)


def guides_of(agent):
    return agent._state.guides[: agent._state.team["guides"].item()]


def scouts_of(state):
    return state.scouts[: state.team["scouts"].item()]


def holders(scouts, paths):
    """[course, scout]: whether the scout's region has the course."""
    return paths[:, None] % 2 ** scouts["depth"].astype(np.int64) == scouts["path"]


def outputs(state, cell, student):
    """A cell's quadratics, written out plainly."""
    features = state.features[cell]
    gaps = student - features["centre"]
    products = [gaps[i] * gaps[j] - (i == j) * features["spread"][i] for i, j in state.pairs]
    return state.model[cell, MEAN] @ np.concatenate([[1], gaps, products])


def test_a_step_of_the_filters_is_kalmans_with_a_numerical_jacobian():
    env = make(context_dim=2, course_dim=3)
    agent, catalog, student = Advisor(env, seed=0), env.unwrapped.catalog, np.float32([0.25, 0.875])
    action = agent.act(student)
    state, point = agent._state, catalog.features(catalog.resolve(action))
    cell, model, (x, y) = state.cells[FIRST_CELL], state.model[FIRST_CELL], np.float64(student) - 0.5
    terms = np.array([1, x, y, x * x - 1 / 12, x * y, y * y - 1 / 12])
    weights = catalog.weights / np.linalg.norm(catalog.weights)

    def predicted(values):
        *place, height = values[:-1].reshape(4, 6) @ terms
        return height - values[-1] * ((weights * (point - place)) ** 2).sum()

    def belief():
        layers = [(MEAN, "curvature"), (VARIANCE, "curvature_variance")]
        return [np.append(model[layer, :VALUE], cell[field]) for layer, field in layers]

    values, variances = belief()
    steps = 1e-6 * np.eye(25)
    jacobian = np.array([(predicted(values + step) - predicted(values - step)) / 2e-6 for step in steps])
    noise = cell["noise"] + (agent._rules.remainder * (0.5 - predicted(values))) ** 2
    gain = variances * jacobian / (variances @ jacobian**2 + noise)
    value, doubt = model[[MEAN, VARIANCE], VALUE]
    value_gain = doubt * terms / (doubt @ terms**2 + cell["value_noise"])

    agent.update(student, action, 0.3)

    np.testing.assert_allclose(belief()[0], values + gain * (0.3 - predicted(values)), atol=1e-7)
    np.testing.assert_allclose(belief()[1], variances * (1 - gain * jacobian), atol=1e-7)
    np.testing.assert_allclose(model[MEAN, VALUE], value + value_gain * (0.3 - 0.5), atol=1e-12)
    np.testing.assert_allclose(model[VARIANCE, VALUE], doubt * (1 - value_gain * terms), atol=1e-12)


@pytest.mark.parametrize("context_dim", [3, 7])
def test_splitting_a_cell_and_recentring_its_halves_changes_no_prediction(context_dim):
    agent, generator = Advisor(make(context_dim=context_dim)), np.random.default_rng(0)
    students = generator.random((5, context_dim))
    agent.act(students[0])
    state = agent._state
    state.model[FIRST_CELL, MEAN] = generator.normal(size=state.prior.shape)
    before = [outputs(state, FIRST_CELL, student) for student in students]
    state.features["average"][FIRST_CELL], state.features["variance"][FIRST_CELL] = generator.random(
        (2, context_dim)
    )
    for half in (FIRST_CELL, structure.split(state, FIRST_CELL, 1)):
        agent._review_cell.run(half)
        assert (state.features["centre"][half] == state.features["average"][half]).all()
        np.testing.assert_allclose(
            [outputs(state, half, student) for student in students], before, atol=1e-12
        )


def test_pending_plays_name_the_player_after_two_thousand_other_plays():
    table, generator = Advisor(make())._state.pending, np.random.default_rng(0)
    students = generator.random((6000, 4), np.float32)
    for now in range(len(students)):
        call(pending.note, table, students[now], now % 7, now)
        if now >= 2000:
            assert call(pending.take, table, students[now - 2000], (now - 2000) % 7) == now - 2000
    assert call(pending.take, table, students[0], 0) == pending.UNKNOWN


def test_each_course_has_exactly_one_scout():
    env = make_listed(horizon=6000, platform="site")
    agent = Advisor(env, seed=0)
    play(env, agent, 6000)
    scouts = scouts_of(agent._state)
    assert len(scouts) > 30
    assert (holders(scouts, state_of(env.unwrapped.catalog).tree.paths).sum(axis=1) == 1).all()


def test_courses_added_after_a_reset_take_old_ids_but_not_what_was_learnt_of_them(tmp_path):
    env = make_listed(horizon=3000)
    agent, catalog, student = Advisor(env, seed=0), env.unwrapped.catalog, np.full(4, 0.5)
    play(env, agent, 3000)
    agent.act(student)

    def remembered(state):
        courses = np.append(
            state.guides["course"][: state.team["guides"].item()], scouts_of(state)["best_course"]
        )
        return state_of(catalog).tree.ticks[courses[courses != NOBODY]].tolist()

    before = remembered(agent._state)
    env.reset()
    env.unwrapped.add_courses({name: column[:1] * 300 for name, column in made_up_table().items()})
    agent.save(tmp_path / "agent")
    loaded = load(tmp_path / "agent", env)
    assert remembered(loaded._state) == before
    loaded.act(student)
    scouts = scouts_of(loaded._state)
    assert (
        np.isfinite(scouts["optimism"])
        == holders(scouts, state_of(catalog).tree.paths[: catalog.size]).any(0)
    ).all()


def test_the_runner_and_the_plain_loop_agree_while_a_catalogue_outgrows_its_specialists():
    regrets = []
    for compiled in (True, False):
        env = make(horizon=600, courses=90, growth=20)
        player = Player(env, Advisor(env, seed=0), seed=1, marks=np.array([600]), compiled=compiled)
        player.advance(600)
        regrets.append(player.curves()["regret"][0])
    assert regrets[0] == regrets[1]


def test_memory_stops_at_the_cap_and_dismissed_guides_free_their_cells():
    capped, _ = trained(100_000, settings={"megabytes": 0.26}, scenario="rugged")
    assert sum(array.nbytes for array in capped._state) < 265_000
    assert capped.nbytes <= 260_000 < trained(100_000, scenario="rugged")[0].nbytes
    state = capped._state
    assert state.team["guides_made"].item() > len(guides_of(capped)) + 2

    def leaves(below):
        return (
            [~below] if below < 0 else [cell for half in state.forks["below"][below] for cell in leaves(half)]
        )

    owners = state.cells["guide"][: state.team["cells"].item()]
    for guide, top in enumerate(guides_of(capped)["top"]):
        assert sorted(leaves(top)) == np.flatnonzero(owners == guide).tolist()
    assert capped.nodes == (owners != NOBODY).sum() > len(guides_of(capped)) + 1
    with pytest.raises(ValueError, match="megabytes must be above"):
        Advisor(make(), megabytes=0.01)


def test_students_are_split_on_the_features_that_matter():
    agent, _ = trained(100_000, scenario="irrelevant", context_dim=16)
    core, student = make(scenario="irrelevant", context_dim=16).unwrapped, np.full(16, 0.3)
    value = core.expected_reward(student, 0)
    matter = {axis for axis in range(16) if core.expected_reward(student + np.eye(16)[axis] / 2, 0) != value}
    forks = agent._state.forks[: agent.nodes]
    split_on = forks["feature"][forks["below"].any(axis=1)]
    assert len(matter) == 3
    assert len(split_on) >= 4
    assert np.isin(split_on, list(matter)).mean() >= 0.75


@pytest.mark.parametrize(
    "arguments",
    [{}, {"delay": 1000}, {"scenario": "drift"}, {"courses": 60, "growth": 1}],
    ids=["default", "delayed", "drift", "few courses"],
)
def test_it_has_under_half_of_rhts_regret(arguments):
    assert trained(100_000, **arguments)[1].mean() < 0.5 * trained(100_000, RHT, **arguments)[1].mean()


def test_it_climbs_a_hill_that_appears_at_mid_run():
    # Staying on the best of the early hills would cost about 0.18 a round.
    assert trained(40_000, scenario="late", courses=5000)[1][6:].max() < 0.04


def test_it_finds_a_narrow_peak_for_the_students_whom_it_suits():
    agent, _ = trained(100_000, scenario="rugged")
    core = make(scenario="rugged", courses=10**9, growth=1).unwrapped
    students = np.random.default_rng(0).random((100, 4))
    rewards = [core.expected_reward(student, agent.recommend(student)[0].course) for student in students]
    assert np.mean(np.array(rewards) > 0.05 + 0.9 * 0.75) > 0.3  # No broad peak is that high.


def test_it_climbs_a_ridge_whose_shape_is_not_that_of_the_dissimilarity():
    env = make(context_dim=2, course_dim=2, courses=10**6, growth=1)
    agent, generator, rewards = Advisor(env, seed=0), np.random.default_rng(0), []
    for student in generator.random((8000, 2)):
        action = agent.act(student)
        a, b = (action + 1) / 2 - (0.3 + 0.4 * student)
        rewards.append(0.1 + 0.8 * np.exp(-30 * (a + b) ** 2 - 2 * (a - b) ** 2))
        agent.update(student, action, rewards[-1] + generator.uniform(-0.05, 0.05))
    assert np.mean(rewards[-1000:]) > 0.87  # The best single course earns 0.55.


def unlike_mean(student, course):
    own = {3: 0.4 + 0.4 * student[0], 10: 0.8 - 0.4 * student[0]}.get(course, 0.25)
    return own + 0.3 * (student[1] - 0.5)


def test_unlike_courses_get_specialists_who_share_the_students_between_them():
    env = make(context_dim=2, course_dim=2, courses=16, growth=1)
    agent, catalog, generator = Advisor(env, seed=0), env.unwrapped.catalog, np.random.default_rng(0)
    for student in generator.random((20_000, 2)):
        action = agent.act(student)
        agent.update(
            student, action, float(generator.random() < unlike_mean(student, catalog.resolve(action)))
        )
    assert NOBODY not in guides_of(agent)["course"]
    for student, course in [([0.9, 0.1], 3), ([0.1, 0.9], 10)]:
        assert agent.recommend(student)[0] == (course, pytest.approx(unlike_mean(student, course), abs=0.05))


def test_a_course_that_suits_others_is_rated_for_this_student_and_not_by_its_mean():
    env = make(context_dim=2, course_dim=2, courses=16, growth=1)
    agent, catalog, generator = Advisor(env, seed=0), env.unwrapped.catalog, np.random.default_rng(0)
    for student, course in zip(
        generator.random((10_000, 2)), generator.integers(16, size=10_000), strict=True
    ):
        agent.update(student, catalog.action(course), unlike_mean(student, course))
    assert agent.recommend([0.1, 0.5], 2) == [
        (10, pytest.approx(0.76, abs=0.05)),
        (3, pytest.approx(0.44, abs=0.05)),
    ]


def test_it_learns_from_a_log_of_random_plays():
    env = make(horizon=10_000, courses=10**6, growth=1)
    agent, logger, core = Advisor(env, seed=0), Random(env, seed=0), env.unwrapped
    logger.update = agent.update
    play(env, logger, 10_000)
    students = np.random.default_rng(0).random((50, 4))
    best = [core.expected_reward(student, core.best_course(student)) for student in students]
    chosen = [core.expected_reward(student, agent.recommend(student)[0].course) for student in students]
    assert np.mean(best) - np.mean(chosen) < 0.06  # The best single course falls short by over 0.1.


def test_it_never_reads_the_horizon():
    runs = [play(env, Advisor(env, seed=0), 2000) for env in (make(horizon=n, growth=1) for n in (10, 10**9))]
    assert runs[0] == runs[1]
