"""A platform's catalogue under the platform's own ids, and how it changes from one table to the next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mooc_bandit_env.compiled import Ints, Singles
from mooc_bandit_env.data.features.choosing import some_of, title_of
from mooc_bandit_env.data.joining import Key, is_named_as_id, match, may_be_ids
from mooc_bandit_env.data.logs.ids import first_rows, take
from mooc_bandit_env.data.reading import (
    ReadOptions,
    Rules,
    TextTable,
    column_named,
    columns_of,
    fork_safe,
    listed,
    read_table,
    readable,
)
from mooc_bandit_env.data.records.encoder import RecordEncoder, fit_encoder

CourseId = int | str


@dataclass(frozen=True, eq=False)
class Courses:
    """Every course that a table has listed so far. A course keeps its row here for good."""

    encoder: RecordEncoder
    id_columns: tuple[str, ...]
    title_column: str | None
    ids: tuple[CourseId, ...]
    titles: tuple[str, ...]
    places: Singles
    is_offered: NDArray[np.bool_]
    """False for a course that the latest table no longer lists."""

    def rows_of(self, ids: Key) -> Ints:
        """Return the row here of each of ``ids``, however a file has formatted it, or -1."""
        known = Key.of("the catalogue", "id", list(map(str, self.ids)))
        wanted = Key.of(ids.table.name, ids.name, ids.written)
        return match(wanted, known, match_case=bool(ids.table.options.match_case)).rows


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


def read_courses(table: TextTable, course_id: Any, features: Any, rules: Rules, notes: list[str]) -> Courses:
    """Return the courses of a platform's first catalogue."""
    names = _id_columns(table, course_id)
    table, ids = _in_order_of_ids(table, names, notes)
    title = title_of(table)
    others = [column_named([table], name) for name in (*names, title) if name]
    encoder, places = fit_encoder(table, "course", features, others, rules, notes)
    titles = tuple(new or str(id_) for new, id_ in zip(_titles(table, title), ids, strict=True))
    return Courses(encoder, names, title, tuple(ids), titles, places, np.ones(len(ids), bool))


@fork_safe
def updated_courses(
    old: Courses, source: Any, read: Mapping[str, Any] | None
) -> tuple[Courses, CatalogChanges]:
    """Return the courses as they stand if ``source`` is today's whole catalogue, and what has changed."""
    notes: list[str] = []
    options = ReadOptions.of(old.encoder.read if read is None else read)
    table = read_table(source, options, notes, "the table of courses")
    table, ids = _in_order_of_ids(table, old.id_columns, notes)
    if lacking := [name for name in old.encoder.columns if not table.find(name)]:
        raise ValueError(
            f"{table.name} must have every feature of the catalogue, and lacks {some_of(lacking)}; add what "
            f"is missing, with empty cells where a value is not known. It has {some_of(table.frame.columns)}"
        )
    title = (old.title_column and table.find(old.title_column)) or title_of(table)
    new_places, new_titles = old.encoder.places(table, notes), _titles(table, title)
    rows = old.rows_of(Key.named(table, old.id_columns)).copy()
    # A spreadsheet turns 007 into 7, but a new course may also have an id that resembles an old one.
    claims = np.bincount(rows + 1)[rows + 1]
    for row, known in enumerate(rows.tolist()):
        if known >= 0 and str(ids[row]) != str(old.ids[known]):
            is_alike = np.array_equal(new_places[row], old.places[known])
            if old.title_column and new_titles[row]:
                is_alike = new_titles[row] == old.titles[known]
            if is_alike and claims[row] == 1:
                notes.append(f"{table.name}: {ids[row]!r} was taken for the known course {old.ids[known]!r}")
            else:
                rows[row] = -1
    is_new, count = rows < 0, len(old.ids)
    rows[is_new] = count + np.arange(is_new.sum())
    are_texts = any(isinstance(id_, str) for id_ in old.ids)
    new_ids = [ids[row] for row in np.flatnonzero(is_new)]
    all_ids = (*old.ids, *(str(id_) if are_texts else _as_number(id_) for id_ in new_ids))

    places = np.concatenate([old.places, np.empty((len(new_ids), old.places.shape[1]), np.float32)])
    places[rows], titles = new_places, [*old.titles, *map(str, new_ids)]
    for row, text in zip(rows, new_titles, strict=True):
        titles[row] = text or titles[row]
    is_offered = np.isin(np.arange(len(all_ids)), rows)
    was_offered, is_edited = np.pad(old.is_offered, (0, len(new_ids))), np.zeros(len(all_ids), bool)
    is_edited[:count] = (places[:count] != old.places).any(axis=1) | (np.array(titles[:count]) != old.titles)
    added, edited, retired = (
        tuple(all_ids[row] for row in np.flatnonzero(chosen))
        for chosen in (is_offered & ~was_offered, is_edited & was_offered, was_offered & ~is_offered)
    )
    courses = replace(old, ids=all_ids, titles=tuple(titles), places=places, is_offered=is_offered)
    return courses, CatalogChanges(added, edited, retired, tuple(dict.fromkeys(notes)))


def _id_columns(table: TextTable, course_id: Any) -> tuple[str, ...]:
    if course_id is not None:
        names = (course_id,) if table.find(str(course_id)) else listed("course_id", course_id)
        return tuple(column_named([table], name).name for name in names or [""])
    found = [
        each.name for each in columns_of(table) if is_named_as_id(each.name) and may_be_ids(each.found[0])
    ]
    found = [name for name in found if name != title_of(table)] or found
    if len(found) != 1:
        raise ValueError(
            f"name the column of {table.name} that holds the courses' ids with course_id=; its columns are "
            f"{some_of(table.frame.columns)}"
        )
    return tuple(found)


def _in_order_of_ids(
    table: TextTable, names: Sequence[str], notes: list[str]
) -> tuple[TextTable, list[CourseId]]:
    """Return each course's row once, and its id. They are sorted, so that the order of rows never matters."""
    key = Key.named(table, names)
    if key.written.has_nulls():
        row = table.rows[key.written.is_null().to_numpy().argmax()]
        raise ValueError(
            f"{table.name}, row {row}: the course has no {key.name!r}; give it one, or remove it"
        )
    kept = first_rows(key, "course", notes, match_case=True)
    texts = key.parts[0].raw if len(names) == 1 else key.written
    ids: list[CourseId] = texts.gather(kept).to_list()
    # A text file has no types, so there whole numbers count as numbers, as they do for a frame's reader.
    if table.separator or key.name in table.typed:
        numbers = list(map(_as_number, ids))
        ids = numbers if all(isinstance(id_, int) for id_ in numbers) else ids
    order = sorted(range(len(ids)), key=ids.__getitem__)
    return take(table, kept[order]), [ids[row] for row in order]


def _as_number(id_: CourseId) -> CourseId:
    """Return ``"12"`` and ``"12.0"`` as 12, and anything else, such as ``"012"``, as it is."""
    text = str(id_).removesuffix(".0")
    return int(text) if text.isdecimal() and len(text) < 20 and str(int(text)) == text else id_


def _titles(table: TextTable, column: str | None) -> list[str | None]:
    cells: pl.Series | None = readable(column_named([table], column).found[0].raw) if column else None
    return [None] * len(table) if cells is None else cells.to_list()
