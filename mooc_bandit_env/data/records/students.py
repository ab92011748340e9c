"""A platform's table of students: what their features mean, and who has which."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mooc_bandit_env.compiled import Singles
from mooc_bandit_env.data.joining import holds_ids, is_named_as_id, may_be_ids
from mooc_bandit_env.data.reading import Column, Rules, TextTable, column_named, columns_of, listed, words_of
from mooc_bandit_env.data.records.encoder import RecordEncoder, fit_encoder

_PEOPLE = {"student", "user", "learner", "pupil", "person", "participant"}


@dataclass(frozen=True, eq=False)
class Students:
    encoder: RecordEncoder
    ids: Mapping[str, Sequence[str | None]]
    """The columns by which a log may name students. Without any, no row is kept."""
    places: Singles

    def places_of(self, record: Mapping[Any, Any]) -> Singles | None:
        """Return the places of the student whose id is in ``record``, if the table has that student."""
        for name, rows in self._rows.items():
            if (row := rows.get(str(record.get(name, "")).removesuffix(".0"))) is not None:
                return self.places[row]  # type: ignore[no-any-return]
        return None

    @cached_property
    def _rows(self) -> dict[str, dict[str, int]]:
        return {
            name: {id_.removesuffix(".0"): row for row, id_ in enumerate(ids) if id_}
            for name, ids in self.ids.items()
        }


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
