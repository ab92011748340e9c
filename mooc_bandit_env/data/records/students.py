"""A platform's table of students: what their features mean, and who has which."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mooc_bandit_env.compiled import Singles
from mooc_bandit_env.data.joining import holds_ids, is_named_as_id, may_be_ids
from mooc_bandit_env.data.reading import Column, Rules, TextTable, column_named, columns_of, listed, words_of
from mooc_bandit_env.data.reading.options import fold
from mooc_bandit_env.data.records.encoder import RecordEncoder, fit_encoder

_PEOPLE = {"student", "user", "learner", "pupil", "person", "participant"}


@dataclass(frozen=True, eq=False)
class Students:
    encoder: RecordEncoder
    ids: Mapping[str, Sequence[str | None]]
    """The columns by which a log may name students. Without any, no row is kept."""
    places: Singles
    _indices: dict[tuple[str, ...], dict[tuple[str, ...], int | None]] = field(default_factory=dict)

    def places_of(self, record: Mapping[Any, Any]) -> Singles | None:
        """Return the places of the student who has all the ids in ``record``, if the table has one."""
        given = {fold(str(key)): value for key, value in record.items() if value is not None}
        ids = {name: _id_text(given[fold(name)]) for name in self.ids if fold(name) in given}
        row = self._index(tuple(ids)).get(tuple(ids.values()))
        return None if row is None else self.places[row]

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
                elif rows[id_] is not None and (self.places[rows[id_]] != self.places[row]).any():
                    rows[id_] = None
            self._indices[names] = rows
        return self._indices[names]


def _id_text(id_: object) -> str:
    return str(id_).strip().removesuffix(".0")


NO_STUDENTS = Students(RecordEncoder((), {}, {}), {}, np.empty((0, 0), np.float32))


def read_students(
    table: TextTable, student_id: Any, features: Any, rules: Rules, notes: list[str]
) -> Students:
    ids = _id_columns(table, student_id, rules)
    others = [*ids, *(column_named([table], name) for name in table.roles.values())]
    encoder, places = fit_encoder(table, "student", features, others, rules, notes)
    texts = {column.name: column.found[0].raw.to_list() for column in ids}
    return Students(encoder, texts, places if ids else places[:0])


def _id_columns(table: TextTable, student_id: Any, rules: Rules) -> list[Column]:
    """Return the columns that the user names, or else all that seem to name the students."""
    if student_id is not None:
        names = (student_id,) if table.find(str(student_id)) else listed("student_id", student_id)
        return [column_named([table], name) for name in names]
    return [column for column in columns_of(table, rules) if _names_students(column)]


def _names_students(column: Column) -> bool:
    if column.rule and not column.is_skipped:
        return False
    if not is_named_as_id(column.name):
        return len(column.tables[0]) > 9 and holds_ids(column) and not (column.lists and column.lists.is_sure)
    # In a table with several rows for a student, such as a log, the ids repeat.
    words = set(words_of(column.name)) - {"id"}
    return may_be_ids(column.found[0]) or (bool(words) and words <= _PEOPLE and len(column.uses) > 2)
