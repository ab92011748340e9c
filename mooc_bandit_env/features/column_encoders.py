"""How one column becomes coordinates: values with an order, categories, or lists.

A cell is first read as *values*, which are NaN where unknown and depend on no scale. Values can be kept, and
axes fitted to them again. Each ``fit`` returns the encoder, and the coordinates [row, axis] of its rows.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.checks import counted
from mooc_bandit_env.columns import (
    FLAGS,
    YES_NO,
    Cells,
    Column,
    ListFormat,
    MissingWords,
    ValueFormat,
    measure,
    rank_in,
)
from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.encoding import Encoding
from mooc_bandit_env.features.axes import STEPS, Axis, fit_axis
from mooc_bandit_env.tables import MISSING, TableError, readable

MAX_AXES = 64
"""Of a catalogue, and of one column of vectors."""
_MOST_TAGS, _MOST_CATEGORIES = 20, 200
_ENDS = (0.0, 1.0)
_TAG_BITS = 52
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


@dataclass(frozen=True, eq=False)
class ValueEncoder(ColumnEncoder):
    """Numbers, dates or ordered words, on one axis. A second one may mark the unknown ones."""

    format: ValueFormat

    @classmethod
    def fit(cls, column: Column, *, closed: bool) -> tuple[Self, Floats]:
        values, form = measure(column)
        if np.isnan(values).all():
            remedy = f"leave the column out or set columns.{column.cells.name}=nominal"
            raise TableError(
                column.cells.at(0), f"is no {form.kind} value, nor is any cell of its column; {remedy}"
            )
        axis = fit_axis(
            column.name, values, form, steps=len(column.rule.order) if column.rule else 0, closed=closed
        )
        axis = replace(axis, description=_described(column, values, form, axis))
        is_flag = form.scale == YES_NO if form.scale else axis.knots.tolist() == [0, 1]
        encoder = cls(column.name, column.cells.missing_words, (axis,), replace(form, is_flag=is_flag))
        return encoder, axis.at(values)[:, None]

    def read_cell(self, cell: str, *, is_typed: bool = False) -> list[float]:
        return [self.format.value(self.missing_words.fold(cell), is_typed=is_typed)]

    def read(self, column: Column) -> Floats:
        return measure(column, self.format, has_range=True)[0][:, None]

    def along_axes(self, values: list[Any]) -> list[Any]:
        return [values[0], 1.0 * (values[0] != values[0])] if self.axes[1:] else values

    def transform(self, column: Column) -> Floats:
        values, knots = self.read(column), self.axes[0].knots
        if beyond := int(((values < knots[0]) | (values > knots[-1])).sum()):
            column.tables[0].note(
                f"in {self.name!r}, {beyond:,} beyond the known range went to its nearer end"
            )
        return self.points(values)

    def refitted(self, values: Floats) -> Self:
        axis, is_unknown = self.axes[0], np.isnan(values[:, 0])
        known = values[~is_unknown, 0]
        if self.format.scale:  # The words of a scale keep their steps, whoever uses them.
            known = np.append(known, axis.knots)
        fitted = replace(self, axes=(fit_axis(self.name, known if len(known) else np.zeros(1), self.format),))
        return fitted.marking_unknown() if is_unknown.any() else fitted

    def marking_unknown(self) -> Self:
        """With the second axis, so that an unknown value is not taken for the median."""
        return replace(self, axes=(self.axes[0], _flag(f"{self.name} is unknown", "1 if it is, and else 0")))

    def misfits(self, values: Floats) -> NDArray[np.bool_]:
        return super().misfits(values) | (np.isnan(values[:, 0]) & (len(self.axes) == 1))

    def encodings(self) -> Iterator[Encoding]:
        words = {rank: word for word, rank in reversed(list((self.format.scale or {}).items()))}
        yield self.axes[0].encoding(self.format.unit, words)
        yield from (axis.encoding() for axis in self.axes[1:])


def _flag(name: str, description: str) -> Axis:
    return Axis(name, np.array(_ENDS), np.array(_ENDS), 0, description)


def _described(column: Column, values: Floats, form: ValueFormat, axis: Axis) -> str:
    if form.scale:
        steps: dict[float, list[str]] = {}
        for text in sorted(column.uses):
            if (rank := rank_in(form.scale, text)) is not None:
                steps.setdefault(rank, []).append(text)
        return "ordered: " + " < ".join(" = ".join(steps[rank]) for rank in sorted(steps))
    if axis.description == STEPS:
        pairs = zip(column.tables, column.parts, strict=True)
        written = [cell for table, cells in pairs for cell in (cells.raw if cells else [""] * len(table))]
        return "ordered: " + "; ".join(written[np.argmax(values == knot)] for knot in axis.knots)
    if form.kind == "date":
        first, last = axis.knots[[0, -1]].astype("datetime64[s]").astype("datetime64[D]")
        return f"date: {first} to {last}, {axis.description}"
    low, high = axis.knots[[0, -1]] * (100 if form.unit == "%" else 1)
    return f"number: {low:,.7g} to {high:,.7g}{f' ({form.unit})' * bool(form.unit)}, {axis.description}"


@dataclass(frozen=True, eq=False)
class CategoryEncoder(ColumnEncoder):
    """Categories at equal distances on one axis, commonest first. Missing values are the category ``""``.

    A category's value is its coordinate, which never changes.
    """

    coordinates: Mapping[str, float]
    one_hot: tuple[str, ...]
    """The categories that have a feature of their own, in the order of those features."""

    @classmethod
    def fit(cls, column: Column, *, closed: bool) -> tuple[Self, Floats]:
        uses = Counter({"": sum(map(len, column.tables)) - sum(len(cells.table) for cells in column.found)})
        for cells in column.found:
            firsts = {text: place for place, text in reversed(list(enumerate(cells.categories)))}
            is_respelt = [text and firsts[text] < place for place, text in enumerate(cells.categories)]
            cells.note(
                np.array(is_respelt, object).astype(bool), "was joined with another spelling of its category"
            )
            for text, rows in zip(cells.categories, np.bincount(cells.codes).tolist(), strict=True):
                uses[text] += rows
        order = sorted(+uses, key=lambda text: (-uses[text], text))
        coordinates = dict(
            zip(order, np.linspace(0, 1, len(order)).tolist() if order[1:] else [0.5], strict=True)
        )
        examples = "; ".join([*(_shown(text)[:40] for text in order[:3]), *["..."] * (len(order) > 3)])
        description = f"nominal, {len(order):,} {'categories' if order[1:] else 'category'}: {examples}"
        axis = Axis(
            column.name,
            np.array(_ENDS),
            np.array(_ENDS),
            coordinates.get("", hashed_coordinate("")),
            description,
        )
        one_hot = tuple(sorted(order if closed else order[:_MOST_CATEGORIES], key=_shown))
        encoder = cls(column.name, column.cells.missing_words, (axis,), coordinates, one_hot)
        return encoder, encoder.transform(column)

    def read_cell(self, cell: str, *, is_typed: bool = False) -> list[float]:
        if not (text := self._category(cell)) and "true" not in self._other_spellings:
            return [np.nan]  # In a column of ticks, a blank is no unknown.
        return [self.coordinates[text] if text in self.coordinates else hashed_coordinate(text)]

    def refitted(self, values: Floats) -> Self:
        names = {self.axes[0].missing: ""} | {place: text for text, place in self.coordinates.items()}
        places, uses = np.unique(self.points(values), return_counts=True)
        texts = [names.get(place, f"#{place}") for place in places.tolist()]
        common = [texts[index] for index in np.argsort(-uses, kind="stable")[:_MOST_CATEGORIES]]
        pairs = zip(texts, places.tolist(), strict=True)
        coordinates = {text: place for text, place in pairs if place in names or text in common}
        if "true" in self._other_spellings:
            coordinates = dict(self.coordinates)
        axis = replace(self.axes[0], description="nominal")
        return replace(self, axes=(axis,), coordinates=coordinates, one_hot=tuple(sorted(common, key=_shown)))

    def misfits(self, values: Floats) -> NDArray[np.bool_]:
        is_known = np.isin(self.points(values)[:, 0], [self.coordinates[text] for text in self.one_hot])
        return ~is_known & (len(self.one_hot) < _MOST_CATEGORIES)

    def _category(self, cell: str) -> str:
        if (exact := readable(cell)) in self.coordinates:
            return exact
        text = self.missing_words.fold(cell)
        if text in self.coordinates:
            return text
        return "" if text in MISSING else self._other_spellings.get(text, text)

    @cached_property
    def _other_spellings(self) -> dict[str, str]:
        """A record may have 1234 for the postal code 01234, and true or false for a tick or a blank."""
        codes = {text.lstrip("0"): text for text in self.coordinates if text.isdecimal()}
        tick, *others = sorted(self.coordinates, key=bool, reverse=True)
        is_flag = others == [""] and FLAGS.get(tick)
        return {word: tick * rank for word, rank in FLAGS.items()} if is_flag else codes

    def _read_distinct(self, cells: Cells) -> Floats:
        texts = [
            cell if text or not cells.missing_words else ""
            for cell, text in zip(cells.distinct, cells.texts, strict=True)
        ]
        categories = list(map(self._category, texts))
        cells.note(np.array([not text for text in categories]), "was read as missing")
        cells.note(
            np.array([bool(text) and text not in self.coordinates for text in categories]),
            "is a new category",
        )
        return np.array(list(map(self.read_cell, texts)))

    def encodings(self) -> Iterator[Encoding]:
        for text in self.one_hot:
            yield Encoding(f"{self.name}={_shown(text)}", _ENDS, _ENDS, category_of=self.name)


def _shown(category: str) -> str:
    return category or "(missing)"


def hashed_coordinate(category: str) -> float:
    """The coordinate of a category that the first table lacked, which is the same every time."""
    return crc32(b"#" + category.encode()) / 2**32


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
        axes = [_flag(f"{name}[{item}]", f"tag, in {counted(uses[str(item)], 'row')}") for item in items]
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
        axes = (_flag(f"{self.name}[{names[bit] if bit < len(names) else f'#{bit}'}]", "tag") for bit in bits)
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
