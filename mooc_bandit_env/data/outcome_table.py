"""Students with their outcome in every course, as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mooc_bandit_env.catalog import CourseTable
from mooc_bandit_env.compiled import Singles
from mooc_bandit_env.encoding import Encoding


@dataclass(frozen=True, eq=False)
class OutcomeTable:
    """Shared between environments: change no array. ``students`` lies in the unit cube."""

    students: Singles
    student_features: tuple[str, ...]
    outcomes: csr_array
    titles: Sequence[str]
    """The name of each column of ``outcomes``."""
    are_labels: bool = False
    notes: tuple[str, ...] = ()
    courses: CourseTable | None = None
    """The features of the courses, if the data brings its own."""
    encoding: tuple[Encoding, ...] = ()
    """How a user's columns became the students' features."""


def one_hot(labels: NDArray[Any]) -> tuple[csr_array, list[str]]:
    """A column for each label, and the labels. They are sorted, so their order tells nothing of the rows."""
    names, codes = np.unique(labels, return_inverse=True)
    cells = np.ones(len(codes)), codes, np.arange(len(codes) + 1)
    return csr_array(cells, shape=(len(codes), len(names))), list(map(str, names))


def numbered(noun: str, count: int, first: int = 1) -> tuple[str, ...]:
    return tuple(f"{noun} {place}" for place in range(first, first + count))
