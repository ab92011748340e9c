"""Off-policy evaluation: what a recommender would have earned on a log that something else made."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mooc_agents.logs import doubly_robust, is_far_from_one, mean_of
from mooc_agents.recommender.rounds import Rounds
from mooc_bandit_env.checks import counted
from mooc_bandit_env.compiled import Floats, Ints, Singles

_FEW_ROWS, _FEW_REWARDS = 100, 10

Policy = Callable[[Singles], tuple[Ints, Floats, Floats]]
"""From a student's point to the courses on offer, their estimated rewards, and their chances."""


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


def evaluate(rounds: Rounds, policy: Policy, is_learnt: bool, advance: Callable[[int], object]) -> Evaluation:
    """Estimate the value of ``policy``. ``advance`` is told of each number of rows that are done."""
    predicted, errors, chances = _predictions(rounds, policy, advance)
    is_lacking = np.isnan(rounds.propensities)
    shares = np.bincount(rounds.courses + 1)[rounds.courses + 1] / len(chances)
    weights = chances / np.where(is_lacking, shares, rounds.propensities)
    value, low, high = doubly_robust(predicted, errors, weights, rounds.people)
    size = float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0
    coverage, paid = mean_of(weights, rounds.people), int(np.count_nonzero(rounds.rewards * weights))

    doubts = [*rounds.cautions]
    if is_learnt:
        doubts.append("the recommender has learnt from this log, so the value is too high; use other rows")
    if is_lacking.any():
        doubts.append(
            f"propensities are missing in {counted(int(is_lacking.sum()), 'row')}, so each course's share of "
            "the log stands in for them. The value is biased unless courses were offered with no regard to "
            "the student; name the column of propensities if there is one"
        )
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
        # For that share of the students there is only the model's word, and any reward is possible.
        unseen = max(1 - coverage.value, 0)
        checked = (weights * predicted).mean()
        assumed = np.clip(predicted.mean() - checked, 0, unseen)
        low, high = max(low - assumed, min(low, 0)), min(high + unseen - assumed, max(high, 1))
    if np.isnan(low):
        low, high = 0.0, 1.0
    if rounds.skipped:
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in rounds.skipped.items())
        doubts.append(f"some rows could not be used: {reasons}")
    value, logged, *ends = (float(rounds.scale.outcome(x)) for x in (value, rounds.rewards.mean(), low, high))
    facts = len(weights), size, not is_lacking.any()
    return Evaluation(value, min(ends), max(ends), logged, *facts, tuple(doubts), rounds.notes)


def _predictions(
    rounds: Rounds, policy: Policy, advance: Callable[[int], object]
) -> tuple[Floats, Floats, Floats]:
    """For each row: what the policy expects, and its error on and its chance of the logged course."""
    points = np.pad(
        rounds.student_points, ((0, 0), (0, 1))
    )  # So that students without features have a row too.
    kinds = np.unique(points.view(f"V{points[0].nbytes}").ravel(), return_inverse=True)[1][
        rounds.student_rows
    ]
    order, usual = np.argsort(kinds, kind="stable"), rounds.rewards.mean()
    predicted, errors, chances = np.zeros((3, len(kinds)))
    for rows in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
        courses, estimates, offered = policy(rounds.points(rows[0]))
        estimates, by_id = np.where(np.isnan(estimates), usual, estimates).clip(0, 1), courses.argsort()
        taken = by_id.take(courses.searchsorted(rounds.courses[rows], sorter=by_id), mode="clip")
        predicted[rows], errors[rows] = offered @ estimates, rounds.rewards[rows] - estimates[taken]
        chances[rows] = offered[taken] * (courses[taken] == rounds.courses[rows])
        advance(len(rows))
    return predicted, errors, chances
