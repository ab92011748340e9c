"""Observed outcomes: f is a table with a row for each student and a column for each course.

Two students with the same features may have different rows, so f goes by the row and not the features.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mooc_bandit_env.catalog import Tree
from mooc_bandit_env.compiled import Floats, Ints, Singles, SmallInts, call, implements, kernel
from mooc_bandit_env.rewards import protocol

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Outcomes(NamedTuple):
    """Only the cells above 0 are kept, row after row, so class labels take one cell a student."""

    starts: Ints
    courses: SmallInts
    values: Floats
    width: int
    best: Ints
    """Each row's best course among all."""
    row: Ints
    """Of length 1: the row of the current student."""


def make_outcomes(table: "csr_array") -> Outcomes:
    table = table.sorted_indices()
    rows, width = table.shape
    cells = table.indptr.astype(np.int64), table.indices.astype(np.int32), table.data.astype(np.float64)
    outcomes = Outcomes(*cells, int(width), np.empty(rows, np.int64), np.zeros(1, np.int64))
    call(_find_best, outcomes)
    return outcomes


def mean_row(outcomes: Outcomes, rows: list[int]) -> Floats:
    """Each course's mean outcome over some rows."""
    total = np.zeros(outcomes.width)
    for row in rows:
        cells = slice(outcomes.starts[row], outcomes.starts[row + 1])
        total[outcomes.courses[cells]] += outcomes.values[cells]
    return total / len(rows)


def _find_best(outcomes: Outcomes) -> None:
    for row in range(len(outcomes.best)):
        outcomes.best[row] = _best_of_row(outcomes, row, outcomes.width)


@kernel
def _best_of_row(outcomes: Outcomes, row: int, published: int) -> int:
    best, best_value = 0, 0.0
    for cell in range(outcomes.starts[row], outcomes.starts[row + 1]):
        if outcomes.courses[cell] < published and outcomes.values[cell] > best_value:
            best, best_value = int(outcomes.courses[cell]), outcomes.values[cell]
    return best


@implements(protocol.set_student, Outcomes)
def _set_student(outcomes: Outcomes, student: Singles, progress: float) -> None:
    """Does nothing: features do not identify a row, so the world sets ``outcomes.row`` itself."""


@implements(protocol.mean_reward, Outcomes)
def _mean_reward(outcomes: Outcomes, tree: Tree, course: int) -> float:
    start, end = outcomes.starts[outcomes.row[0]], outcomes.starts[outcomes.row[0] + 1]
    # The fuller the row, the fewer places a course can have in it.
    low, high = max(start, end - outcomes.width + course), min(end, start + course + 1)
    while low < high:
        middle = (low + high) >> 1
        if outcomes.courses[middle] == course:
            return float(outcomes.values[middle])
        if outcomes.courses[middle] < course:
            low = middle + 1
        else:
            high = middle
    return 0.0


@implements(protocol.best_course, Outcomes)
def _best_course(outcomes: Outcomes, tree: Tree, published: int) -> tuple[int, float]:
    best = outcomes.best[outcomes.row[0]]
    if best >= published:
        best = _best_of_row(outcomes, outcomes.row[0], published)
    return best, _mean_reward(outcomes, tree, best)
