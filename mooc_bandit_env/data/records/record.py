"""``RecordReader``: places one record as the reader of tables would, in microseconds.

That reader takes about a millisecond for a column, however few its cells. So plain numbers and dates go
straight to their axis, and any other cell is given to the reader once and then remembered.
"""

import functools
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from difflib import get_close_matches
from typing import Any

import numpy as np
import polars as pl

from mooc_bandit_env.compiled import Singles
from mooc_bandit_env.data.features.axes import Axis, MeasuredAxis
from mooc_bandit_env.data.features.items import ItemAxis
from mooc_bandit_env.data.reading import ReadOptions, TextTable, fork_safe
from mooc_bandit_env.data.reading.options import NUMBER_KINDS, fold
from mooc_bandit_env.data.reading.table import cell_text
from mooc_bandit_env.data.records.encoder import RecordEncoder, column_for

_REMEMBERED_CELLS, _MOST_REMARKS = 4096, 20
_PLAIN_NUMBER, _ISO_DATE = re.compile(r"-?[0-9]+(\.[0-9]+)?"), re.compile(r"\d{4}-\d\d-\d\d([T ].*)?")
_NUMBERS: Any = int, float, np.integer, np.floating, np.bool_
_LISTS = list, tuple, set, frozenset, np.ndarray


class RecordReader:
    """No value in a record raises an error: what cannot be read counts as missing.

    ``remark`` is called, once for each, with the signs that records have the wrong keys.
    """

    def __init__(self, encoder: RecordEncoder, remark: Callable[[str], None]) -> None:
        self._remark, self._remarked = remark, set[str]()
        self._columns = {
            name: _CellReader(name, axes, {**encoder.read, **encoder.conventions.get(name, {})})
            for name, axes in encoder.columns.items()
        }
        self._column_of_axis = [name for name, axes in encoder.columns.items() for _ in axes]

    def places(self, record: Mapping[Any, Any]) -> Singles:
        """Return the record's place on each axis. Its keys match whatever their case and spaces."""
        if not all(name in record for name in self._columns):
            given = {fold(str(key)): value for key, value in record.items()}
            self._check_keys(given)
            record = {name: record.get(name, given.get(fold(name))) for name in self._columns}
        return np.array([place for name, read in self._columns.items() for place in read(record[name])], "f4")

    def lacking(self, record: Mapping[Any, Any]) -> list[bool]:
        """Return for each axis whether the record has no key for it, or nothing if it has every key."""
        absent = {name for name in self._columns if name not in record}
        if not absent:
            return []
        keys = {fold(str(key)) for key in record}
        return [name in absent and fold(name) not in keys for name in self._column_of_axis]

    def _check_keys(self, given: Mapping[str, Any]) -> None:
        names = {fold(name): name for name in self._columns}
        for key in given.keys() - names.keys() - self._remarked:
            if len(self._remarked) < _MOST_REMARKS:
                self._remarked.add(key)
                for name in get_close_matches(key, names.keys() - given.keys(), 1, 0.7):
                    self._remark(f"a record has {key!r} but no {names[name]!r}, so that value is not used")


class _CellReader:
    """Gives the places of a cell of one column."""

    def __init__(self, name: str, axes: tuple[Axis, ...], read: Mapping[str, Any]) -> None:
        self._axes, options = axes, ReadOptions.of(read)
        self._read = functools.lru_cache(_REMEMBERED_CELLS)(
            functools.partial(_read_cell, name, axes, options)
        )
        self._has_points = options.decimal != ","
        codes = (word.rpartition(":")[2] for word in options.missing)
        self._codes = {float(code) for code in codes if _PLAIN_NUMBER.fullmatch(code)}
        self._has_missing_words = bool(options.missing)

    def __call__(self, cell: Any) -> list[float]:
        axis = self._axes[0]
        if cell is None:
            return [each.missing for each in self._axes]
        if isinstance(axis, MeasuredAxis) and (value := self._plain_value(axis, cell)) is not None:
            return [min(max(float(np.interp(value, axis.knots, axis.places)), 0.0), 1.0)]
        if isinstance(axis, ItemAxis) and (places := self._list_places(axis, cell)):
            return places
        return self._read(cell_text(cell), isinstance(cell, (*_NUMBERS, timedelta)))

    def _plain_value(self, axis: MeasuredAxis, cell: Any) -> float | None:
        """Return a number, or a date in seconds, if there is only one way to read it."""
        try:
            if axis.reading.kind == "date" and not self._has_missing_words:
                if isinstance(cell, date | str) and _ISO_DATE.fullmatch(text := str(cell)):
                    moment = datetime.fromisoformat(text)
                    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
            elif axis.reading.kind in NUMBER_KINDS and not re.fullmatch(r"%|/\d+", axis.reading.unit):
                is_plain = isinstance(cell, str) and self._has_points and _PLAIN_NUMBER.fullmatch(cell)
                if is_plain or isinstance(cell, _NUMBERS):
                    value = float(cell)
                    return value if abs(value) < np.inf and value not in self._codes else None
        except (ValueError, OverflowError):
            pass
        return None

    def _list_places(self, axis: ItemAxis, cell: Any) -> list[float] | None:
        """A list seldom comes twice, so its items are read one by one."""
        if axis.lists.kind == "tags" and isinstance(cell, str) and not re.search(r"[\[({]", cell):
            cell = cell.split(axis.lists.separator)
        if not isinstance(cell, _LISTS) or not getattr(cell, "ndim", 1) or not len(cell):
            return None
        if axis.lists.kind == "tags":
            return [
                max(places) for places in zip(*(self._read(str(tag), False) for tag in cell), strict=True)
            ]
        if len(cell) != axis.lists.size or not all(isinstance(x, _NUMBERS) and abs(x) < 1e300 for x in cell):
            return None
        pairs = zip(self._axes, cell, strict=False)
        return [float(each.at(np.array(value, float))) for each, value in pairs if isinstance(each, ItemAxis)]


@fork_safe
def _read_cell(
    name: str, axes: tuple[Axis, ...], options: ReadOptions, text: str | None, is_number: bool
) -> list[float]:
    text = (text or "").encode(errors="replace").decode().strip()
    frame = pl.Series(name, [text or None], pl.String).to_frame()
    options = replace(options, decimal=".") if is_number else options
    column = column_for(axes[0], TextTable("a record", frame, np.ones(1, np.int64), options))
    try:
        return [float(axis.place(column, [])[0]) for axis in axes]
    except ValueError:
        return [axis.missing for axis in axes]
