"""Mentor's parts against plain NumPy, and the whole on worlds where the answer is plain."""

from pathlib import Path

import numpy as np
import pytest

from mooc_agents import Mentor, load
from mooc_agents.mentor.scaling import fit_scales
from mooc_agents.mentor.state import ADVISOR, KNOTS, QUICK, SCALE, STEADY
from worlds import make, play


def table(students, outcomes, rounds=10_000, **arguments):
    return make(students=students, outcomes=outcomes, horizon=rounds, **arguments)


def quadrants(features=2, rows=3000):
    """Two courses. Which one is right depends on the last two features, and on neither alone."""
    students = np.random.default_rng(0).random((rows, features))
    return students, ((students[:, -1] > 0.5) ^ (students[:, -2] > 0.5)).astype(int)


def regrets(env, agent, rounds, seed=0):
    return np.array([info["regret"] for info in play(env, agent, rounds, seed)])


def plain_logits(agent, network, student, courses):
    """The model as its docstrings state it, in float64."""
    shared, catalog = agent._state.shared, agent._catalog

    def scaled(scales, values):
        gaps = (values - scales["centre"]) * scales["factor"]
        return scales["gain"] * gaps / np.sqrt(1 + gaps**2 / 16)

    inputs = scaled(shared.student_scales, student)
    inputs = np.r_[1, inputs * network.attention["gain"] * 2 / np.sqrt(1 + np.count_nonzero(inputs))]
    taste = inputs @ network.direct["weights"]
    taste += np.maximum(inputs @ network.hidden["weights"], 0) @ network.output["weights"]
    slots = {course: slot for slot, course in enumerate(shared.pool["course"][: agent.nodes])}
    logits = []
    for course in courses:
        point = catalog.features(course)[: len(shared.course_scales)]
        hats = np.maximum(1 - np.abs(point[:, None] * (KNOTS - 1) - np.arange(KNOTS)), 0)
        hats *= shared.course_scales["gain"][:, None]
        sums = np.r_[1, scaled(shared.course_scales, point), hats.ravel()] @ network.curves["weights"]
        turns = (sums[32:] / (2 * np.pi) + 0.5) % 1 - 0.5
        profile, bias = np.r_[sums[:32] / 4, turns * (2 - 4 * np.abs(turns))], 0.0
        if course in slots:
            profile += network.own["weights"][slots[course]]
            bias = network.opinions["bias"][slots[course]]
        logits.append(taste @ profile + bias)
    return np.array(logits)


@pytest.fixture(scope="module")
def bilinear():
    env = make(scenario="bilinear", courses=10**8, growth=1, world_seed=1_000_000)
    agent = Mentor(env, seed=0)
    return env, agent, regrets(env, agent, 8000)


def leader(agent):
    return agent._state.members["count"].argmax()


def test_estimates_are_those_of_the_stated_model(bilinear):
    _, agent, _ = bilinear
    student = np.float32([0.1, 0.9, 0.4, 0.7])
    courses, estimates = zip(*agent.recommend(student, 30), strict=True)
    logits = plain_logits(agent, agent._state.networks[leader(agent)], student, courses)
    assert estimates == pytest.approx(1 / (1 + np.exp(-logits)), abs=1e-5)


def test_the_belief_is_factorised_as_numpy_does(bilinear):
    _, agent, _ = bilinear  # Its last round was one that factorises.
    for network in agent._state.networks:
        summary, (moments, factor) = network.summary[0], network.moments.astype(float)
        information = agent.rounds * summary["slope"] ** 2 / summary["noise"]
        precision = information * moments + (1 + 1e-5 * information) * np.eye(64)
        assert factor == pytest.approx(np.linalg.cholesky(precision), rel=0.02, abs=0.02)


def test_climbing_beats_the_best_of_a_thousand_random_courses(bilinear):
    env, _, regret = bilinear
    world, generator = env.unwrapped, np.random.default_rng(0)
    gaps = [
        world.expected_reward(student, world.best_course(student))
        - world.expected_reward(student, generator.integers(10**8, size=1000)).max()
        for student in generator.random((100, 4))
    ]
    assert regret[-2000:].mean() < np.mean(gaps) / 2


def test_advisor_plays_most_on_round_peaks_and_little_elsewhere(bilinear):
    env = make(world_seed=1_000_000, horizon=20_000)
    play(env, agent := Mentor(env, seed=0), 20_000)
    assert leader(agent) == ADVISOR
    assert bilinear[1]._state.members["plays"][ADVISOR] < 0.2 * 8000


def test_a_scale_ignores_outliers_and_centres_a_rare_word_on_zero():
    narrow = np.r_[np.linspace(0.499, 0.501, 99), 1.0]
    sample = np.column_stack([narrow, np.arange(100) < 5, np.full(100, 0.3)])
    scales = np.ones(3, SCALE)
    fit_scales(scales, sample, is_settled=False)
    assert scales["centre"] == pytest.approx([0.5, 0, 0.3], abs=1e-4)
    assert scales["factor"] == pytest.approx([2000, 1, 2], rel=0.05)
    before = scales.copy()
    fit_scales(scales, sample * 1.0001, is_settled=True)
    assert (scales == before).all()


def test_it_learns_what_no_line_tells_and_turns_down_irrelevant_features():
    env = table(*quadrants(features=12, rows=10_000))
    agent = Mentor(env, seed=0)
    assert regrets(env, agent, 6000)[-1000:].mean() < 0.1
    attention = agent._state.networks.quick.attention["gain"]
    assert leader(agent) == QUICK and attention[-2:].min() > 2 * attention[:-2].mean()


def test_a_feature_squeezed_by_an_outlier_is_still_read():
    students, labels = quadrants()
    students = 0.5 + students / 1000
    students[:2] = [[0, 0], [1, 1]]
    env = table(students, labels)
    assert regrets(env, Mentor(env, seed=0), 3000)[-500:].mean() < 0.1


def test_the_steady_network_leads_where_rewards_are_mostly_noise():
    students = np.random.default_rng(0).random((5000, 10))
    env = table(students, np.tile(np.linspace(0.2, 0.6, 40), (5000, 1)), noise="bernoulli")
    agent = Mentor(env, seed=0)
    assert regrets(env, agent, 10_000)[-2000:].mean() < 0.06
    assert leader(agent) == STEADY


def test_it_recovers_from_a_log_that_slanders_the_best_course():
    students = np.random.default_rng(0).random((1000, 2))
    env = table(students, np.tile([0.5, 0.9], (1000, 1)), noise="none")
    agent, action = Mentor(env, seed=0), env.unwrapped.catalog.action
    agent.update(students[:60], action([0, 1] * 30), [0.5, 0.0] * 30)
    assert agent.recommend(students[0])[0].course == 0
    assert regrets(env, agent, 10_000)[-1000:].mean() < 0.05


def test_a_log_alone_teaches_it():
    students, labels = quadrants()
    env, logged = table(students, labels), np.random.default_rng(1).integers(2, size=len(labels))
    agent = Mentor(env, seed=0)
    agent.update(students, env.unwrapped.catalog.action(logged), 1.0 * (logged == labels))
    advice = [agent.recommend(student)[0].course for student in students[:200]]
    assert np.mean(advice == labels[:200]) > 0.9


def test_students_who_await_their_rewards_are_spread_over_the_courses():
    env = table(np.zeros((5, 1)), np.full((5, 20), 0.5))
    agent = Mentor(env, seed=0)
    courses = [env.unwrapped.catalog.resolve(agent.act([0.0])) for _ in range(100)]
    assert np.bincount(courses, minlength=20).min() >= 1


def test_a_thousand_features_keep_to_the_cap_and_go_on_exactly_from_a_file(tmp_path):
    generator = np.random.default_rng(0)
    env = table(generator.random((300, 1000)), generator.random((300, 700)))
    agent = Mentor(env, seed=0, megabytes=2.5)
    play(env, agent, 400)
    size = agent.nbytes
    play(env, agent, 100)
    assert agent.nbytes == size <= 2.5e6 and agent.nodes < 700
    agent.save(tmp_path / "mentor.npz")
    twin = load(tmp_path / "mentor.npz", env)
    assert play(env, twin, 200, seed=1) == play(env, agent, 200, seed=1)
    with pytest.raises(ValueError, match=r"megabytes must be at least 1\.\d"):
        Mentor(env, megabytes=1)


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [
        ("shared.tally", "nodes", 10**6),
        ("shared.tally", "room", 0),
        ("shared.tally", "rounds", -1),
        ("shared.tally", "may_climb", 1),
        ("shared.pool", "course", 2),
        ("shared.rounds", "course", -1),
        ("shared.rounds", "slot", 2),
        ("shared.rules", "replays", 1e12),
        ("pending", "player", ADVISOR),
        ("quick.hidden", "weights", np.nan),
    ],
)
def test_a_stored_state_that_a_kernel_could_not_use_is_refused(name, field, value):
    env = table(*quadrants())
    play(env, agent := Mentor(env, seed=0), 20)
    arrays = {key: array.copy() for key, array in agent.snapshot_state().items()}
    Mentor(env).restore_state(arrays)
    arrays[name][field][0] = value
    with pytest.raises(ValueError, match="stored"):
        Mentor(env).restore_state(arrays)


def test_a_file_of_format_1_still_opens():
    """It is never made again: a release that changes the state must migrate it."""
    env = make(horizon=600, context_dim=2, course_dim=2, courses=64, growth=1)
    agent = load(Path(__file__).with_name("version_1.npz"), env)
    courses, estimates = zip(*agent.recommend([0.2, 0.7], 3), strict=True)
    assert (agent.rounds, courses) == (600, (46, 4, 14))
    assert estimates == pytest.approx([0.93667, 0.92072, 0.90299], abs=1e-4)
