"""Off-policy evaluation: what a recommender would have earned on a log that something else made."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mooc_agents.logs import (
    Estimate,
    LogRequest,
    doubly_robust,
    is_far_from_one,
    mean_of,
    row_hashes,
    widened,
)
from mooc_agents.recommender.rounds import Rounds
from mooc_agents.recommender.state import State
from mooc_agents.recommender.updating import ALREADY_LEARNT, unlearnt
from mooc_bandit_env.checks import counted
from mooc_bandit_env.compiled import Floats, Ints

_FEW_ROWS, _FEW_REWARDS = 100, 10

Policy = Callable[[Floats], tuple[Ints, Floats, Floats]]
"""From a student's values to the courses on offer, their estimated rewards, and their chances."""


class Evaluation(NamedTuple):
    """What `Recommender.evaluate` returns, in the units of your rewards. Print it for a sentence.

    Attributes:
        value: The doubly robust estimate of the recommender's mean reward.
        low: The lower end of its 95% interval.
        high: The upper end.
        logged: The mean reward in the log, which is what the log's own policy earned.
        rows: The number of rows used.
        effective_size: How many rows of equal weight would tell as much as these do.
        has_propensities: Whether every row had one.
        warnings: The reasons to doubt the estimate.
        notes: What was skipped, converted or read as missing in the log.
    """

    value: float
    low: float
    high: float
    logged: float
    rows: int
    effective_size: float
    has_propensities: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def __str__(self) -> str:
        value, low, high, logged = (f"{number:z.{3 + (abs(self.high) < 0.03)}f}" for number in self[:4])
        return (
            f"The recommender would earn {value} (95% interval {low} to {high}), and the log earned "
            f"{logged}. Its {counted(self.rows, 'row')} have an effective size of {self.effective_size:,.0f}."
        )


def unlearnt_rows(state: State, rounds: Rounds, request: LogRequest) -> Rounds:
    """Return the rows of a log by which a recommender can fairly be judged."""
    is_judged, is_known = np.ones(len(rounds.rewards), bool), rounds.courses >= 0
    is_judged[is_known] = unlearnt(state, rounds.take(is_known), request)[0]
    learnt = rounds.rewards[~is_judged] > 0
    # If it has learnt only the successes, or only the failures, the rest is no fair sample.
    if (
        len(learnt)
        and (learnt == learnt[0]).all()
        and np.mean((rounds.rewards > 0) == learnt[0]) ** len(learnt) < 1e-4
    ):
        is_judged[:] = False
    if not is_judged[is_known].any():
        raise ValueError(
            "the recommender has learnt from this log, so any value would be too high; evaluate "
            "it on later rows, before it learns from them"
        )
    return rounds.take(is_judged, ALREADY_LEARNT)


def evaluate(rounds: Rounds, policy: Policy, advance: Callable[[int], object]) -> Evaluation:
    """Estimate the value of ``policy``. ``advance`` is told of each number of rows that are done."""
    predicted, errors, chances = _predictions(rounds, policy, advance)
    is_lacking = np.isnan(rounds.propensities)
    shares = np.bincount(rounds.courses + 1)[rounds.courses + 1] / len(chances)
    weights = chances / np.where(is_lacking, shares, rounds.propensities)
    value, low, high = doubly_robust(predicted, errors, weights, rounds.people)
    size = float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0
    coverage, paid = mean_of(weights, rounds.people), int(np.count_nonzero(rounds.rewards * weights))

    doubts = [*rounds.cautions]
    if size < _FEW_ROWS:
        doubts.append(
            f"few rows carry the weight (the effective size is {size:.0f}), since the log seldom offered "
            "what the recommender would; go by the interval, or use a longer log that explores more"
        )
    elif paid < _FEW_REWARDS:
        doubts.append(f"few rows carry the weight: only {paid} of them have a reward above the worst")
    if is_far_from_one(coverage):
        doubts.append(
            f"the importance weights average {coverage.value:.2f}, not 1: the propensities are wrong, or the "
            "recommender picks courses that the log could not offer those students"
        )
        assumed = float(predicted.mean() - (weights * predicted).mean())
        value, low, high = widened(Estimate(value, low, high), coverage, assumed)
    if np.isnan(low):
        low, high = 0.0, 1.0
    if rounds.skipped:
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in rounds.skipped.items())
        doubts.append(f"some rows were left out: {reasons}")
    value, logged, *ends = (float(rounds.scale.outcome(x)) for x in (value, rounds.rewards.mean(), low, high))
    facts = len(weights), size, not is_lacking.any()
    return Evaluation(value, min(ends), max(ends), logged, *facts, tuple(doubts), rounds.notes)


def _predictions(
    rounds: Rounds, policy: Policy, advance: Callable[[int], object]
) -> tuple[Floats, Floats, Floats]:
    """For each row: what the policy expects, and its error on and its chance of the logged course."""
    kinds = row_hashes(rounds.values)
    order, usual = np.argsort(kinds, kind="stable"), rounds.rewards.mean()
    predicted, errors, chances = np.zeros((3, len(kinds)))
    for rows in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
        courses, estimates, offered = policy(rounds.values[rows[0]])
        estimates, by_id = np.where(np.isnan(estimates), usual, estimates).clip(0, 1), courses.argsort()
        taken = by_id.take(courses.searchsorted(rounds.courses[rows], sorter=by_id), mode="clip")
        predicted[rows], errors[rows] = offered @ estimates, rounds.rewards[rows] - estimates[taken]
        chances[rows] = offered[taken] * (courses[taken] == rounds.courses[rows])
        advance(len(rows))
    return predicted, errors, chances
