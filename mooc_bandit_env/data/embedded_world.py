"""``EmbeddedWorld``: students and courses as embeddings of one space, with sparse outcomes."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mooc_bandit_env.catalog import MAX_ROWS, build_sphere, sphere
from mooc_bandit_env.checks import counted, untensored
from mooc_bandit_env.compiled import Floats, Ints

_BLOCK = 2048
"""The rows that are held in double precision at one time."""


class EmbeddedWorld:
    """Real outcomes over a large catalogue, for `gym.make("MOOCCourse-v0", world=...)`.

    Only the direction of an embedding counts. It is scaled to length 1, unless it is all zeros, and moved
    into the unit cube: `2 * student - 1` and `2 * catalog.features(course) - 1` are the unit vectors.
    Embeddings may be equal. The arguments are copied, and the outcomes are never made dense.

    >>> world = EmbeddedWorld(students=[[1, 0], [0, 1]], courses=[[0, 2], [3, 1]], outcomes=[[0, 1], [1, 0]])
    >>> world
    <EmbeddedWorld of 2 students and 2 courses, with 2 numbers each>

    Args:
        students: An array with a row for each student, of at most 2,048 numbers.
        courses: An array with a row for each of at most 5,000,000 courses. A course's id is its row.
        outcomes: A SciPy sparse array of rewards in [0, 1], students by courses.
        published: For each student, how many of the first courses exist. It never falls. With it, students
            come once and in the order of their rows. Without it, they come in shuffled passes.
        taken: A SciPy sparse array, students by courses, that is nonzero where the student already has the
            course. Such a course pays nothing, and `info["taken"]` lists them for the waiting student.
        titles: A text for each course, which `catalog.title` gives.
        texts: A text for each student, which `info["text"]` gives.
    """

    def __init__(
        self,
        *,
        students: Any,
        courses: Any,
        outcomes: Any,
        published: Any = None,
        taken: Any = None,
        titles: Sequence[str] | None = None,
        texts: Sequence[str] | None = None,
    ) -> None:
        students, courses = _embeddings("students", students), _embeddings("courses", courses)
        shape = students.shape[0], courses.shape[0]
        if students.shape[1] != courses.shape[1]:
            raise ValueError(
                f"the embeddings of students have {students.shape[1]:,} columns and those of courses "
                f"{courses.shape[1]:,}, so they are not of one space; embed both with the same model"
            )
        if shape[1] > MAX_ROWS:
            raise ValueError(f"there are {shape[1]:,} courses, and the limit is {MAX_ROWS:,}; give fewer")
        self.published = None if published is None else _counts(published, *shape)
        self.titles = _texts("titles", titles, shape[1], "course")
        self.texts = _texts("texts", texts, shape[0], "student")
        self.outcomes = self._published_cells(_checked_outcomes(_cells("outcomes", outcomes, shape)))
        self.taken = (
            None if taken is None else self._published_cells(_cells("taken", taken, shape).astype(bool))
        )
        if self.taken is not None:
            self.outcomes = sparse.csr_array(self.outcomes - self.outcomes.multiply(self.taken))
            has_all = np.diff(self.taken.indptr) == (shape[1] if published is None else self.published)
            for row in np.flatnonzero(has_all)[:1]:
                raise ValueError(
                    f"student {row} has taken every published course, so there is none to recommend; "
                    "leave that student out"
                )
        self.observations = np.empty(students.shape, np.float32)
        for rows, vectors in _unit_blocks("students", students):
            self.observations[rows] = (1 + vectors) / 2
        self.tree = build_sphere(_unit_blocks("courses", courses), courses.shape)

    def _published_cells(self, table: Any) -> sparse.csr_array:
        if self.published is not None:
            table.data[table.indices >= self.published.repeat(np.diff(table.indptr))] = 0
        table.eliminate_zeros()
        return sparse.csr_array(table)

    def __deepcopy__(self, memo: object) -> Self:
        """Nothing in it changes, and Gymnasium copies an environment's arguments for each wrapper."""
        return self

    def __repr__(self) -> str:
        students, courses = self.outcomes.shape
        return (
            f"<EmbeddedWorld of {counted(students, 'student')} and {counted(courses, 'course')}, "
            f"with {counted(self.observations.shape[1], 'number')} each>"
        )


def _numbers(name: str, value: Any, wanted: str) -> Any:
    """A sparse array as it is, and anything else as a NumPy array."""
    try:
        array: Any = value if sparse.issparse(value) else np.asarray(untensored(value))
        if array.dtype == object:  # As pandas gives for a column of vectors, or for nullable numbers.
            array = np.array(array.tolist())
    except (TypeError, ValueError):  # Its rows differ in length.
        array = np.empty(0, object)
    if array.dtype.kind not in "fiub":
        raise ValueError(f"{name} must be {wanted}, with nothing but numbers in it; got {value!r:.100}")
    return array


def _embeddings(name: str, value: Any) -> Any:
    array = _numbers(name, value, "an array with a row for each embedding")
    if array.ndim != 2 or not array.shape[0] or not 1 <= array.shape[1] <= sphere.MAX_WIDTH:
        raise ValueError(
            f"{name} must have a row for each embedding, at least one, and 1 to {sphere.MAX_WIDTH:,} "
            f"columns; got shape {array.shape}"
        )
    return array if isinstance(array, np.ndarray) else sparse.csr_array(array)


def _unit_blocks(name: str, array: Any) -> Iterator[tuple[slice, Floats]]:
    for start in range(0, array.shape[0], _BLOCK):
        block = array[start : start + _BLOCK]
        vectors = np.array(block if isinstance(block, np.ndarray) else block.toarray(), np.float64, order="C")
        for row, column in np.argwhere(~np.isfinite(vectors))[:1]:
            raise ValueError(
                f"{name}[{start + row}, {column}] is {vectors[row, column]}; embeddings must be finite, so "
                "correct that row, or make it all zeros"
            )
        largest = abs(vectors).max(axis=1, keepdims=True)
        vectors /= np.where(largest > 0, largest, 1)  # Or the squares could overflow, or vanish.
        yield slice(start, start + _BLOCK), vectors / np.sqrt((vectors**2).sum(axis=1).clip(1))[:, None]


def _cells(name: str, value: Any, shape: tuple[int, int]) -> sparse.csr_array:
    array = _numbers(name, value, "a SciPy sparse array, students by courses")
    if array.shape != shape:
        hint = "; transpose it" * (array.shape == shape[::-1])
        raise ValueError(
            f"{name} must have a row for each student and a column for each course, so the shape {shape}; "
            f"got {array.shape}{hint}"
        )
    table = sparse.csr_array(array, dtype=np.float64, copy=True)
    table.check_format(full_check=True)
    table.sum_duplicates()
    _refuse(name, table, ~np.isfinite(table.data), "every cell must be finite; write 0 where none is known")
    return table


def _checked_outcomes(table: sparse.csr_array) -> sparse.csr_array:
    fix = "rewards lie in [0, 1]; rescale them, and give each pair once, since SciPy adds up repeats"
    _refuse("outcomes", table, (table.data < 0) | (table.data > 1), fix)
    return table


def _refuse(name: str, table: sparse.csr_array, is_bad: NDArray[np.bool_], fix: str) -> None:
    for cell in np.flatnonzero(is_bad)[:1]:
        row = table.indptr.searchsorted(cell, side="right") - 1
        raise ValueError(f"{name}[{row}, {table.indices[cell]}] is {table.data[cell]:g}, but {fix}")


def _counts(published: Any, students: int, courses: int) -> Ints:
    counts = _numbers("published", published, "a count of courses for each student")
    if counts.shape != (students,) or sparse.issparse(counts) or counts.dtype == bool:
        raise ValueError(
            f"published must have one count of courses for each of the {students:,} students; got "
            f"{counts.dtype} values of shape {counts.shape}"
        )
    for row in np.flatnonzero(~((counts >= 1) & (counts <= courses) & (counts == np.floor(counts))))[:1]:
        raise ValueError(
            f"published[{row}] is {counts[row]}, but it counts the courses that student {row} can see, so it "
            f"must be a whole number from 1 to {courses:,}"
        )
    for row in np.flatnonzero(counts[1:] < counts[:-1])[:1]:
        raise ValueError(
            f"published falls from {counts[row]} to {counts[row + 1]} at row {row + 1}, but no course is "
            "withdrawn; sort the students, with their outcomes, by the time of their arrival"
        )
    return np.array(counts, np.int64)


def _texts(name: str, given: Any, count: int, owner: str) -> list[str] | None:
    if given is None:
        return None
    texts = list(given) if np.iterable(given) and not isinstance(given, str | set | dict) else []
    if len(texts) != count:
        raise ValueError(
            f"{name} must be a list of {count:,} texts, one for each {owner}; got {given!r:.100}"
        )
    for row, text in enumerate(texts):
        if not isinstance(text, str):
            raise ValueError(
                f'{name}[{row}] is {text!r:.100}, which is no text; write "" where there is none'
            )
    return list(map(str, texts))
