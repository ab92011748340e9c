"""What both loops record as they play: sums of regret and reward, and the latest rounds in a ring buffer."""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env.compiled import Records, Singles, kernel

SUMS = ("regret", "reward", "best_reward", "cell_regret")
RECENT = 2000
_MOST_CENTRES = 2**14


class RunTotals(NamedTuple):
    """The record of one run. Its size does not depend on the number of rounds.

    Besides the usual regret, a run may measure *cell regret*. Students are then divided by a grid, and the
    agent is compared with the course that is best for the centre of the student's cell.
    """

    sums: Records
    """One record: the rounds played, the courses published, and each of ``SUMS``."""
    students: Singles
    """A ring buffer with the student of each recent round. Rounds with a delayed reward wait here."""
    feedback: Records
    """The course and the reward of the same rounds."""
    centre: Singles
    """Scratch space for the centre of a cell."""
    centre_courses: Records
    """A cache: for some cells, the best course for the centre and the size of the catalogue at that time."""
    skips_cache: bool
    """True if the reward changes over time, or if the cells are too many to number."""
    delay: int
    """The number of rounds by which rewards reach the agent late."""
    cell_slices: int
    """The grid's slices along each student feature; 0 if cell regret is not measured."""


def make_totals(context_dim: int, delay: int, cell_slices: int, drifts: bool) -> RunTotals:
    length = 1 << max(delay, RECENT).bit_length()
    cells = max(cell_slices**context_dim, 1)
    return RunTotals(
        sums=np.zeros(1, [("round", "i8"), ("courses", "i8"), *((name, "f8") for name in SUMS)]),
        students=np.zeros((length, context_dim), np.float32),
        feedback=np.zeros(length, [("course", "i8"), ("reward", "f8")]),
        centre=np.zeros(context_dim, np.float32),
        centre_courses=np.zeros(
            min(cells, _MOST_CENTRES), [("cell", "i8"), ("published", "i8"), ("course", "i8")]
        ),
        skips_cache=drifts or cells >= 2**63,
        delay=delay,
        cell_slices=cell_slices,
    )


def check_totals(totals: RunTotals, published: int) -> None:
    """Raise ``ValueError`` if totals from a checkpoint are impossible.

    Delayed rounds go from the ring buffer to an agent's compiled code, which checks no index.
    """
    courses = totals.feedback["course"]
    in_range = all(((part >= 0) & (part <= 1)).all() for part in (totals.students, totals.feedback["reward"]))
    if not (
        in_range and 0 <= courses.min() <= courses.max() < published and np.isfinite(totals.sums.item()).all()
    ):
        raise ValueError("its rounds hold impossible students, courses or rewards")


@kernel
def slot_of(totals: RunTotals, round_index: int) -> int:
    """Return the row of the ring buffer in which a round is kept."""
    return round_index & (len(totals.feedback) - 1)


@kernel
def find_centre(totals: RunTotals, student: Singles) -> int:
    """Write the centre of the student's cell into ``totals.centre``, and return the cell's number."""
    slices, cell = totals.cell_slices, 0
    for feature in range(len(student)):
        place = min(int(np.float64(student[feature]) * slices), slices - 1)
        totals.centre[feature], cell = (place + 0.5) / slices, cell * slices + place
    return cell


@kernel
def record_round(
    totals: RunTotals,
    course: int,
    courses: int,
    reward: float,
    expected: float,
    best: float,
    cell_best: float,
) -> None:
    """Add one round to the totals. The caller has already written its student into the ring buffer.

    ``courses`` is the number published, and ``reward`` is what was observed. The last three are expected
    rewards: of the chosen course, of the best course, and of the best course for the centre of the student's
    cell.
    """
    sums = totals.sums[0]
    feedback = totals.feedback[slot_of(totals, sums["round"])]
    feedback.course, feedback.reward = course, reward
    sums.regret += best - expected
    sums.reward += reward
    sums.best_reward += best
    sums.cell_regret += cell_best - expected
    sums.courses = courses
    sums["round"] += 1
