"""Scoring an agent on a log, with no model of the world between them.

The agent meets the logged students one by one. Only where it picks the logged course is the reward known.
"""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.compiled import Ints
from mooc_bandit_env.data import save_world
from mooc_bandit_env.data.logs import Estimate, Fit, Log, doubly_robust, mean_of, reward_of, world_of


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


def env_for(log: Log) -> gym.Env[Any, Any]:
    """An environment to build agents on: the log's courses, the expected horizon, and a blank reward."""
    courses, features = len(log.courses.points), log.students.shape[1]
    share = 1 / courses if log.propensities is None else log.propensities.min()
    blank = world_of(log, [np.array([0.0, 1.0])] * features, np.zeros((courses, 1 + 2 * features)))
    with tempfile.TemporaryDirectory() as folder:
        save_world(blank, path := Path(folder) / "world.npz")
        horizon = max(1, round(share * len(log.taken)))
        return gym.make("mooc_bandit_env:MOOCCourse-v0", world=path, horizon=horizon)


def play(
    agent: Any, catalog: Any, log: Log, generator: np.random.Generator, *, shuffle: bool = True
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
        action = agent.act(log.students[row].copy())
        chosen[row] = course = catalog.resolve(action)
        if course == wanted[row]:
            agent.update(log.students[row].copy(), action, float(log.rewards[row]))
    return Trace(chosen, chosen == wanted)


def score(trace: Trace, log: Log, fit: Fit | None) -> Score:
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
    weighted = reward_of(weights * log.rewards, log.people, (0.0, heaviest))
    size = float(weights.sum() ** 2 / (weights**2).sum())
    return Score(rounds, replay, size, weighted, robust, coverage, paid)
