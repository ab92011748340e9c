"""A column as one axis of the unit cube. An axis is fixed once, so later rows move no earlier ones."""

import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from mooc_bandit_env.data.features.codes import note_codes
from mooc_bandit_env.data.features.items import ItemAxis, fit_items
from mooc_bandit_env.data.reading.cells import Cells, Floats
from mooc_bandit_env.data.reading.columns import Column
from mooc_bandit_env.data.reading.dates import read_dates
from mooc_bandit_env.data.reading.numbers import read_numbers
from mooc_bandit_env.data.reading.options import MAX_FEATURES, NUMBER_KINDS
from mooc_bandit_env.data.reading.scales import rank_in
from mooc_bandit_env.encoding import Encoding

_QUANTILES = 257
_MOST_BANDS = 20
_STEPS = "in equal steps"


@dataclass(frozen=True, eq=False)
class Reading:
    """How cells become numbers. ``lenient`` reads what does not fit as missing, where it would be refused."""

    kind: str
    scale: Mapping[str, int] | None = None
    unit: str = ""
    lenient: bool = False
    banded: bool = False


@dataclass(frozen=True, eq=False)
class MeasuredAxis:
    """Numbers, dates or ranks, placed by straight lines between ``knots``."""

    name: str
    reading: Reading
    knots: Floats
    places: Floats
    missing: float
    description: str

    def place(self, column: Column, notes: list[str]) -> Floats:
        """The places of further rows. A value beyond the known ones goes to the nearer end."""
        lenient = self.reading.lenient or self.reading.kind == "ordered"
        values, _ = measure(column, notes, replace(self.reading, lenient=lenient))
        if beyond := int(((values < self.knots[0]) | (values > self.knots[-1])).sum()):
            notes.append(f"column {self.name!r}: {beyond:,} beyond the known range went to its nearer end")
        return self.at(values)

    def at(self, values: Floats) -> Floats:
        """The places of parsed values."""
        places = np.clip(np.interp(values, self.knots, self.places), 0, 1)
        return np.where(np.isnan(values), self.missing, places)


@dataclass(frozen=True, eq=False)
class NominalAxis:
    """Categories at equal distances, commonest first. Missing values are the category ``""``."""

    name: str
    places: Mapping[str, float]
    description: str

    @property
    def missing(self) -> float:
        """The place of a missing value."""
        return self._of("")

    def place(self, column: Column, notes: list[str]) -> Floats:
        """The places of rows. A new category gets a place of its own, the same one every time."""
        blocks = []
        for table, cells in zip(column.tables, column.parts, strict=True):
            if cells is None:
                blocks.append(np.full(len(table), self.missing))
                continue
            texts = cells.texts.fill_null("").to_list()
            cells.note(notes, np.array([text not in self.places for text in texts]), "is a new category")
            blocks.append(np.array([self._of(text) for text in texts])[cells.codes])
        return np.concatenate(blocks)

    def _of(self, text: str) -> float:
        return self.places[text] if text in self.places else zlib.crc32(b"#" + text.encode()) / 2**32


Axis = MeasuredAxis | NominalAxis | ItemAxis


def encoding_of(axis: Axis) -> Encoding:
    """What an axis does to the values of its column, in the form that is stored."""
    if isinstance(axis, NominalAxis):
        places = {**axis.places, "": axis.missing}
        return Encoding(axis.name, tuple(places), tuple(places.values()))
    if isinstance(axis, ItemAxis):
        ends = np.unique(axis.ends)
        return Encoding(axis.name, tuple(ends.tolist()), tuple(axis.at(ends).tolist()))
    words = {rank: word for word, rank in reversed(list((axis.reading.scale or {}).items()))}
    values = tuple(words.get(knot, knot) for knot in axis.knots.tolist())
    return Encoding(axis.name, values, tuple(axis.places.tolist()), axis.reading.unit)


def fit_axes(columns: Sequence[Column], notes: list[str]) -> tuple[list[Axis], Floats]:
    """The axes of some columns, and each row's point."""
    fitted = [pair for pairs in fit_each(columns, notes) for pair in pairs]
    return [axis for axis, _ in fitted], np.column_stack([places for _, places in fitted])


def fit_each(columns: Sequence[Column], notes: list[str]) -> list[Sequence[tuple[Axis, Floats]]]:
    """For each column its axes, with the rows' places. Lists take what room the other columns leave."""
    fitted: list[Sequence[tuple[Axis, Floats]]] = []
    for place, column in enumerate(columns, 1):
        if column.kind in ("vector", "tags") and column.lists:
            room = MAX_FEATURES - sum(map(len, fitted)) - len(columns) + place
            fitted.append(fit_items(column, column.lists, max(room, 1), notes))
        else:
            fitted.append([fit_axis(column, notes)])
    return fitted


def fit_axis(column: Column, notes: list[str]) -> tuple[Axis, Floats]:
    """The one axis of a column, and the place of each row on it. Lists count as categories."""
    if not column.has_order:
        nominal = _nominal_axis(column, notes)
        return nominal, nominal.place(column, notes)
    values, reading = measure(column, notes)
    known = values[~np.isnan(values)]
    if not len(known):
        raise ValueError(
            f"{column.found[0].at(0)} is not {_expected(reading)}, nor is any cell of its column; "
            f"leave the column out or set columns.{column.found[0].name}=nominal"
        )
    knots, places, spacing = _spacing(known, reading, column)
    if reading.kind == "reversed":
        places, spacing = 1 - places, f"{spacing}, reversed"
    middle = float(np.interp(np.quantile(known, 0.5, method="lower"), knots, places))
    description = _describe(column, reading, knots, spacing)
    if spacing == _STEPS and not reading.scale:
        written = pl.concat([cells.raw for cells in column.found])
        present = np.repeat([cells is not None for cells in column.parts], [len(t) for t in column.tables])
        steps = (written[int(np.argmax(values[present] == knot))] for knot in knots)
        description = f"ordered: {'; '.join(steps)}"
    axis = MeasuredAxis(column.name, reading, knots, places, middle, description)
    return axis, axis.at(values)


def measure(
    column: Column, notes: list[str], reading: Reading | None = None, *, are_ratings: bool = False
) -> tuple[Floats, Reading]:
    """A number for each row, NaN where missing, and how they were read."""
    if reading is None:
        scale = column.scale if column.kind == "ordered" else None
        lenient = column.kind != "ordered" if column.rule else not column.is_asked_for
        reading = Reading(column.kind, scale, lenient=lenient)
    blocks = []
    for table, cells in zip(column.tables, column.parts, strict=True):
        if cells is None:
            notes.append(f"{table.name} has no column {column.name!r}, so it is missing for all its rows")
            blocks.append(np.full(len(table), np.nan))
            continue
        values, reading = _parse(cells, reading, notes)
        unread = cells.present & np.isnan(values)
        # Words in place of a number say that there is none. Unread digits may be a value that gets lost.
        lost = (
            unread if reading.scale else unread & cells.texts.str.contains(r"\d").fill_null(False).to_numpy()
        )
        if lost.any() and not reading.lenient:
            raise ValueError(f"{cells.first(lost)} is not {_expected(reading)}; {_remedy(cells, reading)}")
        cells.note(notes, unread, f"is not {_expected(reading)} and was read as missing")
        cells.note(notes, ~cells.present, "was read as missing")
        if not reading.scale and not reading.unit.startswith(("/", "%")):
            note_codes(cells, values, notes, are_dates=reading.kind == "date", are_ratings=are_ratings)
        blocks.append(values[cells.codes])
    return np.concatenate(blocks), reading


def _parse(cells: Cells, reading: Reading, notes: list[str]) -> tuple[Floats, Reading]:
    if reading.kind == "date":
        return read_dates(cells, notes), reading
    if reading.scale:
        ranks = [rank_in(reading.scale, text) if text else None for text in cells.texts]
        return np.array(ranks, float), reading
    numbers = read_numbers(cells, notes, reading.unit)
    return numbers.values, replace(reading, unit=numbers.unit, banded=reading.banded or numbers.banded)


def _expected(reading: Reading) -> str:
    if reading.kind in NUMBER_KINDS:
        return f"a number in {reading.unit!r}" if reading.unit else "a number"
    return "a date" if reading.kind == "date" else "in a known order"


def _remedy(cells: Cells, reading: Reading) -> str:
    option = f"columns.{cells.name}"
    if reading.kind == "ordered":
        return (
            f"give the order with {option}=ordered:LOW,...,HIGH, name words for no value with read.missing, "
            f"or set {option}=nominal"
        )
    hint = "read.day_first" if reading.kind == "date" else "read.decimal"
    return (
        f"correct it, or set {option}={reading.kind} to read such cells as missing, {option}=nominal to "
        f"read categories, read.skip_rows to drop the row, or {hint} if that is the cause"
    )


def _spacing(known: Floats, reading: Reading, column: Column) -> tuple[Floats, Floats, str]:
    distinct, counts = np.unique(known, return_counts=True)
    if column.rule and column.rule.order:
        distinct = np.arange(float(len(column.rule.order)))
    if len(distinct) == 1:
        return distinct, np.array([0.5]), "one value"
    bands = reading.kind == "number" and reading.banded and len(distinct) <= _MOST_BANDS
    if reading.kind == "ordered" or bands:
        return distinct, np.linspace(0, 1, len(distinct)), _STEPS
    low, high = np.quantile(known, [0.25, 0.75])
    # A long tail: on a linear axis the middle half of the rows would fit into an eighth of it.
    crowded = len(distinct) > 2 and high / 2 - low / 2 < 0.1251 * (distinct[-1] / 2 - distinct[0] / 2)
    if reading.kind == "linear" or not (crowded or reading.kind == "rank"):
        return distinct[[0, -1]], np.array([0.0, 1.0]), "linear"
    ranks = np.cumsum(counts) - counts / 2
    ranks = (ranks - ranks[0]) / (ranks[-1] - ranks[0])
    kept = np.unique(np.searchsorted(ranks, np.linspace(0, 1, _QUANTILES)))
    if len(distinct) <= _QUANTILES:
        kept = np.arange(len(distinct))
    return distinct[kept], ranks[kept], "by rank (long tail)" if crowded else "by rank"


def _describe(column: Column, reading: Reading, knots: Floats, spacing: str) -> str:
    if reading.scale:
        steps: dict[int, list[str]] = {}
        for text in sorted(column.uses):
            if (rank := rank_in(reading.scale, text)) is not None:
                steps.setdefault(rank, []).append(text)
        return "ordered: " + " < ".join(" = ".join(steps[rank]) for rank in sorted(steps))
    if reading.kind == "date":
        first, last = knots[[0, -1]].astype("datetime64[s]").astype("datetime64[D]")
        return f"date: {first} to {last}, {spacing}"
    low, high = knots[[0, -1]] * (100 if reading.unit == "%" else 1)
    return f"number: {low:,.7g} to {high:,.7g}{f' ({reading.unit})' if reading.unit else ''}, {spacing}"


def _nominal_axis(column: Column, notes: list[str]) -> NominalAxis:
    uses: Counter[str] = Counter()
    for table, cells in zip(column.tables, column.parts, strict=True):
        if cells is None:
            notes.append(f"{table.name} has no column {column.name!r}, so it is missing for all its rows")
            uses[""] += len(table)
            continue
        cells.note(notes, ~cells.present, "was read as missing")
        respelt = cells.present & ~cells.texts.is_first_distinct().to_numpy()
        cells.note(notes, respelt, "was joined with another spelling of its category")
        for text, rows in zip(cells.texts.fill_null(""), np.bincount(cells.codes).tolist(), strict=True):
            uses[text] += rows
    if not column.rule and column.lists and not column.lists.is_sure:
        notes.append(
            f"column {column.name!r} may hold lists; columns.{column.name}=tags gives each tag an axis"
        )
    order = sorted(uses, key=lambda text: (-uses[text], text))
    places = np.linspace(0, 1, len(order)).tolist() if len(order) > 1 else [0.5]
    examples = "; ".join([*(text[:40] or "(missing)" for text in order[:3]), *["..."] * (len(order) > 3)])
    description = f"nominal, {len(order):,} {'category' if len(order) == 1 else 'categories'}: {examples}"
    return NominalAxis(column.name, dict(zip(order, places, strict=True)), description)
