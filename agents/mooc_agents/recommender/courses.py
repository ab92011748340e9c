"""A platform's catalogue under the platform's own ids, and how it changes from one table to the next."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mooc_agents.recommender.students import fit_encoder
from mooc_bandit_env.columns import Key, columns_of, match, may_be_ids
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.features import Encoder, title_of
from mooc_bandit_env.tables import Reader, ReadOptions, Table, fork_safe, is_named_as_id, readable, some_of

CourseId = int | str


@dataclass(frozen=True, eq=False)
class Courses:
    """Every course that a table has listed so far. A course keeps its row here for good."""

    encoder: Encoder
    read: Mapping[str, Any]
    """The options with which the first table was read."""
    id_columns: tuple[str, ...]
    title_column: str | None
    ids: tuple[CourseId, ...]
    titles: tuple[str, ...]
    values: Floats
    points: Singles
    is_offered: NDArray[np.bool_]
    """False for a course that the latest table no longer lists."""

    def key(self) -> Key:
        return Key.of(Table("the catalogue"), "id", list(map(str, self.ids)))

    def refitted(self) -> "Courses":
        encoder = self.encoder.refitted(self.values)
        return replace(self, encoder=encoder, points=encoder.points(self.values))


class CatalogChanges(NamedTuple):
    """What `Recommender.update_courses` did.

    Attributes:
        added: The ids of the courses that are new, or back after they were retired.
        edited: The ids of the courses whose title or features have changed.
        retired: The ids of the courses that the table no longer lists.
        notes: What was skipped, converted or read as missing in the table.
    """

    added: tuple[CourseId, ...]
    edited: tuple[CourseId, ...]
    retired: tuple[CourseId, ...]
    notes: tuple[str, ...]

    def __str__(self) -> str:
        return f"{len(self.added):,} added, {len(self.edited):,} edited, {len(self.retired):,} retired"


def read_courses(table: Table, course_id: Any, features: Any) -> Courses:
    """Return the courses of a platform's first catalogue."""
    key, ids = _in_order_of_ids(Key.named(table, _id_column(table) if course_id is None else course_id))
    encoder = fit_encoder(key.table, "course", features, key.columns)
    title = title_of(key.table)
    titles = tuple(new or str(id_) for new, id_ in zip(_titles(key.table, title), ids, strict=True))
    given = table.options.for_later_tables().given
    read = {name: value for _, name, _ in given if (value := getattr(table.options, name)) is not None}
    values, named = encoder.read(key.table), (tuple(key.columns), title, tuple(ids), titles)
    encoder = encoder.refitted(values)
    return Courses(encoder, read, *named, values, encoder.points(values), np.ones(len(ids), bool))


@fork_safe
def updated_courses(
    old: Courses, source: Any, read: Mapping[str, Any] | None
) -> tuple[Courses, CatalogChanges]:
    """Return the courses as they stand if ``source`` is today's whole catalogue, and what has changed."""
    reader = Reader(ReadOptions.of(old.read if read is None else read))
    key, ids = _in_order_of_ids(Key.named(reader.read(source, "the table of courses"), old.id_columns))
    table = key.table
    if lacking := [name for name in old.encoder.names if not table.find(name)]:
        raise ValueError(
            f"{table.name} must have every feature of the catalogue, and lacks {some_of(lacking)}; add what "
            f"is missing, with empty cells where a value is not known. It has {some_of(table.frame.columns)}"
        )
    title = (old.title_column and table.find(old.title_column)) or title_of(table)
    new_values, new_titles = old.encoder.read(table), _titles(table, title)
    rows = match(key, old.key()).rows
    # A spreadsheet turns 007 into 7, but a new course may also have an id that resembles an old one.
    claims = np.bincount(rows + 1)[rows + 1]
    for row, known in enumerate(rows.tolist()):
        if known >= 0 and str(ids[row]) != str(old.ids[known]):
            is_alike = bool(_are_equal(new_values[row], old.values[known]))
            if old.title_column and new_titles[row]:
                is_alike = new_titles[row] == old.titles[known]
            if is_alike and claims[row] == 1:
                table.note(f"{ids[row]!r} was taken for the known course {old.ids[known]!r}")
            else:
                rows[row] = -1
    is_new, count = rows < 0, len(old.ids)
    _check_whole_rows(key, old, rows)
    rows[is_new] = count + np.arange(is_new.sum())
    are_texts = any(isinstance(id_, str) for id_ in old.ids)
    new_ids = [ids[row] for row in np.flatnonzero(is_new)]
    all_ids = (*old.ids, *(str(id_) if are_texts else _as_number(id_) for id_ in new_ids))

    room = (0, len(new_ids)), (0, 0)
    values, points = np.pad(old.values, room), np.pad(old.points, room)
    values[rows], points[rows] = new_values, old.encoder.points(new_values)
    titles = [*old.titles, *map(str, new_ids)]
    for row, text in zip(rows, new_titles, strict=True):
        titles[row] = text or titles[row]
    is_offered = np.isin(np.arange(len(all_ids)), rows)
    was_offered, is_edited = np.pad(old.is_offered, (0, len(new_ids))), np.zeros(len(all_ids), bool)
    is_edited[:count] = ~_are_equal(values[:count], old.values) | (np.array(titles[:count]) != old.titles)
    added, edited, retired = (
        tuple(all_ids[row] for row in np.flatnonzero(chosen))
        for chosen in (is_offered & ~was_offered, is_edited & was_offered, was_offered & ~is_offered)
    )
    courses = replace(
        old, ids=all_ids, titles=tuple(titles), values=values, points=points, is_offered=is_offered
    )
    notes = table.notes if read is None else reader.finish()  # The first table's options may be idle here.
    return courses, CatalogChanges(added, edited, retired, tuple(dict.fromkeys(map(str, notes))))


def _are_equal(values: Floats, others: Floats) -> Any:
    return np.isclose(values, others, 1e-6, 0, equal_nan=True).all(axis=-1)


def _check_whole_rows(key: Key, old: Courses, rows: Ints) -> None:
    """Refuse a new id that holds the title of a course that is gone, or its id and more cells."""
    gone = np.setdiff1d(np.flatnonzero(old.is_offered), rows)
    names = {name for row in gone for name in (str(old.ids[row]), old.titles[row])}
    cells = key.parts[0]
    is_broken = np.array([not names.isdisjoint(re.split("[,;\t]", cell)) for cell in cells.distinct])
    if not key.table.options.keep_rows:
        cells.refuse(
            is_broken & np.isin(np.arange(len(is_broken)), cells.codes[rows < 0]),
            "seems to be a broken row, which would retire its course; correct it, or set read.keep_rows=all",
        )


def _id_column(table: Table) -> str:
    found = [each.name for each in columns_of(table) if is_named_as_id(each.name) and may_be_ids(each.cells)]
    found = [name for name in found if name != title_of(table)] or found
    if len(found) != 1:
        raise ValueError(
            f"name the column of {table.name} that holds the courses' ids with course_id=; its columns are "
            f"{some_of(table.frame.columns)}"
        )
    return found[0]


def _in_order_of_ids(key: Key) -> tuple[Key, list[CourseId]]:
    """Return each course's row once, and its id. They are sorted, so that the order of rows never matters."""
    for cells in key.parts:
        cells.refuse(
            cells.matching(r"^#(N/A|[A-Z/0]+[!?])$"), "is a spreadsheet's error and no id; correct it"
        )
    if "" in key.distinct:
        row = key.table.rows[key.first_rows[key.distinct.index("")]]
        raise key.table.error(f"the course has no {key.name!r}; give it one, or remove it", row=row)
    key = key.without_repeats("course")
    table, ids = key.table, list[CourseId](key.parts[0].distinct if len(key.parts) == 1 else key.distinct)
    # A text file has no types, so there whole numbers count as numbers, as they do for a frame's reader.
    if table.separator or key.name in table.typed:
        numbers = list(map(_as_number, ids))
        ids = numbers if all(isinstance(id_, int) for id_ in numbers) else ids
    order = sorted(range(len(ids)), key=ids.__getitem__)
    return Key.named(table.take(np.array(order)), key.columns), [ids[row] for row in order]


def _as_number(id_: CourseId) -> CourseId:
    """Return ``"12"`` and ``"12.0"`` as 12, and anything else, such as ``"012"``, as it is."""
    text = str(id_).removesuffix(".0")
    return int(text) if text.isdecimal() and len(text) < 20 and str(int(text)) == text else id_


def _titles(table: Table, column: str | None) -> list[str]:
    return [readable(cell or "") for cell in table.frame[column].to_list()] if column else [""] * len(table)
