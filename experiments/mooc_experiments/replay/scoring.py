"""Scoring an agent on a log, with no model of the world between them.

The agent meets the logged students one by one. Only where it picks the logged course is the reward known.
"""

from dataclasses import dataclass, replace
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from mooc_agents.logs import Estimate, doubly_robust, mean_of, reward_of, widened
from mooc_bandit_env.catalog import CourseTable
from mooc_bandit_env.compiled import Ints
from mooc_experiments.fitting import EncodedLog, Fit, world_of


@dataclass(frozen=True)
class Trace:
    """For each row of the log: the agent's course, and whether the row became one of its rounds."""

    chosen: Ints
    accepted: NDArray[np.bool_]


@dataclass(frozen=True)
class Score:
    """Estimates of an agent's mean reward over its ``rounds``. Those left None need propensities."""

    rounds: int
    replay: Estimate
    effective_size: float
    inverse_propensity: Estimate | None = None
    doubly_robust: Estimate | None = None
    coverage: Estimate | None = None
    """The mean importance weight: 1 if the log could have offered all that the agent chose."""
    paid: int = 0
    """The rounds with a reward above 0."""


def env_for(log: EncodedLog) -> gym.Env[Any, Any]:
    """An environment to build agents on: features as a recommender serves them, and a blank reward."""
    encoder, points, axes = log.course_encoder, log.courses.points, log.students.shape[1]
    one_row = replace(log, students=log.students[:1], people=log.people[:1])
    blank = world_of(one_row, [np.array([0.0, 1.0])] * axes, np.zeros((len(points), 1 + 2 * axes)))
    features = encoder.features(points).astype(np.float64) if encoder.columns else points
    courses = CourseTable(features, encoder.feature_names, titles=log.courses.titles)
    share = 1 / len(points) if log.propensities is None else log.propensities.min()
    world = replace(blank, courses=courses, course_weights=np.ones(features.shape[1]))
    return gym.make(
        "mooc_bandit_env:MOOCCourse-v0", world=world, horizon=max(1, round(share * len(log.taken)))
    )


def play(
    agent: Any, catalog: Any, log: EncodedLog, generator: np.random.Generator, *, shuffle: bool = True
) -> Trace:
    """Rejection replay.

    With propensities, a matching row is kept with chance (least propensity) / (its propensity). Every
    course then has the same chance to get through, so the agent's rounds are distributed as in live use.
    """
    count = len(log.taken)
    order = generator.permutation(count) if shuffle else np.arange(count)
    eligible = np.ones(count, bool)
    if log.propensities is not None:
        eligible = generator.random(count) * log.propensities < log.propensities.min()
    wanted = np.where(eligible, log.taken, -1)
    chosen = np.empty(count, np.int64)
    for row in order.tolist():
        student = log.student_encoder.features(log.students[row])
        action = agent.act(student.copy())
        chosen[row] = course = catalog.resolve(action)
        if course == wanted[row]:
            agent.update(student, action, float(log.rewards[row]))
    return Trace(chosen, chosen == wanted)


def score(trace: Trace, log: EncodedLog, fit: Fit | None) -> Score:
    """The estimates that the log allows. The doubly robust one takes held-out predictions from ``fit``."""
    rounds = int(trace.accepted.sum())
    rewards = log.rewards[trace.accepted]
    replay, paid = reward_of(rewards, log.people[trace.accepted]), int(np.count_nonzero(rewards))
    if log.propensities is None:
        return Score(rounds, replay, rounds, paid=paid)
    weights = (trace.chosen == log.taken) / log.propensities
    coverage, heaviest = mean_of(weights, log.people), float(weights.max())
    if not heaviest:
        nothing = mean_of(weights[:0], log.people[:0])
        return Score(rounds, replay, 0.0, nothing, nothing, coverage)
    robust = None
    if fit is not None:
        predicted = fit.predict_held_out(log.students, trace.chosen)
        robust = doubly_robust(predicted, log.rewards - predicted, weights, log.people)
        robust = widened(robust, coverage, float(((1 - weights) * predicted).mean()))
    weighted = widened(reward_of(weights * log.rewards, log.people, (0.0, heaviest)), coverage, 0.0)
    replay = widened(replay, coverage, replay.value * (1 - coverage.value))
    size = float(weights.sum() ** 2 / (weights**2).sum())
    return Score(rounds, replay, size, weighted, robust, coverage, paid)
