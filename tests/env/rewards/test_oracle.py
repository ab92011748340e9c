"""The oracle, and the resolving of actions, against brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mooc_bandit_env.worlds.scenarios import SCENARIOS
from worlds import made_up_table, make, make_listed


def assert_exact(env, student):
    core = env.unwrapped
    values = [core.expected_reward(student, course) for course in range(core.catalog.size)]
    assert values[core.best_course(student)] == max(values)
    return max(values)


def assert_exact_while_growing(env):
    student, _ = env.reset(seed=0)
    env.action_space.seed(0)
    sizes = set()
    for _ in range(env.unwrapped.horizon):
        best = assert_exact(env, student)
        student, _, _, _, info = env.step(env.action_space.sample())
        assert info["best_reward"] == best
        assert info["regret"] == best - info["expected_reward"] >= 0
        sizes.add(info["courses"])
    assert len(sizes) > 1


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_generated_during_growth(scenario):
    size = {"courses": 200} if scenario == "late" else {"courses": 1, "growth": 1500}
    assert_exact_while_growing(make(scenario=scenario, horizon=60, world_seed=3, **size))


@pytest.mark.parametrize("roles", [{}, {"platform": "site"}, {"quality": "hours"}])
def test_listed_during_growth(roles):
    assert_exact_while_growing(make_listed(horizon=80, **roles))


@given(st.integers(1, 3000), st.integers(1, 12), st.integers(0, 10**6), st.sampled_from(["default", "flat"]))
def test_an_action_means_the_nearest_course(courses, dim, seed, scenario):
    env = make(courses=courses, growth=1, course_dim=dim, world_seed=seed, scenario=scenario)
    catalog = env.unwrapped.catalog
    points = catalog.features(np.arange(courses))
    for action in np.random.default_rng(seed).uniform(-1.2, 1.2, (20, dim)):
        distances = np.linalg.norm(catalog.weights * (points - (action.clip(-1, 1) + 1) / 2), axis=1)
        assert distances[catalog.resolve(action)] == pytest.approx(distances.min(), abs=1e-13)


def test_an_action_means_the_nearest_published_row():
    env = make_listed(horizon=40)
    catalog, generator = env.unwrapped.catalog, np.random.default_rng(0)
    env.reset(seed=0)
    for action in generator.uniform(-1, 1, (40, 3)):
        points = catalog.features(np.arange(catalog.size))
        distances = np.linalg.norm(catalog.weights * (points - (action + 1) / 2), axis=1)
        assert distances[env.step(action)[4]["course"]] == pytest.approx(distances.min(), abs=1e-13)


def test_millions_of_courses_against_brute_force():
    catalog = make(courses=2_345_678, growth=1, course_dim=3).unwrapped.catalog
    points = catalog.features(np.arange(catalog.size)) * catalog.weights
    for target in np.random.default_rng(0).random((5, 3)):
        assert (
            catalog.resolve(2 * target - 1) == ((points - target * catalog.weights) ** 2).sum(axis=1).argmin()
        )


@pytest.mark.parametrize("courses", [5 * 10**8, 10**15 + 7, 2**62])
def test_no_neighbour_beats_the_oracle_in_a_huge_catalogue(courses):
    core = make(courses=courses, growth=1).unwrapped
    generator = np.random.default_rng(0)
    for student in generator.random((10, 4)):
        best = core.best_course(student)
        near = (
            core.catalog.action(best) + generator.normal(size=(100, 10)) * np.logspace(-6, -1, 100)[:, None]
        )
        rivals = {best ^ 1 << bit for bit in range(62)} | set(map(core.catalog.resolve, near))
        top = max(core.expected_reward(student, rival) for rival in rivals if rival < courses)
        assert top <= core.expected_reward(student, best)


@pytest.mark.parametrize("build", [make, make_listed, lambda **more: make(scenario="drift", **more)])
def test_playing_the_best_course_scores_exactly_zero(build):
    env = build(horizon=2000)
    core, (student, _) = env.unwrapped, env.reset(seed=1)
    for _ in range(2000):
        student, _, _, _, info = env.step(core.catalog.action(core.best_course(student)))
        assert info["regret"] == 0.0


def test_added_rows_are_seen_by_the_oracle():
    env = make_listed(40, horizon=20)
    student, _ = env.reset(seed=0)
    before = assert_exact(env, student)
    env.unwrapped.add_courses(made_up_table(200, seed=1))
    assert assert_exact(env, student) > before
