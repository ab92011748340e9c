"""What a log says of each row's event, besides its student, course and reward: when it was, and its id."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from mooc_bandit_env.columns import Column, Key, columns_of, measure
from mooc_bandit_env.compiled import Floats, Ints
from mooc_bandit_env.tables import Table, TableError, words_of

_TIMES = {"time", "timestamp", "ts", "date", "datetime", "day", "when", "at"}
_IDS = {"id", "uuid", "guid"}
_EVENTS = {"event", "impression", "request", "offer", "log", "row", "record", "interaction", "transaction"}
_WITH_TIMES = {"created", "shown", "served", "logged", "offered", "occurred", "on", "utc", "stamp", "unix"}
_EPOCH_SECONDS = 3e8
"""A column called ``time`` holds durations unless its numbers are above this."""
_MOST_AT_ONCE = 50
"""If more rows all have the same second, that is the time of the export."""


class Stamps(NamedTuple):
    times: Floats
    """NaN in all rows, unless most have one. A row that lacks it lies between its neighbours."""
    ids: Ints
    """Each row's id of an event as a negative number, or else its time as a positive one, or else 0."""
    are_fine: bool
    """Whether ``ids`` come from more than a date."""


def read_stamps(table: Table, used: list[str]) -> Stamps:
    """Find the two columns by their names, among those that are not ``used`` otherwise."""
    table = replace(table, notes=[])
    columns = [each for each in columns_of(table) if each.name not in used and not each.is_skipped]
    named = [(column, set(words_of(column.name))) for column in columns]
    timed = (
        _times(each) for each, words in named if words & _TIMES and words <= _TIMES | _EVENTS | _WITH_TIMES
    )
    times = next((found for found in timed if found is not None), np.full(len(table), np.nan))
    for column, words in named:
        # Every file may number its rows from 1.
        if words & _IDS and words <= _IDS | _EVENTS and not Key([cells := column.cells]).counts_rows:
            return Stamps(times, text_hashes(cells.texts)[cells.codes], True)
    known = abs(np.nan_to_num(times))
    return Stamps(times, known.view(np.int64), bool(known[0] > _EPOCH_SECONDS and (known % 3600).any()))


def text_hashes(texts: Sequence[str]) -> Ints:
    """Return a negative number for each text, which no other has, and 0 for an empty one."""
    digests = b"".join(blake2b(text.encode(), digest_size=8).digest() if text else bytes(8) for text in texts)
    hashes: Ints = -abs(np.frombuffer(digests, "<i8") >> 1)
    return hashes


def _times(column: Column) -> Floats | None:
    with suppress(TableError):
        if column.kind in ("date", "number"):
            values, form = measure(column, has_range=True)
            is_duration = words_of(column.name)[-1] == "time" and np.fmin.reduce(values) < _EPOCH_SECONDS
            known = np.flatnonzero(~np.isnan(values))
            if 2 * len(known) > len(values) and not (form.unit or is_duration):
                values = np.interp(np.arange(len(values)), known, values[known])
                is_of_export = len(values) > _MOST_AT_ONCE and not np.ptp(values) and values[0] % 3600
                return None if is_of_export else values
    return None
