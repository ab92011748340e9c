"""A run's running sums and its last rounds, in constant memory."""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env.compiled import Records, Singles, kernel

SUMS = ("regret", "reward", "best_reward", "cell_regret")
RECENT = 2000
_MOST_CENTRES = 2**14


class Totals(NamedTuple):
    sums: Records
    students: Singles
    """A ring over the rounds, as is ``feedback``. Delayed rewards wait in them."""
    feedback: Records
    centre: Singles
    """Working space."""
    centre_courses: Records
    """The best course for the centres of some cells, and how many courses it was the best of."""
    drifts: bool
    """Whether that course may change at any round."""
    delay: int
    cell_slices: int
    """0 where regret against the centre of a cell is not wanted."""


def make_totals(context_dim: int, delay: int, cell_slices: int, drifts: bool) -> Totals:
    length = 1 << max(delay, RECENT).bit_length()
    cells = max(cell_slices**context_dim, 1)
    return Totals(
        sums=np.zeros(1, [("round", "i8"), ("courses", "i8"), *((name, "f8") for name in SUMS)]),
        students=np.zeros((length, context_dim), np.float32),
        feedback=np.zeros(length, [("course", "i8"), ("reward", "f8")]),
        centre=np.zeros(context_dim, np.float32),
        centre_courses=np.zeros(
            min(cells, _MOST_CENTRES), [("cell", "i8"), ("published", "i8"), ("course", "i8")]
        ),
        drifts=drifts or cells >= 2**63,  # So many cells cannot be numbered.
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
def find_centre(totals: Totals, student: Singles) -> int:
    """Set ``centre`` to that of the student's cell, and return the cell's number."""
    slices, cell = totals.cell_slices, 0
    for feature in range(len(student)):
        place = min(int(np.float64(student[feature]) * slices), slices - 1)
        totals.centre[feature], cell = (place + 0.5) / slices, cell * slices + place
    return cell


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
