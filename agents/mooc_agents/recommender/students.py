"""A platform's table of students: what their features mean, and who has which."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mooc_agents.logs import feature_columns
from mooc_bandit_env.columns import Column, Key, columns_of, holds_ids, id_text, may_be_ids
from mooc_bandit_env.compiled import Singles
from mooc_bandit_env.features import Encoder, names_people, why_unusable
from mooc_bandit_env.tables import Table, fold_name, is_named_as_id


@dataclass(frozen=True, eq=False)
class Students:
    encoder: Encoder
    ids: Mapping[str, Sequence[str | None]]
    """The columns by which a log may name students. Without any, no row is kept."""
    points: Singles
    _indices: dict[tuple[str, ...], dict[tuple[str, ...], int | None]] = field(default_factory=dict)

    def point_of(self, record: Mapping[Any, Any]) -> Singles | None:
        """Return the point of the student who has all the ids in ``record``, if the table has one."""
        given = {fold_name(str(key)): value for key, value in record.items() if value is not None}
        ids = {name: _id_text(given[fold_name(name)]) for name in self.ids if fold_name(name) in given}
        row = self._index(tuple(ids)).get(tuple(ids.values()))
        return None if row is None else self.points[row]

    def _index(self, names: tuple[str, ...]) -> dict[tuple[str, ...], int | None]:
        """Return the last row of each id in these columns, or None if it is part of several students' ids."""
        if names not in self._indices:
            rows: dict[tuple[str, ...], int | None] = {}
            for row, cells in enumerate(zip(*(self.ids[name] for name in names), strict=True)):
                if None in cells:
                    continue
                id_ = tuple(map(_id_text, cells))
                if id_ not in rows or len(names) == len(self.ids):
                    rows[id_] = row
                elif rows[id_] is not None and (self.points[rows[id_]] != self.points[row]).any():
                    rows[id_] = None
            self._indices[names] = rows
        return self._indices[names]


def _id_text(id_: object) -> str:
    return id_text(id_).removesuffix(".0")


NO_STUDENTS = Students(Encoder(), {}, np.empty((0, 0), np.float32))


def read_students(table: Table, student_id: Any, features: Any) -> Students:
    found = [column.name for column in columns_of(table) if student_id is None and _names_students(column)]
    ids = Key.named(table, student_id or found).columns if student_id or found else []
    encoder, points = fit_encoder(table, "student", features, [*ids, *table.roles.values()])
    return Students(
        encoder, {name: table.frame[name].to_list() for name in ids}, points if ids else points[:0]
    )


def fit_encoder(table: Table, noun: str, named: Any, others: Sequence[str]) -> tuple[Encoder, Singles]:
    """Return the encoder of a table of students or courses, and the points of its rows."""
    encoder, blocks = Encoder.fit(feature_columns(noun, [table], named, others))
    encoder.check_width(noun, f"{noun}_features=")
    if not blocks:
        table.note(f"the {noun}s have no features; {noun}_features= names columns to use")
    return encoder, np.hstack([np.empty((len(table), 0)), *blocks], dtype=np.float32)


def _names_students(column: Column) -> bool:
    if column.rule and not column.is_skipped:
        return False
    if is_named_as_id(column.name):
        return may_be_ids(column.cells) or names_people(column)
    is_numbered = why_unusable(column) in ("an id", "no name")
    return len(column.tables[0]) > 9 and holds_ids(column) and (column.kind == "nominal" or is_numbered)
