"""A platform's students: their ids, and the values of their features. Nothing else of them is kept."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mooc_agents.logs import PRIVATE_WORDS, feature_columns
from mooc_agents.recommender.growing import Growing
from mooc_bandit_env.columns import Column, IdIndex, Key, columns_of, holds_ids, id_text, may_be_ids
from mooc_bandit_env.compiled import Floats, Ints
from mooc_bandit_env.features import Encoder, names_people
from mooc_bandit_env.tables import Table, TableError, fold_name, is_named_as_id, some_of, words_of

_PEOPLE = {"student", "user", "learner", "pupil", "person", "participant", "member", "userid", "studentid"}
_IDS = {"id", "uid", "uuid", "guid", "sid", "userid", "studentid", "matrikel", "matrikelnummer"}
_NUMBERS = {"no", "nr", "number", "code"}


class StudentChanges(NamedTuple):
    """What `Recommender.update_students` did.

    Attributes:
        added: The number of students who are new.
        edited: The number of those whose features have changed.
        notes: What was skipped, converted or read as missing in the table.
    """

    added: int
    edited: int
    notes: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.added:,} added, {self.edited:,} edited"


class StudentTable(NamedTuple):
    """Students as a table or a log has them. ``values`` hold only where the table ``has`` the column."""

    ids: list[str]
    values: Floats
    has: NDArray[np.bool_]


def student_rows(values: Floats, *, is_listed: bool) -> NDArray[Any]:
    """A student ``is_listed`` if a table has described them. A log does not overrule that."""
    rows = np.zeros(len(values), [("is_listed", "?"), ("values", "f8", (values.shape[1],))])
    rows["is_listed"], rows["values"] = is_listed, values
    return rows


@dataclass(eq=False)
class Students:
    """A student keeps their row for good. That of a forgotten one is blank."""

    encoder: Encoder
    table: Growing
    ids: IdIndex
    id_names: list[tuple[str, ...]] = field(default_factory=list)
    """The columns that hold the id: in the first table, and then in logs that call it otherwise."""
    other_ids: dict[str, IdIndex | None] = field(default_factory=dict)
    """Further columns that could name students. Only a file of version 1 has their cells."""

    @property
    def are_undescribed(self) -> bool:
        """Whether no table of students has been given so far."""
        return not self.encoder.columns and not self.table.rows["is_listed"].any()

    def index_for(self, column: str) -> IdIndex:
        """Return the ids that a log's column of this name holds."""
        named = (index for name, index in self.other_ids.items() if fold_name(name) == fold_name(column))
        return next(named, None) or self.ids

    def find(self, given: Mapping[str, Any]) -> tuple[str, int]:
        """Return the id in a record whose keys are folded, or an empty one, and the student's row or -1."""
        for names in self.id_names:
            parts = [given.get(fold_name(name)) for name in names]
            if all(texts := [_id_text(part, is_part=len(parts) > 1) for part in parts]):
                return " ".join(texts), self.ids.row(" ".join(texts))
        for name, index in self.other_ids.items():
            if index and (row := index.row(_id_text(given.get(fold_name(name)), is_part=False))) >= 0:
                return self.ids.ids[row], row
        return "", -1

    def row_of(self, id_: Any) -> int:
        parts = id_ if isinstance(id_, tuple | list) else [id_]
        text = " ".join(_id_text(part, is_part=len(parts) > 1) for part in parts)
        for index in filter(None, [self.ids, *self.other_ids.values()]):
            if (row := index.row(text)) >= 0:
                return row
        raise ValueError(f"no student has the id {id_!r:.100}, so nothing was removed")

    def refuse_other_ids(self, keys: Iterable[str]) -> None:
        """Refuse to look a student up by a column whose cells were not kept."""
        for name, index in self.other_ids.items():
            if not index and fold_name(name) in map(fold_name, keys):
                raise ValueError(
                    f"students cannot be found by {name!r}, since that column is not kept as their id; make "
                    f"the recommender with student_id={name!r}, or give their features"
                )

    def rows_for(self, ids: Sequence[str]) -> Ints:
        """Return the row of each of some different ids: a new row for a new id, and -1 for an empty one."""
        rows = self.ids.find(ids)
        for place in np.flatnonzero((rows >= 0) & (np.bincount(rows + 1)[rows + 1] > 1)).tolist():
            rows[place] = rows[place] if ids[place] == self.ids.ids[rows[place]] else -1
        is_new = (rows < 0) & np.array(list(map(bool, ids)), bool)
        rows[is_new] = len(self.table) + np.arange(np.count_nonzero(is_new))
        return rows

    def put(self, given: StudentTable, rows: Ints, *, is_listed: bool) -> tuple[int, Ints]:
        """Add and edit students. Return the number of new ones, and the rows of those who have changed."""
        is_new = rows >= len(self.table)
        new_ids = [given.ids[place] for place in np.flatnonzero(is_new)]
        self.table.extend(student_rows(np.full((len(new_ids), self.encoder.width), np.nan), is_listed=False))
        self.ids.extend(new_ids)
        for index in filter(None, self.other_ids.values()):
            index.extend([""] * len(new_ids))
        values, is_new, rows = given.values[rows >= 0], is_new[rows >= 0], rows[rows >= 0]
        old = self.table.rows[rows]
        new = np.where(given.has & (is_listed | ~old["is_listed"][:, None]), values, old["values"])
        self.table.rows["values"][rows] = new
        self.table.rows["is_listed"][rows] = is_listed | old["is_listed"]
        is_same = ((new == old["values"]) | (np.isnan(new) & np.isnan(old["values"]))).all(axis=1)
        return len(new_ids), rows[~is_new & ~is_same]

    def truncate(self, count: int) -> None:
        self.table = Growing(self.table.rows[:count])
        self.ids = IdIndex(self.ids.ids[:count], self.ids.match_case)
        self.other_ids = {
            name: index and IdIndex(index.ids[:count]) for name, index in self.other_ids.items()
        }

    def remove(self, row: int) -> None:
        self.table.rows["values"][row], self.table.rows["is_listed"][row] = np.nan, False
        for index in filter(None, [self.ids, *self.other_ids.values()]):
            index.remove(row)


def _id_text(cell: Any, *, is_part: bool) -> str:
    try:
        text = "" if cell is None or cell != cell else id_text(cell)
    except TypeError:  # So pandas says that its NA is neither equal nor unequal.
        return ""
    return text.removesuffix(".0") if is_part or isinstance(cell, float | np.floating) else text


def no_students() -> Students:
    return Students(Encoder(), Growing(student_rows(np.empty((0, 0)), is_listed=True)), IdIndex([]))


def read_students(table: Table, student_id: Any, features: Any) -> Students:
    """Return the students of a platform's first table."""
    possible = [column for column in columns_of(table) if _may_name_students(column)]
    named = student_id or _id_column(table, possible)
    key = Key.named(table, named) if named else None
    others = [each.name for each in possible if is_named_as_id(each.name)] * (student_id is None)
    encoder = fit_encoder(table, "student", features, [*(key.columns if key else ()), *others])
    rows = student_table(table, key, encoder, encoder.read(table))
    return Students(
        encoder.refitted(rows.values),
        Growing(student_rows(rows.values, is_listed=True)),
        IdIndex(rows.ids, table.options.match_case),
        [tuple(key.columns)] if key else [],
        {
            each.name: None
            for each in possible
            if each.name not in (*encoder.names, *(key.columns if key else ()))
        },
    )


def own_key(table: Table, id_names: Sequence[tuple[str, ...]]) -> Key | None:
    """Return a table's columns that are called as the students' ids are, if it has them."""
    return next((Key.named(table, names) for names in id_names if all(map(table.find, names))), None)


def student_table(table: Table, key: Key | None, encoder: Encoder, values: Floats) -> StudentTable:
    """Return each student's last row of ``values``. Without a ``key``, each row is a student with no id."""
    has = encoder.of_columns([name for name in encoder.names if table.find(name)])
    if key is None:
        return StudentTable([""] * len(table), values, has)
    last = len(table) - 1 - np.unique(key.codes[::-1], return_index=True)[1]
    kept = [place for place, text in enumerate(key.distinct) if text]
    return StudentTable([key.distinct[place] for place in kept], values[last[kept]], has)


def fit_encoder(table: Table, noun: str, named: Any, others: Sequence[str]) -> Encoder:
    """Return the encoder of a table of students or courses."""
    encoder, _ = Encoder.fit(feature_columns(noun, [table], named, [*others, *table.roles.values()]))
    encoder.check_width(noun, f"{noun}_features=")
    if not encoder.columns:
        table.note(f"the {noun}s have no features; {noun}_features= names columns to use")
    return encoder


def _may_name_students(column: Column) -> bool:
    if column.rule and not column.is_skipped:
        return False
    if is_named_as_id(column.name) or _IDS & set(words_of(column.name)):
        return may_be_ids(column.cells) or names_people(column)
    return len(column.tables[0]) > 9 and column.kind == "nominal" and holds_ids(column)


def _id_column(table: Table, possible: Sequence[Column]) -> str | None:
    """Return the column whose name says that it is the student's id. Only a user may choose a private one."""
    words = {each.name: set(words_of(each.name)) for each in possible if not each.rule}
    words = {name: own for name, own in words.items() if not own & PRIVATE_WORDS or "username" in own}
    best = [name for name in words if words[name] & _PEOPLE and words[name] <= _PEOPLE | _IDS | _NUMBERS]
    found = best or [name for name in words if words[name] & _IDS] or list(filter(is_named_as_id, words))
    if len(found) > 1:
        raise TableError(
            f"{table.name} has several columns that could hold the students' ids ({some_of(found)}), and "
            "only one is kept; name it with student_id="
        )
    return next(iter(found), None)
