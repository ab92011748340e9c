"""The reward function's levels, smoothness and noise."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mooc_bandit_env.worlds.scenarios import SCENARIOS
from worlds import make, make_listed


def best_for_everyone(core, students, generator):
    """A hill climb from the students' own favourites."""

    def value(course):
        return np.mean([core.expected_reward(student, course) for student in students])

    best = max((core.best_course(student) for student in students[:5]), key=value)
    top = value(best)
    for width in np.geomspace(0.3, 0.02, 60):
        rival = core.catalog.resolve(core.catalog.action(best) + generator.normal(0, width, 10))
        top, best = max((top, best), (value(rival), rival))
    return best


def test_levels_of_the_default_world():
    levels = []
    for seed in range(10):
        core = make(courses=5 * 10**8, growth=1, world_seed=seed).unwrapped
        generator = np.random.default_rng(seed)
        single = best_for_everyone(core, generator.random((150, 4)), generator)
        for student in generator.random((1000, 4)):
            courses = generator.integers(5 * 10**8), single, core.best_course(student)
            levels.append([core.expected_reward(student, course) for course in courses])
    random, single, personal = np.mean(levels, axis=0)
    assert 0.48 <= random <= 0.56
    assert 0.82 <= single <= 0.87
    assert personal >= 0.93


def test_the_best_course_is_far_from_linear_in_the_student():
    unexplained = []
    for seed in range(10):
        core = make(courses=5 * 10**8, growth=1, world_seed=seed).unwrapped
        students = np.random.default_rng(seed).random((200, 4))
        best = core.catalog.features([core.best_course(student) for student in students])[:, 0]
        residual = np.linalg.lstsq(np.c_[students, np.ones(200)], best)[1][0]
        unexplained.append(residual / 200 / best.var())
    assert np.mean(unexplained) > 0.3


def test_there_are_several_peaks():
    core = make(scenario="default", course_dim=1, courses=512, growth=1, world_seed=0).unwrapped
    order = np.argsort(core.catalog.features(np.arange(512))[:, 0])
    counts = []
    for student in np.random.default_rng(0).random((20, 4)):
        values = np.array([core.expected_reward(student, course) for course in order])
        counts.append(((values[1:-1] > values[:-2]) & (values[1:-1] > values[2:])).sum())
    assert max(counts) >= 2


def steepest_slopes(core, generator):
    """The largest slopes found over short and long moves, in the student and in the course."""
    catalog, in_student, in_course = core.catalog, 0.0, 0.0
    for width in np.geomspace(1e-3, 1, 60):
        x = generator.random(len(core.student_features), np.float32)
        y = (x + generator.normal(0, width, len(x))).clip(0, 1).astype(np.float32)
        action = catalog.action(core.best_course(x)) + generator.normal(0, 0.2, len(catalog.weights))
        c, d = catalog.resolve(action), catalog.resolve(action + generator.normal(0, width, len(action)))
        here = core.expected_reward(x, c)
        assert 0.05 <= here <= 0.95
        if (x != y).any():
            in_student = max(in_student, abs(here - core.expected_reward(y, c)) / np.linalg.norm(x - y))
        if distance := np.linalg.norm(catalog.weights * (catalog.features(c) - catalog.features(d))):
            in_course = max(in_course, abs(here - core.expected_reward(x, d)) / distance)
    return in_student, in_course


@given(st.sampled_from([*SCENARIOS, "listed"]), st.integers(0, 10**6), st.integers(1, 6), st.integers(1, 10))
def test_reported_lipschitz_constants_hold(scenario, seed, context_dim, course_dim):
    shared = {"world_seed": seed, "context_dim": context_dim}
    if scenario == "listed":
        env = make_listed(launch=None, **shared)
    else:
        env = make(scenario=scenario, course_dim=course_dim, courses=3000, **shared)
    in_student, in_course = steepest_slopes(env.unwrapped, np.random.default_rng(seed))
    assert in_student <= env.unwrapped.lipschitz.student * (1 + 1e-6)
    assert in_course <= env.unwrapped.lipschitz.course * (1 + 1e-6)


def test_reported_lipschitz_constants_are_nearly_reached():
    core, generator = make(courses=10**6, course_dim=1, context_dim=1).unwrapped, np.random.default_rng(0)
    found = np.max([steepest_slopes(core, generator) for _ in range(20)], axis=0)
    assert (found > 0.7 * np.array(core.lipschitz)).all()


@pytest.mark.parametrize(
    ("arguments", "variance", "levels"),
    [
        ({}, lambda f: 0.05**2 / 3 + 0 * f, None),
        ({"noise_width": 0.3}, lambda f: 0.3**2 / 3 + 0 * f, None),
        ({"noise": "bernoulli"}, lambda f: f * (1 - f), {0, 1}),
        ({"noise": "stars"}, lambda f: f * (1 - f) / 4, {0, 0.25, 0.5, 0.75, 1}),
        ({"noise": "none"}, lambda f: 0 * f, None),
    ],
)
def test_noise_has_mean_f_and_stays_in_range(arguments, variance, levels):
    env = make(**arguments)
    env.reset(seed=0)
    steps = [env.step(action) for action in np.random.default_rng(0).uniform(-1, 1, (20_000, 10))]
    rewards, means = np.array([(step[1], step[4]["expected_reward"]) for step in steps]).T
    assert 0 <= rewards.min() <= rewards.max() <= 1
    assert levels is None or set(rewards) == levels
    for part in (means < np.quantile(means, 0.2), means > np.quantile(means, 0.8)):
        errors, expected = (rewards - means)[part], variance(means[part]).mean()
        assert abs(errors.mean()) <= 4 * np.sqrt(expected / len(errors))
        assert errors.var() == pytest.approx(expected, rel=0.1)
