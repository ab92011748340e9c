"""A 2-D array as a catalogue that keeps its Euclidean geometry.

Each axis is stretched to fill [0, 1] and weighted by its true extent, so the catalogue's dissimilarity
is the Euclidean distance over the widest extent.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.catalog import CourseTable
from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.tables import as_array

MAX_COLUMNS = 2_048


@dataclass(frozen=True, eq=False)
class Embedding:
    """What the first rows fixed. ``directions`` is [column, axis], or None where columns are the axes."""

    directions: Floats | None
    low: Floats
    extent: Floats

    def encode(self, rows: Any) -> CourseTable:
        """Further rows as a table of their own."""
        array = as_array("the new rows", rows)
        columns = len(self.low if self.directions is None else self.directions)
        if array is None or array.shape[-1:] != (columns,):
            raise ValueError(f"the new rows must be an array with {columns} columns, as the catalogue is")
        vectors = _vectors("the new rows", np.atleast_2d(array))
        return self.table(vectors if self.directions is None else vectors @ self.directions)

    def table(self, projected: Floats, notes: tuple[str, ...] = ()) -> CourseTable:
        points = np.divide(
            projected - self.low, self.extent, np.full_like(projected, 0.5), where=self.extent > 0
        )
        if beyond := int((abs(points - 0.5) > 0.5 + 1e-9).any(axis=1).sum()):
            notes += (
                f"{beyond:,} of the new rows lay beyond an axis's known range and went to its nearer end",
            )
        noun = "feature" if self.directions is None else "principal axis"
        names = tuple(f"{noun} {axis + 1}" for axis in range(len(self.low)))
        return CourseTable(points.clip(0, 1), names, notes=notes, encoder=self)


def embedded_courses(array: NDArray[Any], course_dim: int | None) -> tuple[CourseTable, Floats]:
    """The courses and their weights. ``course_dim`` keeps that many principal axes."""
    projected = _vectors("catalog", array)
    directions, notes = None, tuple[str, ...]()
    if course_dim is not None:
        directions, share = _principal_axes(projected, course_dim)
        projected, notes = (
            projected @ directions,
            (f"{course_dim} principal axes keep {share:.0%} of the variance",),
        )
    extent = np.ptp(projected, axis=0)
    extent[extent <= 1e-9 * extent.max()] = 0  # What rounding leaves of an axis on which nothing varies.
    least = extent[extent > 0].min() if extent.any() else 1.0
    weights = np.maximum(extent, least)
    return Embedding(directions, projected.min(axis=0), extent).table(
        projected, notes
    ), weights / weights.max()


def _vectors(name: str, array: NDArray[Any]) -> Floats:
    if array.ndim != 2 or array.dtype.kind not in "fiub" or array.shape[1] > MAX_COLUMNS:
        raise ValueError(
            f"{name}, as an array, must hold numbers, with a row for each course and at most "
            f"{MAX_COLUMNS:,} columns; got shape {array.shape} and type {array.dtype}"
        )
    vectors = array.astype(np.float64)
    if len(bad := np.argwhere(~(abs(vectors) < 1e100))):
        row, column = bad[0]
        raise ValueError(
            f"{name}[{row}, {column}] is {vectors[row, column]}; embeddings must be finite and below 1e100, "
            "so correct or drop that row"
        )
    return vectors


def _principal_axes(vectors: Floats, count: int) -> tuple[Floats, float]:
    """[column, axis], and the share of the variance that those axes keep."""
    rows, columns = vectors.shape
    if count > columns:
        raise ValueError(f"course_dim is {count} but the embeddings have {columns} columns; lower it")
    centred = vectors - vectors.mean(axis=0)
    if count <= rows < columns:
        _, lengths, axes = np.linalg.svd(centred, full_matrices=False)
        variances, directions = lengths**2, axes.T
    else:
        variances, directions = (part[..., ::-1] for part in np.linalg.eigh(centred.T @ centred))
    kept = directions[:, :count]
    # A direction's sign is the solver's whim, and a world must not depend on it.
    kept = kept * np.sign(kept[abs(kept).argmax(axis=0), np.arange(count)])
    return kept, float(variances[:count].sum() / variances.sum()) if variances.any() else 1.0
