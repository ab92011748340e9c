"""Each scenario of the suite asks its question, judged by the world's own levels and by no agent."""

import gymnasium as gym
import numpy as np
import pytest
from scipy.cluster.hierarchy import fclusterdata
from scipy.spatial import KDTree

from mooc_experiments.studies.reading import load_study

SUITE = load_study("suite")
SCENARIOS = {scenario.name: scenario for scenario in SUITE.scenarios}
SEEDS = range(SCENARIOS["default"].seeds)
each_world = pytest.mark.parametrize("seed", SEEDS)
DENSE = {"courses": 2**40, "growth": 1}


def make(name, seed, **settings):
    scenario = SCENARIOS[name]
    env = gym.make(f"mooc_bandit_env:{scenario.id}", world_seed=seed, **scenario.env, **settings).unwrapped
    env.reset(seed=0)
    return env


def students(count, features=4):
    return np.random.default_rng(0).random((count, features))


def play(env, rounds):
    return [env.step(np.zeros(10)) for _ in range(rounds)]


def top(env, student):
    """The place and the mean reward of a student's best course."""
    course = env.best_course(student)
    return env.catalog.features(course), env.expected_reward(student, course)


def value(env, student, point):
    return env.expected_reward(student, env.catalog.resolve(2 * point - 1))


def moved(point, axis, distance):
    """Towards the middle, so as to stay in the cube."""
    return point + (np.arange(len(point)) == axis) * np.sign(0.5 - point[axis]) * distance


def test_the_suite_has_nine_scenarios_of_one_size_and_only_one_is_delayed():
    assert len(SCENARIOS) == 9
    assert {(each.horizon, each.seeds) for each in SUITE.scenarios} == {(100_000, 10)}
    assert all(each.question.endswith("?") for each in SUITE.scenarios)
    assert {each.name: each.delay for each in SUITE.scenarios if each.delay} == {"delayed": 1000}
    assert SCENARIOS["delayed"].id == SCENARIOS["default"].id
    assert len({each.id for each in SUITE.scenarios}) == 8


@each_world
def test_default_no_one_course_suits_all_students(seed):
    env, population = make("default", seed), students(40)
    favourites = [env.best_course(student) for student in population]
    rewards = np.array(
        [[env.expected_reward(student, course) for course in favourites] for student in population]
    )
    assert rewards.diagonal().mean() - rewards.mean(axis=0).max() > 0.07


def test_noisy_rewards_are_pass_or_fail_around_the_default_means():
    noisy, plain = (play(make(name, 0), 2000) for name in ("noisy", "default"))
    means = [step[4]["expected_reward"] for step in noisy]
    assert means == [step[4]["expected_reward"] for step in plain]
    assert {step[1] for step in noisy} == {0.0, 1.0}
    assert np.mean([step[1] for step in noisy]) == pytest.approx(np.mean(means), abs=0.035)


@each_world
def test_rugged_the_best_peak_is_narrow_and_far_from_the_broad_ones(seed):
    env = make("rugged", seed, **DENSE)
    courses = np.arange(1024)
    points, heads = env.catalog.features(courses), []
    for student in students(5):
        place, height = top(env, student)
        rewards = np.array([env.expected_reward(student, course) for course in courses.tolist()])
        broad = points[:, 0] < 0.6
        assert place[0] > 0.69
        assert height > rewards[broad].max() + 0.07
        assert (rewards > height - 0.1).mean() < 0.01
        # Averages mislead: the side that holds the best course looks the worse one.
        assert rewards[broad].mean() > rewards[~broad].mean() + 0.1
        assert value(env, student, moved(place, 0, 0.1)) < 0.75 * height
        weighted = points * env.catalog.weights
        neighbours = KDTree(weighted).query(weighted, 12)[1]
        heads.append((rewards >= rewards[neighbours].max(axis=1)).sum())
    assert np.mean(heads) >= 4


@each_world
def test_rugged_the_best_course_jumps_between_kinds_of_student(seed):
    env, population = make("rugged", seed, **DENSE), students(200)
    kinds = np.array([top(env, student)[0][0] > 0.85 for student in population])
    assert 0.25 < kinds.mean() < 0.75
    one, other = population[kinds][0], population[~kinds][0]
    for _ in range(16):
        middle = (one + other) / 2
        one, other = (middle, other) if top(env, middle)[0][0] > 0.85 else (one, middle)
    assert np.linalg.norm((top(env, one)[0] - top(env, other)[0]) * env.catalog.weights) > 0.1


@each_world
def test_late_subject_the_best_region_is_empty_until_mid_run(seed):
    env, population = make("late subject", seed, horizon=100, courses=5000), students(30)
    play(env, 49)
    assert env.catalog.features(np.arange(env.catalog.size))[:, 0].max() < 0.5
    before = [top(env, student)[1] for student in population]
    play(env, 1)
    places, after = zip(*(top(env, student) for student in population), strict=True)
    assert min(place[0] for place in places) > 0.5
    assert np.mean(after) > np.mean(before) + 0.1


@each_world
def test_irrelevant_just_3_of_16_features_matter(seed):
    env = make("irrelevant", seed)
    assert env.observation_space.shape == (16,)
    effects = [
        [
            env.expected_reward(student, course) - env.expected_reward(moved(student, axis, 0.4), course)
            for axis in range(16)
        ]
        for student in students(12, 16)
        for course in [env.best_course(student)]
    ]
    sizes = np.sort(np.abs(effects).mean(axis=0))
    assert not sizes[:13].any()
    assert sizes[13] > 0.001


@each_world
def test_flat_a_step_costs_the_same_along_every_course_feature(seed):
    def losses(env):
        place, height = top(env, student := students(1)[0])
        return np.array([height - value(env, student, moved(place, axis, 0.25)) for axis in range(10)])

    finest = {"courses": 2**62, "growth": 1}
    flat, usual = losses(make("flat", seed, **finest)), losses(make("default", seed, **finest))
    assert flat.min() > 0.85 * flat.max() > 0.03
    assert usual[-1] < 0.01 * usual[0]


@each_world
def test_skewed_students_come_in_uneven_clusters(seed):
    skewed, even = (np.array([s[0] for s in play(make(name, seed), 600)]) for name in ("skewed", "default"))

    def cells_in_use(population):
        return len(np.unique((population * 4).astype(int), axis=0))

    assert cells_in_use(skewed) < 0.4 * cells_in_use(even)
    sizes = np.bincount(fclusterdata(skewed, 0.45, "distance", "chebyshev", method="complete"))[1:]
    assert len(sizes) >= 3
    assert sizes.max() > 8 * sizes.min()


@each_world
def test_drift_the_best_course_of_the_first_round_goes_stale(seed):
    def staleness(name):
        env, population = make(name, seed, horizon=100, **DENSE), students(30)
        first = [env.best_course(student) for student in population]
        play(env, 50)
        return np.mean(
            [top(env, x)[1] - env.expected_reward(x, c) for x, c in zip(population, first, strict=True)]
        )

    assert staleness("drift") > 0.15
    assert staleness("default") == pytest.approx(0, abs=1e-9)
