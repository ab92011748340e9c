"""A table of real courses, as points of course space."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, overload

import numpy as np
from numpy.typing import NDArray


class RowEncoder(Protocol):
    def encode(self, rows: Any) -> "CourseTable": ...


class Titles(Sequence[str]):
    """Texts kept in one block of UTF-8, so that a million of them are cheap to hold and to pickle."""

    def __init__(self, block: bytes, lengths: NDArray[Any]) -> None:
        self._block = block
        self._starts = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])

    def __len__(self) -> int:
        return len(self._starts) - 1

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [self[row] for row in range(len(self))[index]]
        row = range(len(self))[index]
        return self._block[self._starts[row] : self._starts[row + 1]].decode()

    def __iter__(self) -> Iterator[str]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        return f"Titles({len(self):,} courses)"


@dataclass(frozen=True, eq=False)
class CourseTable:
    """Courses in the order of their rows. Tables are shared between environments: change no array.

    ``points`` has one axis in [0, 1] a feature. On ``quality_axis``, 1 is best. ``launch`` orders the
    courses in time, NaN for those there from the start. ``units`` indexes ``unit_names``. ``notes``
    says what was skipped, converted or read as missing.
    """

    points: NDArray[np.float64]
    feature_names: tuple[str, ...] = ()
    quality_axis: int | None = None
    launch: NDArray[np.float64] | None = None
    units: NDArray[np.int64] | None = None
    unit_names: tuple[str, ...] = ()
    titles: Sequence[str] = ()
    notes: tuple[str, ...] = ()
    encoder: RowEncoder | None = field(default=None, repr=False)
    spare: int = 0
    """How many of the last axes are kept for features that later rows may bring."""

    def encode(self, rows: Any) -> "CourseTable":
        """Further rows on the same axes and in the same units, without launch dates.

        ``rows`` is a path, a data frame, a dict of columns, a list of dicts or the dict of one row.
        """
        if self.encoder is None:
            raise ValueError("these courses were not read from a catalogue, so rows cannot be added to them")
        return self.encoder.encode(rows)
