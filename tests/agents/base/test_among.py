"""``among=`` and ``action_masks=``."""

import gymnasium as gym
import numpy as np
import pytest

from ecosystem_kit import build
from mooc_agents import RHT, Random
from worlds import make, make_listed, play

STUDENT = np.full(4, 0.3, np.float32)


@pytest.mark.parametrize("world", [make, make_listed])
@pytest.mark.parametrize("name", ["rht", "acr", "thompson", "zooming"])
def test_a_limited_ranking_is_the_whole_one_without_the_rest(name, world):
    env = world(horizon=500) if world is make_listed else world(horizon=500, courses=30, growth=10)
    agent = build(name, env)
    play(env, agent, 499)
    whole = [pair for pair in agent.recommend(STUDENT, 999) if pair.course % 3]
    np.testing.assert_equal(agent.recommend(STUDENT, 999, among=[pair.course for pair in whole]), whole)


def test_a_mask_of_all_published_courses_changes_nothing():
    env = gym.make("MOOCCourseDiscrete-v0")
    agent, twin, mask = RHT(env, seed=0), RHT(env, seed=0), env.unwrapped.action_masks()
    assert [agent.predict(STUDENT, action_masks=mask)[0] for _ in range(9)] == twin.predict([STUDENT] * 9)[
        0
    ].tolist()


@pytest.mark.parametrize(
    ("among", "message"),
    [
        ([], "empty"),
        (set(), "empty"),
        ([3, 50], "course 50 is not published"),
        ([-1], "not published"),
        ([2**70], "course ids"),
        ([np.inf], "not published"),
        ([np.nan], "whole numbers"),
        ([0.5], "whole numbers"),
        (3, "sequence"),
        ("12", "sequence"),
        ([[1], [2, 3]], "sequence"),
        ([True, False], "flatnonzero"),
        (range(10**9), "give fewer"),
    ],
)
def test_a_bad_choice_is_named(among, message):
    agent = RHT(make(courses=50))
    for method in (agent.act, agent.recommend):
        with pytest.raises(ValueError, match=message):
            method(STUDENT, among=among)


@pytest.mark.parametrize(
    ("mask", "message"),
    [([0, 0], "empty"), ([1] * 51, "not published"), ([0, 2], "boolean"), ([[1], [1]], "shape")],
)
def test_a_bad_mask_is_named(mask, message):
    with pytest.raises(ValueError, match=message):
        RHT(make(courses=50)).predict(STUDENT, action_masks=mask)


@pytest.mark.slow
def test_the_masked_evaluation_of_sb3_contrib():
    evaluation = pytest.importorskip("sb3_contrib.common.maskable.evaluation")
    env = gym.make("MOOCCourseDiscrete-v0", horizon=20)
    assert 0 < evaluation.evaluate_policy(RHT(env, seed=0), env, n_eval_episodes=2, warn=False)[0] <= 20


@pytest.mark.parametrize(
    ("exclude", "words"),
    [
        (range(8), "leaves no course"),
        ([-1], "count from 0"),
        ([True] * 8, "booleans"),
        ("12", "whole numbers"),
    ],
)
def test_a_bad_exclusion_is_refused(exclude, words):
    with pytest.raises(ValueError, match=words):
        Random(make(courses=8, growth=1), seed=0).act(np.zeros(4), exclude=exclude)


@pytest.mark.parametrize("courses", [8, 3000])
def test_random_is_uniform_over_what_is_not_excluded(courses):
    env = make(courses=courses, growth=1)
    exclude = [course for course in range(courses) if course % 4 in (0, 1) and course < courses * 0.75]
    chosen = env.unwrapped.catalog.resolve(Random(env, seed=0).act(np.zeros((600, 4)), exclude=exclude))
    others = np.setdiff1d(np.arange(courses), exclude)
    assert np.isin(chosen, others).all()
    assert np.allclose(np.bincount(others.searchsorted(chosen) * 4 // len(others)), 150, atol=40)
