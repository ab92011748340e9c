"""From the columns of a catalogue to its ``CourseTable``, and the same for rows that are added later."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from mooc_bandit_env.catalog import CourseTable, Titles
from mooc_bandit_env.checks import counted
from mooc_bandit_env.columns import Column, columns_of, find_column, measure
from mooc_bandit_env.compiled import Floats, Ints
from mooc_bandit_env.features import MAX_AXES, Encoder, why_unusable
from mooc_bandit_env.listings.roles import (
    CatalogRequest,
    ColumnRoles,
    assign_roles,
    detect_title,
    read_catalog,
)
from mooc_bandit_env.tables import (
    Reader,
    Table,
    TableError,
    cached_for_files,
    fold,
    fold_name,
    fork_safe,
    readable,
    some_of,
)

_MAX_UNITS = 1_024
_FIT_FOR_A_SPARE_AXIS = (None, "one value only", "mostly empty")
"""The few rows that bring a feature may all have the same value of it."""


def load_courses(catalog: Any, features: str | Sequence[str] | None = None, **options: Any) -> CourseTable:
    """Read a catalogue. The arguments are those of ``MOOCCourseEnv``."""
    return _cached_load(sources_of(catalog), CatalogRequest.of(features, **options))


def sources_of(catalog: Any) -> tuple[Any, ...]:
    """The one or more tables that ``catalog`` stands for."""
    if not isinstance(catalog, list | tuple) or not catalog:
        return (catalog,)
    first, lists = catalog[0], (list, tuple, np.ndarray)
    if isinstance(first, Mapping) and not all(isinstance(cells, lists) for cells in first.values()):
        return (catalog,)
    if len(catalog) > _MAX_UNITS:
        raise ValueError(f"catalog has {len(catalog):,} tables and the limit is {_MAX_UNITS:,}")
    return tuple(catalog)


@fork_safe
def _load(sources: tuple[Any, ...], request: CatalogRequest) -> CourseTable:
    reader = Reader(request.options)
    return build_courses(assign_roles(read_catalog(sources, reader), request), reader)


_cached_load = cached_for_files(_load)


def build_courses(roles: ColumnRoles, reader: Reader) -> CourseTable:
    """Encode a catalogue, and finish the reading."""
    if not roles.features:
        raise TableError(
            f"{roles.tables[0].name} has no column that would make a feature, only titles, ids, links, "
            "free text or single values; name the columns to use with features"
        )
    if roles.quality and not roles.quality.has_order:
        raise TableError(
            roles.quality.cells.at(0),
            "is no rating; quality needs numbers, or an order from worst to best, as in "
            f"columns.{roles.quality.cells.name}=ordered:LOW,...,HIGH",
        )
    encoder, blocks = Encoder.fit(roles.features, most_axes=MAX_AXES)
    units, unit_names = _units_of(roles)
    layout = CatalogLayout(
        roles.request,
        encoder,
        frozenset(
            column.name for column in roles.features if None in column.parts or column is roles.quality
        ),
        sum(each.shape[1] for each in blocks[: roles.features.index(roles.quality)])
        if roles.quality
        else None,
        unit_names,
        0 if units is None else int(np.bincount(units).argmin()),
        frozenset(fold_name(name) for table in roles.tables for name in table.frame.columns),
    )
    launch = _launch_times(roles.launch) if roles.launch else None
    return layout.table(blocks, launch, units, titles_of(roles.tables, roles.title), reader.finish())


@dataclass(frozen=True)
class CatalogLayout:
    """What a catalogue fixed. Later rows may lack the ``optional`` columns."""

    request: CatalogRequest
    encoder: Encoder
    optional: frozenset[str]
    quality_axis: int | None
    unit_names: tuple[str, ...]
    smallest_unit: int
    seen: frozenset[str]
    """The folded names of the catalogue's columns. Only others take a spare axis."""
    spares: tuple[Encoder, ...] = ()
    """The spare axes that later rows have put to use."""

    @fork_safe
    def encode(self, rows: Any) -> CourseTable:
        """Further rows as a table of their own."""
        table = Reader(self.request.options.for_later_tables()).read(rows, "the new rows")
        if lacking := [
            name for name in self.encoder.names if not table.find(name) and name not in self.optional
        ]:
            unknown = [name for name in table.frame.columns if fold_name(name) not in self.seen]
            hint = "".join(
                f" (is {name!r} a misspelling?)" for name in get_close_matches(lacking[0], unknown, 1)
            )
            raise TableError(
                f"{table.name} must have every feature of the catalogue, and there is no "
                f"{' or '.join(map(repr, lacking[:10]))} among {some_of(table.frame.columns)}{hint}; add "
                "what is missing, with an empty cell or None where a value is not known"
            )
        title = (self.request.title and find_column([table], self.request.title)) or detect_title([table])
        names = [*self.encoder.names, *(name for each in self.spares for name in each.names)]
        names += [title.name] if title else []
        names += [self.request.platform or "platform"] * bool(self.unit_names)
        used, spares, unused = set(map(table.find, names)), list(self.spares), []
        for column in (column for column in columns_of(table) if column.name not in used):
            is_new = len(spares) < self.request.spare_features and fold_name(column.name) not in self.seen
            if is_new and why_unusable(column) in _FIT_FOR_A_SPARE_AXIS:
                spares.append(Encoder.fit([column], most_axes=1)[0])
                table.note(f"{column.name!r} is a new feature, on which earlier courses have 0")
            else:
                unused.append(column.name)
        if unused:
            table.note(
                f"columns that are no feature of the catalogue are not used: {some_of(unused)}; "
                "spare_features keeps axes for new ones"
            )
        blocks = [self.encoder.transform(table), *(_on_spare_axis(each, table) for each in spares)]
        units, titles = self._units(table), titles_of([table], title)
        return replace(self, spares=tuple(spares)).table(blocks, None, units, titles, table.notes)

    def table(
        self,
        blocks: list[Floats],
        launch: Floats | None,
        units: Ints | None,
        titles: Titles,
        notes: Sequence[object],
    ) -> CourseTable:
        """The table of rows with these blocks of coordinates."""
        spare = self.request.spare_features
        idle = [f"spare {number + 1}" for number in range(len(self.spares), spare)]
        names = (*(axis.name for each in (self.encoder, *self.spares) for axis in each.axes), *idle)
        points, texts = (
            np.hstack([*blocks, np.zeros((len(titles), len(idle)))]),
            tuple(dict.fromkeys(map(str, notes))),
        )
        return CourseTable(
            points, names, self.quality_axis, launch, units, self.unit_names, titles, texts, self, spare
        )

    def _units(self, table: Table) -> Ints | None:
        """A row's unit is named by its platform or by its file. The number of units never changes."""
        if not self.unit_names:
            return None
        known = {fold(name): unit for unit, name in enumerate(self.unit_names)}
        if column := find_column([table], self.request.platform or "platform"):
            units = np.array([known.get(text or "(none)", -1) for text in column.cells.categories])[
                column.cells.codes
            ]
        else:
            found = (known[fold(name)] for name in _labels(table) if fold(name) in known)
            units = np.full(len(table), next(found, -1))
        if strays := int((units < 0).sum()):
            smallest = self.unit_names[self.smallest_unit]
            table.note(f"{counted(strays, 'row')} of no known platform joined {smallest!r}")
        return np.where(units < 0, self.smallest_unit, units).astype(np.int64)


def _on_spare_axis(encoder: Encoder, table: Table) -> Floats:
    """0 is for courses that lack the feature, so its values keep clear of that."""
    column = find_column([table], encoder.names[0])
    if column is None:
        return np.zeros((len(table), 1))
    return np.where(column.cells.is_named[:, None], 0.25 + 0.75 * encoder.transform(table), 0)


def _launch_times(column: Column) -> Floats:
    """A column of dates, or of any values with an order, as numbers; NaN where missing."""
    column.honour("date", "number", "ordered")
    times = measure(column)[0] if column.has_order else None
    if times is None or np.isnan(times).all():
        raise TableError(
            column.cells.at(0),
            "is not a date; launch needs dates such as 2024-01-31, numbers, or an order, as in "
            f"columns.{column.cells.name}=ordered:FIRST,...,LAST",
        )
    return times


def titles_of(tables: Sequence[Table], column: Column | None) -> Titles:
    """The title of every row. A row without one is named by its number."""
    titles = []
    for table, cells in zip(tables, column.parts if column else [None] * len(tables), strict=True):
        pairs = zip(cells.raw.to_list() if cells else [None] * len(table), table.rows.tolist(), strict=True)
        titles += [(readable(text) if text else f"row {row}").encode() for text, row in pairs]
    return Titles(b"".join(titles), np.fromiter(map(len, titles), np.int64))


def _units_of(roles: ColumnRoles) -> tuple[Ints | None, tuple[str, ...]]:
    tables, files = roles.tables, _file_labels(roles.tables)
    if roles.platform is None:
        units = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
        return (units, files) if len(tables) > 1 else (None, ())
    keys, spellings = [], Counter[tuple[str, str]]()
    for table, file, cells in zip(tables, files, roles.platform.parts, strict=True):
        if cells is None:
            table.note(f"it has no column {roles.platform.name!r}, so its platform is {file!r}")
            pairs, codes = [(fold(file), file)], np.zeros(len(table), np.int64)
        else:
            cells.note(
                np.array([not key for key in cells.categories]),
                "names no platform and went to the unit '(none)'",
            )
            both = zip(cells.categories, cells.distinct, strict=True)
            pairs, codes = (
                [(key, readable(cell)) if key else ("(none)",) * 2 for key, cell in both],
                cells.codes,
            )
        keys.append(np.array([key for key, _ in pairs], object)[codes])
        for pair, rows in zip(pairs, np.bincount(codes).tolist(), strict=True):
            spellings[pair] += rows
    names = dict(sorted(spellings, key=lambda pair: (-spellings[pair], pair))[::-1])
    if len(names) > _MAX_UNITS:
        raise TableError(
            f"column {roles.platform.name!r} has {len(names):,} platforms and the limit is {_MAX_UNITS:,}; "
            "choose a coarser column"
        )
    numbers = {key: unit for unit, key in enumerate(sorted(names))}
    return np.array([numbers[key] for key in np.concatenate(keys)]), tuple(map(names.__getitem__, numbers))


def _labels(table: Table) -> tuple[str, ...]:
    path = Path(table.name).resolve()
    return path.stem, path.parent.name, path.name, str(path)


def _file_labels(tables: Sequence[Table]) -> tuple[str, ...]:
    """The shortest names that tell the files apart: ``edx`` for ``edx/courses.csv``."""
    for labels in zip(*map(_labels, tables), strict=True):
        if len({label.casefold() for label in labels}) == len(tables):
            return labels
    raise ValueError("catalog names the same file twice; name each once")
