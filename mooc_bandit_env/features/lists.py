"""The encoder of a column of vectors or of tags."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, Self
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.checks import counted
from mooc_bandit_env.columns import Cells, Column, ListFormat, ValueFormat
from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.features.axes import Axis, fit_axis, flag_axis
from mooc_bandit_env.features.column_encoder import ColumnEncoder
from mooc_bandit_env.tables import MISSING, TableError

MAX_AXES = 64
"""Of a catalogue, and of one column of vectors."""
_MOST_TAGS, _TAG_BITS = 20, 52


@dataclass(frozen=True, eq=False)
class ListEncoder(ColumnEncoder):
    """An axis for each of the first numbers of a vector, or for each of the commonest tags.

    The value of a cell's tags has a bit for each of the first table's ``tags``, and others share the rest.
    """

    format: ListFormat
    tags: tuple[str, ...] = ()
    bits: tuple[int, ...] = ()
    """Those that have an axis."""

    @classmethod
    def fit(cls, column: Column, form: ListFormat, room: int) -> tuple[Self, Floats]:
        name, uses, is_vector = column.name, Counter[str](), form.kind == "vector"
        for cells in () if is_vector else column.found:
            for text, rows in zip(cells.categories, np.bincount(cells.codes).tolist(), strict=True):
                uses.update(dict.fromkeys(form.tags(text), rows))
        tags = tuple(sorted(uses, key=lambda tag: (-uses[tag], tag))[: min(room, _MOST_TAGS)])
        items, count = (range(min(form.size, room)), form.size) if is_vector else (tags, len(uses))
        noun = "number" if is_vector else "tag"
        if not items:
            raise TableError(column.cells.at(0), f"holds no {noun}s; leave the column out")
        cut = f", of which {len(items)} are used" * (len(items) < count)
        column.cells.table.note(
            f"column {name!r} holds lists, with an axis for each of {counted(count, noun)}{cut}; "
            f"columns.{name}=nominal reads each cell as one category"
        )
        axes = [flag_axis(f"{name}[{item}]", f"tag, in {counted(uses[str(item)], 'row')}") for item in items]
        encoder = cls(name, column.cells.missing_words, tuple(axes), form, tags, tuple(range(len(tags))))
        if is_vector:
            values = np.concatenate([encoder._values_of(cells)[cells.codes] for cells in column.found])
            encoder = replace(encoder, axes=tuple(map(_linear, axes, values.T)))
        return encoder, encoder.transform(column)

    @property
    def width(self) -> int:
        return 1 if self.tags else len(self.axes)

    def read_cell(self, cell: str, *, is_typed: bool = False) -> list[float]:
        return self._values(self.missing_words.fold(cell))

    def along_axes(self, values: list[Any]) -> list[Any]:
        return [values[0] // 2**bit % 2 for bit in self.bits] if self.tags else values

    def refitted(self, values: Floats) -> Self:
        if not self.tags:
            known = values[~np.isnan(values[:, 0])] if not np.isnan(values).all() else np.zeros_like(values)
            return replace(self, axes=tuple(map(_linear, self.axes, known.T)))
        uses = np.array([np.nansum(values // 2**bit % 2) for bit in range(_TAG_BITS)])
        common = np.argsort(-uses, kind="stable")[: np.clip(np.count_nonzero(uses), 1, _MOST_TAGS)]
        names = [tag if uses[bit] else f"#{bit}" for bit, tag in enumerate(self.tags)]
        bits = sorted(common.tolist())
        axes = (
            flag_axis(f"{self.name}[{names[bit] if bit < len(names) else f'#{bit}'}]", "tag") for bit in bits
        )
        return replace(self, axes=tuple(axes), tags=tuple(names), bits=tuple(bits))

    def misfits(self, values: Floats) -> NDArray[np.bool_]:
        if not self.tags:
            return super().misfits(values)
        others = np.nan_to_num(values[:, 0]).astype(np.int64) & ~sum(2**bit for bit in self.bits)
        return (others > 0) & (len(self.bits) < _MOST_TAGS)

    def _bit(self, tag: str) -> int:
        first = len(self.tags)
        return self.tags.index(tag) if tag in self.tags else first + crc32(tag.encode()) % (_TAG_BITS - first)

    def _values(self, text: str) -> list[float]:
        if self.tags:
            found = (tag for tag in self.format.tags(text) if tag in self.tags or tag not in MISSING)
            return [float(sum({2 ** self._bit(tag) for tag in found}))]
        vector = self.format.numbers(text)
        is_whole = len(vector) == self.format.size and not np.isnan(sum(vector))
        return vector[: len(self.axes)] if is_whole else [np.nan] * len(self.axes)

    def _values_of(self, cells: Cells) -> Floats:
        values = np.array(list(map(self._values, cells.texts)))
        is_unread = cells.present & np.isnan(values[:, 0])
        has_digits = np.array([any(map(str.isdecimal, text[:20])) for text in cells.texts])
        cells.refuse(
            is_unread & has_digits, f"is not {self.format.size} numbers like the others; correct or empty it"
        )
        cells.note(is_unread | ~cells.present, "was read as missing")
        return values

    def _read_distinct(self, cells: Cells) -> Floats:
        if self.tags:
            has_others = [not set(self.format.tags(text)) <= set(self.tags) for text in cells.categories]
            cells.note(np.array(has_others), "has a tag without an axis")
        return self._values_of(cells)


def _linear(axis: Axis, values: Floats) -> Axis:
    fitted = fit_axis(axis.name, values, ValueFormat("linear"))
    description = f"number: {fitted.knots[0]:,.7g} to {fitted.knots[-1]:,.7g}, linear"
    return replace(fitted, missing=fitted.at_one(float(np.nanmedian(values))), description=description)
