"""How one column becomes coordinates. ``values.py``, ``categories.py`` and ``lists.py`` have the kinds.

A cell is first read as *values*, which are NaN where unknown and depend on no scale. Values can be kept, and
axes fitted to them again. Each ``fit`` returns the encoder, and the coordinates [row, axis] of its rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.columns import Cells, Column, MissingWords
from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.encoding import Encoding
from mooc_bandit_env.features.axes import Axis

_MARGIN = 0.05
"""The share of an axis by which a value may lie beyond it before the axis counts as too short."""


@dataclass(frozen=True, eq=False)
class ColumnEncoder:
    name: str
    missing_words: MissingWords
    axes: tuple[Axis, ...]

    @property
    def width(self) -> int:
        """The number of values in a cell."""
        return 1

    def read_cell(self, cell: str, *, is_typed: bool = False) -> list[float]:
        """The values of one cell. What cannot be read is unknown."""
        raise NotImplementedError

    def read(self, column: Column) -> Floats:
        """The values [row, value] of a column's rows."""
        blocks = []
        for table, cells in zip(column.tables, column.parts, strict=True):
            if cells is None:
                table.note(f"it has no column {column.name!r}, so that is missing for all its rows")
                blocks.append(np.full((len(table), self.width), np.nan))
            else:
                blocks.append(self._read_distinct(cells)[cells.codes])
        return np.concatenate(blocks)

    def _read_distinct(self, cells: Cells) -> Floats:
        raise NotImplementedError

    def along_axes(self, values: list[Any]) -> list[Any]:
        """What each axis measures, from a cell's values. Each may be a number, or an array of many rows."""
        return values

    def points(self, values: Floats) -> Floats:
        return np.column_stack(list(map(Axis.at, self.axes, self.along_axes(list(values.T)))))

    def transform(self, column: Column) -> Floats:
        """The coordinates [row, axis] of a column's rows."""
        return self.points(self.read(column))

    def refitted(self, values: Floats) -> Self:
        """An encoder that reads cells in the same way, with axes that depend on these values alone."""
        raise NotImplementedError

    def misfits(self, values: Floats) -> NDArray[np.bool_]:
        """Which rows these axes cannot tell from others, although refitted ones could."""
        beyond = [
            np.fmax(axis.knots[0] - each, each - axis.knots[-1]) > _MARGIN * np.ptp(axis.knots)
            for axis, each in zip(self.axes, values.T, strict=False)
        ]
        return np.any(beyond, axis=0)  # type: ignore[no-any-return]

    def encodings(self) -> Iterator[Encoding]:
        """What each of the column's features means."""
        return (axis.encoding() for axis in self.axes)
