"""A run's running sums and its last rounds, in constant memory."""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env.compiled import Records, Singles, kernel

SUMS = ("regret", "reward", "best_reward", "cell_regret")
RECENT = 2000


class Totals(NamedTuple):
    sums: Records
    students: Singles
    """A ring over the rounds, as is ``feedback``. Delayed rewards wait in them."""
    feedback: Records
    centre: Singles
    """Working space."""
    delay: int
    cell_slices: int
    """0 where regret against the centre of a cell is not wanted."""


def make_totals(context_dim: int, delay: int, cell_slices: int) -> Totals:
    length = 1 << max(delay, RECENT).bit_length()
    return Totals(
        sums=np.zeros(1, [("round", "i8"), ("courses", "i8"), *((name, "f8") for name in SUMS)]),
        students=np.zeros((length, context_dim), np.float32),
        feedback=np.zeros(length, [("course", "i8"), ("reward", "f8")]),
        centre=np.zeros(context_dim, np.float32),
        delay=delay,
        cell_slices=cell_slices,
    )


def check_totals(totals: Totals, published: int) -> None:
    """Refuse stored totals that no run can have left. An agent will index by the waiting rounds."""
    courses = totals.feedback["course"]
    in_range = all(((part >= 0) & (part <= 1)).all() for part in (totals.students, totals.feedback["reward"]))
    if not (
        in_range and 0 <= courses.min() <= courses.max() < published and np.isfinite(totals.sums.item()).all()
    ):
        raise ValueError("its rounds hold impossible students, courses or rewards")


@kernel
def slot_of(totals: Totals, round_index: int) -> int:
    return round_index & (len(totals.feedback) - 1)


@kernel
def find_centre(totals: Totals, student: Singles) -> None:
    slices = totals.cell_slices
    for feature in range(len(student)):
        totals.centre[feature] = (min(int(np.float64(student[feature]) * slices), slices - 1) + 0.5) / slices


@kernel
def enter(
    totals: Totals, course: int, courses: int, reward: float, expected: float, best: float, cell_best: float
) -> None:
    """Close a round whose student is already in the ring."""
    sums = totals.sums[0]
    feedback = totals.feedback[slot_of(totals, sums["round"])]
    feedback.course, feedback.reward = course, reward
    sums.regret += best - expected
    sums.reward += reward
    sums.best_reward += best
    sums.cell_regret += cell_best - expected
    sums.courses = courses
    sums["round"] += 1
