"""Who arrives: a mixture of boxes in the unit cube. A log's students are boxes of no size.

The students of a table of outcomes are a ``Cohort`` instead, and come in shuffled passes or in order.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mooc_bandit_env.compiled import (
    Floats,
    Ints,
    Singles,
    generic,
    implements,
    kernel,
    random_below,
    random_bits,
    random_fraction,
)
from mooc_bandit_env.rewards import Outcomes, Reward

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SHUFFLES = 6


class Population(NamedTuple):
    corners: Singles
    """[box, feature]: each box's lowest corner."""
    widths: Floats
    cumulative_share: Floats
    """Empty when all boxes are equally likely."""


class Cohort(NamedTuple):
    students: Singles
    is_ordered: bool = False
    """Whether each comes once, in the order of the rows. The last one stays when the episode is over."""


class StudentFacts:
    """What ``info`` tells of each student of a cohort: the courses that they have taken, and their text."""

    def __init__(self, rows: Ints, taken: "csr_array | None", texts: Sequence[str] | None) -> None:
        """``rows`` are the cohort's rows in the other two."""
        own = None if taken is None else taken[rows].sorted_indices()
        self._starts = [] if own is None else own.indptr.tolist()
        self._courses = np.empty(0, np.int32) if own is None else own.indices
        self._texts = [texts[row] for row in rows.tolist()] if texts else []

    def of(self, row: int) -> dict[str, Any]:
        """``taken`` is a list, since Gymnasium's vector environments cannot stack arrays of two lengths."""
        facts: dict[str, Any] = {}
        if starts := self._starts:
            facts["taken"] = self._courses[starts[row] : starts[row + 1]].tolist()
        if self._texts:
            facts["text"] = self._texts[row]
        return facts


def uniform_population(context_dim: int) -> Population:
    return Population(np.zeros((1, context_dim), np.float32), np.ones(1), np.empty(0))


def listed_population(students: Singles) -> Population:
    return Population(np.array(students, np.float32, order="C"), np.zeros(len(students)), np.empty(0))


def clustered_population(context_dim: int, clusters: int, generator: np.random.Generator) -> Population:
    """Clusters of uneven width, each half as common as the one before."""
    widths = generator.uniform(0.1, 0.4, clusters)
    corners = generator.random((clusters, context_dim)) * (0.999 - widths[:, None])
    shares = 0.5 ** np.arange(clusters)
    return Population(corners.astype(np.float32), widths, np.cumsum(shares) / shares.sum())


@generic
def draw_student(population: Population | Cohort, key: int, round_index: int, student: Singles) -> None:
    """Write the features of a round's student."""
    raise NotImplementedError


@generic
def select_outcome_row(population: Population | Cohort, reward: Reward, key: int, round_index: int) -> None:
    """If the rewards are a table of outcomes, point it at the row of the student of round ``round_index``.

    Two students may have equal features and different outcomes. For other populations this does nothing.
    """


@implements(draw_student, Population)
def _draw_from_boxes(population: Population, key: int, round_index: int, student: Singles) -> None:
    draws, box = random_bits(key, round_index), 0
    if len(population.cumulative_share):
        fraction = random_fraction(draws, len(student))
        while box < len(population.widths) - 1 and fraction >= population.cumulative_share[box]:
            box += 1
    elif len(population.widths) > 1:
        box = random_below(draws, len(student), len(population.widths))
    for feature in range(len(student)):
        student[feature] = population.corners[box, feature] + population.widths[box] * random_fraction(
            draws, feature
        )


@implements(draw_student, Cohort)
def _draw_from_cohort(cohort: Cohort, key: int, round_index: int, student: Singles) -> None:
    features = cohort.students[row_at(cohort, key, round_index)]
    for feature in range(len(student)):
        student[feature] = features[feature]


@implements(select_outcome_row, Cohort)
def _select_cohort_row(cohort: Cohort, reward: Outcomes, key: int, round_index: int) -> None:
    reward.row[0] = row_at(cohort, key, round_index)


@kernel
def row_at(cohort: Cohort, key: int, round_index: int) -> int:
    """The row of a round's student. Unless they are ordered, each pass is a permutation that is never stored.

    A row is a cell of a square grid. Each shuffle moves it along one side by a hash of the other (a Feistel
    network), and a cell past the last row goes round again.
    """
    rows = len(cohort.students)
    if cohort.is_ordered:
        return min(round_index, rows - 1)
    side = int(math.sqrt(rows)) + 1
    draws, row = random_bits(key, round_index // rows), round_index % rows
    while True:
        across, up = divmod(row, side)
        for shuffle in range(_SHUFFLES):
            across += (random_bits(draws, _SHUFFLES * up + shuffle) >> 32) * side >> 31
            across, up = up, across - side if across >= side else across
        row = across * side + up
        if row < rows:
            return row
