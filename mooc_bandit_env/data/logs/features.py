"""The features of the students, or of the courses, from a log and its side table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from mooc_bandit_env.compiled import Floats, Ints
from mooc_bandit_env.data.features.axes import Axis, fit_each
from mooc_bandit_env.data.features.choosing import all_columns, choose_features, title_of
from mooc_bandit_env.data.joining import Key
from mooc_bandit_env.data.logs.ids import case_matters, look_up, side_key, take
from mooc_bandit_env.data.reading.columns import Column, Rules, column_named, find_column, no_column
from mooc_bandit_env.data.reading.options import MAX_FEATURES, listed
from mooc_bandit_env.data.reading.table import TextTable


@dataclass(frozen=True)
class FeatureSource:
    """The students or the courses of a log. ``side_rows`` has each log row's row of ``side``, or -1."""

    noun: str
    log: TextTable
    key: Sequence[str]
    rules: Rules
    side: TextTable | None = None
    side_rows: Ints | None = None
    match_case: bool = False
    side_key: Sequence[str] = ()

    @property
    def ids(self) -> pl.Series:
        """Each row's id, as it is compared."""
        return Key.named(self.log, self.key).folded(self.match_case)

    def joined(self, side: TextTable | None, notes: list[str]) -> "FeatureSource":
        """These features with a side table, cut down to the rows that the log mentions."""
        if not self.key:
            return self
        own = Key.named(self.log, self.key)
        if side is None:
            return replace(self, match_case=case_matters(own, None, notes))
        other = side_key(own, side, self.key, self.noun, notes)
        match_case = case_matters(own, other, notes)
        rows = look_up(own, other, self.noun, notes, match_case=match_case)
        used = np.unique(rows[rows >= 0])
        places, names = np.where(rows < 0, -1, np.searchsorted(used, rows)), [p.name for p in other.parts]
        return replace(self, side=take(side, used), side_rows=places, match_case=match_case, side_key=names)

    def named(self, names: str) -> list[Column]:
        """The user's features, each from the side table if it is there and else from the log."""
        tables = [table for table in (self.side, self.log) if table is not None]
        wanted = listed(f"--{self.noun}-features", names)
        if not 0 < len(wanted) <= MAX_FEATURES:
            raise ValueError(f"--{self.noun}-features must name 1 to {MAX_FEATURES} columns")
        columns: list[Column] = []
        for name in wanted:
            column = next(filter(None, (find_column([table], name, self.rules) for table in tables)), None)
            if column is None:
                raise no_column(tables, name)
            if any(column.name == earlier.name for earlier in columns):
                raise ValueError(f"--{self.noun}-features names {name!r} twice; name it once")
            columns.append(replace(column, is_asked_for=True))
        return columns

    def chosen_from_side(self, notes: list[str]) -> list[Column]:
        """The features that the side table offers."""
        if self.side is None:
            return []
        taken = [column_named([self.side], name) for name in (*self.side_key, title_of(self.side)) if name]
        return choose_features(all_columns([self.side], self.rules, taken), notes)

    def encode(self, columns: Sequence[Column], rows: Ints, notes: list[str]) -> tuple[list[Axis], Floats]:
        """The axes, and the point of each of the log's ``rows``."""
        axes, places = [], []
        for column, fitted in zip(columns, fit_each(columns, notes), strict=True):
            side_rows = self.side_rows if column.tables[0] is self.side else None
            for axis, place in fitted:
                axes.append(axis)
                places.append(
                    (place if side_rows is None else np.append(place, axis.missing)[side_rows])[rows]
                )
        return axes, np.column_stack(places)


def first_change(column: Column, ids: Ints, first_rows: Ints) -> int | None:
    """The first row whose value differs from that in the first row with its id, if there is one."""
    cells = column.found[0]
    values = cells.texts.fill_null("").rank("dense").to_numpy()[cells.codes]
    changes = np.flatnonzero(values != values[first_rows][ids])
    return int(changes[0]) if len(changes) else None
