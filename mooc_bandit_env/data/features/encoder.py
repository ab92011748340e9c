"""From the columns of a catalogue to its ``CourseTable``, and the same encoding for later rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mooc_bandit_env.catalog import CourseTable, Titles
from mooc_bandit_env.checks import counted
from mooc_bandit_env.data.features.axes import Axis, fit_axis, fit_each, measure
from mooc_bandit_env.data.features.choosing import some_of
from mooc_bandit_env.data.features.column_roles import ColumnRoles, detect_title
from mooc_bandit_env.data.features.items import ItemAxis
from mooc_bandit_env.data.features.request import Request
from mooc_bandit_env.data.reading.cells import Floats, folded, readable
from mooc_bandit_env.data.reading.columns import Column, find_column
from mooc_bandit_env.data.reading.forks import fork_safe
from mooc_bandit_env.data.reading.options import MAX_UNITS, fold
from mooc_bandit_env.data.reading.sources import read_table
from mooc_bandit_env.data.reading.table import TextTable

Units = NDArray[np.int64]
_FIT_FOR_A_SPARE_AXIS = (None, "one value only", "mostly empty")
"""The few rows that bring a feature may all have the same value of it."""


@dataclass(frozen=True)
class Encoder:
    """What a catalogue fixed. Later rows may lack the ``optional`` columns."""

    request: Request
    axes: tuple[Axis, ...]
    optional: frozenset[str]
    quality_axis: int | None
    unit_names: tuple[str, ...]
    smallest_unit: int
    seen: frozenset[str]
    """The folded names of the catalogue's columns. Only others take a spare axis."""
    taken: tuple[Axis, ...] = ()
    """The spare axes that later rows have put to use."""

    @fork_safe
    def encode(self, rows: Any) -> CourseTable:
        """Further rows as a table of their own."""
        notes: list[str] = []
        table = read_table(rows, replace(self.request.options, skip_rows=()), notes, "the new rows")
        names = [axis.column if isinstance(axis, ItemAxis) else axis.name for axis in self.axes]
        columns = {name: find_column([table], name, self.request.rules) for name in names}
        if lacking := [name for name, column in columns.items() if not column and name not in self.optional]:
            unknown = [name for name in table.frame.columns if fold(name) not in self.seen]
            hint = "".join(
                f" (is {name!r} a misspelling?)" for name in get_close_matches(lacking[0], unknown, 1)
            )
            raise ValueError(
                f"{table.name} must have every feature of the catalogue, and there is no "
                f"{' or '.join(map(repr, lacking[:10]))} among {some_of(table.frame.columns)}{hint}; add "
                "what is missing, with an empty cell or None where a value is not known"
            )
        places = []
        for axis, name in zip(self.axes, names, strict=True):
            places.append(axis.place(columns[name] or Column(name, [table], [None], None), notes))
        title = find_column([table], self.request.title) if self.request.title else None
        title = title or detect_title([table])
        units = self._units(table, notes)
        names += [title.name] if title else []
        names += [self.request.platform or "platform"] * bool(self.unit_names)
        encoder = self._with_new_columns(table, names, notes)
        places += [_on_spare_axis(axis, table, self.request, notes) for axis in encoder.taken]
        used = {table.find(name) for name in (*names, *(axis.name for axis in encoder.taken))}
        if unused := [name for name in table.frame.columns if name not in used]:
            notes.append(
                f"{table.name}: columns that are no feature of the catalogue are not used: {some_of(unused)}"
                "; spare_features keeps axes for new ones"
            )
        return encoder.table(places, None, units, titles_of([table], title), notes)

    def _with_new_columns(self, table: TextTable, used: Sequence[str], notes: list[str]) -> "Encoder":
        taken, known = list(self.taken), self.seen | {fold(name) for name in used}
        for name in table.frame.columns:
            is_new = fold(name) not in known | {fold(axis.name) for axis in taken}
            if is_new and len(taken) < (self.request.spare_features or 0):
                column = find_column([table], name, self.request.rules)
                if column and column.flaw in _FIT_FOR_A_SPARE_AXIS:
                    taken.append(fit_axis(column, [])[0])
                    notes.append(f"{table.name}: {name!r} is a new feature, on which earlier courses have 0")
        return replace(self, taken=tuple(taken))

    def table(
        self,
        places: list[Floats],
        launch: Floats | None,
        units: Units | None,
        titles: Titles,
        notes: list[str],
    ) -> CourseTable:
        """The table of rows that this encoder placed."""
        spare = self.request.spare_features or 0
        idle = [f"spare {number + 1}" for number in range(len(self.taken), spare)]
        names = (*(axis.name for axis in (*self.axes, *self.taken)), *idle)
        places = [*places, *(np.zeros(len(places[0])) for _ in idle)]
        points, unique_notes = np.column_stack(places), tuple(dict.fromkeys(notes))
        return CourseTable(
            points,
            names,
            self.quality_axis,
            launch,
            units,
            self.unit_names,
            titles,
            unique_notes,
            self,
            spare,
        )

    def _units(self, table: TextTable, notes: list[str]) -> Units | None:
        """A row's unit is named by its platform or by its file. The number of units never changes."""
        if not self.unit_names:
            return None
        known = {name: unit for unit, name in enumerate(folded(self.unit_names))}
        if column := find_column([table], self.request.platform or "platform"):
            cells = column.found[0]
            units = np.array([known.get(text or "(none)", -1) for text in cells.texts])[cells.codes]
        else:
            path = Path(table.name)
            names = folded([path.stem, path.name, path.resolve().parent.name, str(path.resolve())])
            units = np.full(len(table), next((known[name] for name in names if name in known), -1))
        if strays := int((units < 0).sum()):
            smallest = self.unit_names[self.smallest_unit]
            notes.append(f"{table.name}: {counted(strays, 'row')} of no known platform joined {smallest!r}")
        return np.where(units < 0, self.smallest_unit, units).astype(np.int64)


def _on_spare_axis(axis: Axis, table: TextTable, request: Request, notes: list[str]) -> Floats:
    """0 is for courses that lack the feature, so its values keep clear of that."""
    column = find_column([table], axis.name, request.rules)
    if column is None:
        return np.zeros(len(table))
    cells = column.found[0]
    return (0.25 + 0.75 * axis.place(column, notes)) * cells.present[cells.codes]


def build_courses(roles: ColumnRoles, notes: list[str]) -> CourseTable:
    """Encode a catalogue."""
    if not roles.features:
        raise ValueError(
            f"{roles.tables[0].name} has no column that would make a feature, only titles, ids, links, "
            "free text or single values; name the columns to use with features"
        )
    if roles.quality and not roles.quality.has_order:
        cells = roles.quality.found[0]
        raise ValueError(
            f"{cells.at(0)} is no rating; quality needs numbers, or an order from worst to best, "
            f"as in columns.{cells.name}=ordered:LOW,...,HIGH"
        )
    groups = fit_each(roles.features, notes)
    fitted = [pair for group in groups for pair in group]
    units, unit_names = _units_of(roles, notes)
    partial = {column.name for column in roles.features if None in column.parts or column is roles.quality}
    encoder = Encoder(
        roles.request,
        tuple(axis for axis, _ in fitted),
        frozenset(partial),
        sum(map(len, groups[: roles.features.index(roles.quality)])) if roles.quality else None,
        unit_names,
        0 if units is None else int(np.bincount(units).argmin()),
        frozenset(fold(name) for table in roles.tables for name in table.frame.columns),
    )
    launch = _launch_times(roles.launch, notes) if roles.launch else None
    titles = titles_of(roles.tables, roles.title)
    return encoder.table([places for _, places in fitted], launch, units, titles, notes)


def _launch_times(column: Column, notes: list[str]) -> Floats:
    """A column of dates, or of any values with an order, as numbers; NaN where missing."""
    times = measure(column, notes)[0] if column.has_order else None
    if times is None or np.isnan(times).all():
        cells = column.found[0]
        raise ValueError(
            f"{cells.at(0)} is not a date; launch needs dates such as 2024-01-31, numbers, "
            f"or an order, as in columns.{cells.name}=ordered:FIRST,...,LAST"
        )
    return times


def titles_of(tables: Sequence[TextTable], column: Column | None) -> Titles:
    """The title of every row. A row without one is named by its number."""
    blocks = []
    for place, table in enumerate(tables):
        cells = column.parts[place] if column else None
        texts = readable(cells.raw) if cells else pl.Series([None] * len(table), dtype=pl.String)
        if texts.has_nulls():
            texts = texts.zip_with(texts.is_not_null(), "row " + pl.Series(table.rows).cast(pl.String))
        blocks.append(texts)
    titles = pl.concat(blocks)
    return Titles(titles.str.join("").item().encode(), titles.str.len_bytes().to_numpy())


def _units_of(roles: ColumnRoles, notes: list[str]) -> tuple[Units | None, tuple[str, ...]]:
    tables, files = roles.tables, _file_labels(roles.tables)
    if roles.platform is None:
        units = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
        return (units, files) if len(tables) > 1 else (None, ())
    keys, spellings = [], []
    for table, file, cells in zip(tables, files, roles.platform.parts, strict=True):
        if cells is None:
            notes.append(f"{table.name} has no column {roles.platform.name!r}, so its platform is {file!r}")
            keys.append(folded([file]).new_from_index(0, len(table)))
            spellings.append(pl.Series([file]).new_from_index(0, len(table)))
        else:
            cells.note(notes, ~cells.present, "names no platform and went to the unit '(none)'")
            keys.append(cells.texts.fill_null("(none)").gather(cells.codes))
            spellings.append(
                readable(cells.distinct).set(cells.texts.is_null(), "(none)").gather(cells.codes)
            )
    rows = pl.DataFrame({"key": pl.concat(keys), "name": pl.concat(spellings)})
    names = rows.group_by("key").agg(pl.col("name").mode().min()).sort("key")
    if len(names) > MAX_UNITS:
        raise ValueError(
            f"column {roles.platform.name!r} has {len(names):,} platforms and the limit is {MAX_UNITS:,}; "
            "choose a coarser column"
        )
    return rows["key"].rank("dense").to_numpy().astype(np.int64) - 1, tuple(names["name"])


def _file_labels(tables: Sequence[TextTable]) -> tuple[str, ...]:
    """The shortest names that tell the files apart: ``edx`` for ``edx/courses.csv``."""
    paths = [Path(table.name).resolve() for table in tables]
    for labels in zip(*((path.stem, path.parent.name, path.name, str(path)) for path in paths), strict=True):
        if len({label.casefold() for label in labels}) == len(paths):
            return labels
    raise ValueError("catalog names the same file twice; name each once")
