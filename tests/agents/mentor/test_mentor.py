"""Mentor as a whole, on worlds where the answer is plain."""

from pathlib import Path

import numpy as np
import pytest

from mooc_agents import Mentor, load
from mooc_agents.mentor.format_1 import OldNetwork
from mooc_agents.mentor.state import ADVISOR
from worlds import made_up_table, make, make_listed, play


def table(students, outcomes, rounds=10_000, **arguments):
    return make(students=students, outcomes=outcomes, horizon=rounds, **arguments)


def quadrants(features=2, rows=3000):
    """Two courses. Which one is right depends on the last two features, and on neither alone."""
    students = np.random.default_rng(0).random((rows, features))
    return students, ((students[:, -1] > 0.5) ^ (students[:, -2] > 0.5)).astype(int)


def regrets(env, agent, rounds, seed=0):
    return np.array([info["regret"] for info in play(env, agent, rounds, seed)])


@pytest.fixture(scope="module")
def bilinear():
    env = make(scenario="bilinear", courses=10**8, growth=1, world_seed=1_000_000)
    agent = Mentor(env, seed=0)
    return env, agent, regrets(env, agent, 8000)


def test_climbing_beats_the_best_of_a_thousand_random_courses(bilinear):
    env, _, regret = bilinear
    world, generator = env.unwrapped, np.random.default_rng(0)
    gaps = [
        world.expected_reward(student, world.best_course(student))
        - world.expected_reward(student, generator.integers(10**8, size=1000)).max()
        for student in generator.random((100, 4))
    ]
    assert regret[-2000:].mean() < np.mean(gaps) / 2


def test_advisor_plays_most_on_noisy_round_peaks_and_little_elsewhere(bilinear):
    env = make(scenario="rugged", world_seed=1_000_000, horizon=20_000)
    play(env, agent := Mentor(env, seed=0), 20_000)
    assert agent._state.players["count"].argmax() == ADVISOR
    assert bilinear[1]._state.players["plays"][ADVISOR] < 0.2 * 8000


def test_it_learns_what_no_line_tells_among_irrelevant_features():
    env = table(*quadrants(features=12, rows=10_000))
    agent = Mentor(env, seed=0)
    assert regrets(env, agent, 6000)[-1000:].mean() < 0.1
    linear, _, _, trees, _ = agent._state.model.stack.weights
    assert trees > 2 * linear


def test_settings_take_parts_away():
    env = table(*quadrants())
    assert regrets(env, Mentor(env, seed=0, trees=0, centres=0), 2000)[-500:].mean() > 0.2
    for settings in ({"trees": 0}, {"centres": 0}):
        assert regrets(env, Mentor(env, seed=0, **settings), 2000)[-500:].mean() < 0.15


def test_a_feature_squeezed_by_an_outlier_is_still_read():
    students, labels = quadrants()
    students = 0.5 + students / 1000
    students[:2] = [[0, 0], [1, 1]]
    env = table(students, labels)
    assert regrets(env, Mentor(env, seed=0), 3000)[-500:].mean() < 0.1


def test_it_does_not_personalise_on_noise():
    students = np.random.default_rng(0).random((5000, 10))
    env = table(students, np.tile(np.linspace(0.2, 0.6, 40), (5000, 1)), noise="bernoulli")
    agent = Mentor(env, seed=0)
    assert regrets(env, agent, 10_000)[-2000:].mean() < 0.06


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


@pytest.mark.parametrize(("usual", "matched"), [(0.05, 0.2), (0.6, 0.8)])
def test_the_estimates_of_its_top_picks_come_true_after_a_log(usual, matched):
    """Clicks depend on one match of student and course, so the best of 1,500 estimates is mostly luck."""
    generator = np.random.default_rng(0)
    interests, subjects = generator.integers(4, size=500), generator.integers(4, size=1500)
    students = np.c_[np.eye(4)[interests], generator.random((500, 6))]
    truth = np.where(interests[:, None] == subjects, matched, usual)
    env = table(students, truth, catalog=np.c_[np.eye(4)[subjects], generator.random((1500, 4))])
    rows, shown = generator.integers([500, 1500], size=(30_000, 2)).T
    clicks = 1.0 * (generator.random(30_000) < truth[rows, shown])
    (agent := Mentor(env, seed=0)).update(students[rows], env.unwrapped.catalog.action(shown), clicks)
    courses, estimates = zip(*(agent.recommend(student)[0] for student in students), strict=True)
    assert truth[range(500), courses].mean() == pytest.approx(matched, abs=0.01)
    assert np.mean(estimates) == pytest.approx(matched, abs=0.03)


def test_no_course_falls_out_of_the_pool_after_a_reset_and_add_courses():
    env = make_listed(100, horizon=1000)
    play(env, agent := Mentor(env, seed=0), 1000)
    env.reset(seed=1)
    env.unwrapped.add_courses(made_up_table(20, seed=9))
    student = np.full(env.observation_space.shape, 0.5)
    for _ in range(1000):
        agent.update(student, action := agent.act(student), env.step(action)[1])
    assert env.unwrapped.catalog.size == agent.nodes == 120
    assert sorted(agent._state.model.pool.courses[:120]) == [*range(120)]


def test_students_who_await_their_rewards_are_spread_over_the_courses():
    env = table(np.zeros((5, 1)), np.full((5, 20), 0.5))
    agent = Mentor(env, seed=0)
    courses = [env.unwrapped.catalog.resolve(agent.act([0.0])) for _ in range(100)]
    assert np.bincount(courses, minlength=20).min() >= 1


def test_a_listed_course_keeps_its_record_when_it_loses_its_slot(tmp_path):
    generator = np.random.default_rng(0)
    env = table(np.zeros((3, 1)), np.full((3, 2000), 0.5))
    agent, catalog, everything = Mentor(env, seed=0, megabytes=0.4), env.unwrapped.catalog, np.arange(2000)
    courses = generator.permutation(np.repeat(everything, 10))
    rewards = 1.0 * (generator.random(20_000) < np.where(courses % 100 == 7, 0.9, 0.1))
    agent.update(np.zeros((20_000, 1)), catalog.action(courses), rewards)
    assert agent.nodes < 1000
    agent.save(tmp_path / "mentor.npz")
    for each in (agent, load(tmp_path / "mentor.npz", env)):
        for among in (None, everything):
            assert sum(best.course % 100 == 7 for best in each.recommend([0.0], 20, among=among)) >= 19


def test_a_thousand_features_keep_to_the_cap_and_go_on_exactly_from_a_file(tmp_path):
    generator = np.random.default_rng(0)
    env = table(generator.random((300, 1000)), generator.random((300, 700)))
    agent = Mentor(env, seed=0, megabytes=2.5)
    play(env, agent, 400)
    size = agent.nbytes
    play(env, agent, 100)
    assert agent.nbytes - 24 * 100 <= size <= agent.nbytes <= 2.5e6 and agent.nodes < 700
    agent.save(tmp_path / "mentor.npz")
    twin = load(tmp_path / "mentor.npz", env)
    assert play(env, twin, 200, seed=1) == play(env, agent, 200, seed=1)
    with pytest.raises(ValueError, match=r"megabytes must be at least 1\.\d"):
        Mentor(env, megabytes=1)


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [
        ("tally", "rounds", -1),
        ("pending", "player", ADVISOR),
        ("model.pool.counts", "used", 10**6),
        ("model.pool.records", "local", 2),
        ("model.pool.records", "newest", 20),
        ("model.memory.rounds", "course", -1),
        ("model.memory.rounds", "slot", 10**6),
        ("model.memory.rounds", "previous", 20),
        ("model.ensembles.nodes", "feature", 2),
        ("model.ensembles.cycles", "next_tree", 10**6),
        ("model.ensembles.cycles", "due", 1e12),
        ("model.summary", "squared_error", 0),
        ("model.linear.own_prior", "bias", -1),
        ("model.processes.counts", ..., 10**6),
        ("model.linear.shared.root", ..., np.nan),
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


def test_a_file_of_format_1_recommends_as_well_as_it_did_and_goes_on_learning(tmp_path):
    """The file is never made again: a release that changes the state must migrate it."""
    env = make(horizon=600, context_dim=2, course_dim=2, courses=64, growth=1)
    agent, world = load(Path(__file__).with_name("version_1.npz"), env), env.unwrapped
    student, old_courses = np.array([0.2, 0.7]), [46, 4, 14]
    courses, estimates = map(np.array, zip(*agent.recommend(student, 3), strict=True))
    truth = world.expected_reward(student, courses)
    assert agent.rounds == 600
    assert truth.mean() >= world.expected_reward(student, old_courses).mean() - 0.01
    assert estimates.mean() == pytest.approx(truth.mean(), abs=0.03)

    agent.save(tmp_path / "mentor.npz")
    regret = regrets(env, agent, 300)
    assert regret.tolist() == regrets(env, load(tmp_path / "mentor.npz", env), 300).tolist()
    assert agent.rounds == 900 and regret.mean() < regrets(env, Mentor(env, seed=0), 300).mean() / 2


def peaks_table():
    generator = np.random.default_rng(0)
    students, courses = generator.random((500, 3)), generator.random((12, 2))
    means = np.exp(-8 * ((students[:, None, :2] - courses) ** 2).sum(axis=2))
    return table(students, means, 4000, catalog=courses, noise="bernoulli"), students, means


def test_a_file_of_format_1_hands_on_what_its_network_knew_of_forgotten_rounds():
    """It was saved at commit 110d494, with room for 746 of its 4,000 rounds. The figures are from there."""
    (env, students, means), path = peaks_table(), Path(__file__).with_name("version_1_table.npz")
    old = OldNetwork(dict(np.load(path)), "quick", env.unwrapped.catalog, (3, 2))
    assert old.predict(students[[0, 0, 0]], np.array([3, 8, 10])) == pytest.approx(
        [0.7115, 0.6685, 0.3355], 1e-3
    )
    agent = load(path, env)
    courses = [agent.recommend(student)[0].course for student in students]
    assert means[range(500), courses].mean() > 0.763 - 0.02
    assert regrets(env, agent, 2000, seed=1).mean() < 0.084


@pytest.mark.parametrize("name", ["shared.students", "members", "quick.hidden", "shared.course_scales"])
def test_a_damaged_state_of_format_1_is_refused(name):
    arrays = dict(np.load(Path(__file__).with_name("version_1_table.npz")))
    with pytest.raises(ValueError, match="stored"):
        Mentor(peaks_table()[0]).restore_state(arrays | {name: arrays[name][:1]})
