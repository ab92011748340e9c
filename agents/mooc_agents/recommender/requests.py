"""Reads what a request holds, in the user's terms: a student's record, ids of courses, and a reward."""

import logging
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from numbers import Number
from typing import Any
from uuid import UUID

import numpy as np

from mooc_agents.logs import WIDEN, RewardScale
from mooc_agents.recommender.courses import Courses
from mooc_agents.recommender.students import Students
from mooc_bandit_env.columns import IdIndex, id_text
from mooc_bandit_env.compiled import Floats, Ints
from mooc_bandit_env.tables import flattened, fold_name

LOGGER = logging.getLogger("mooc_agents.recommender")
"""For what must be told, and must not stop a request even where warnings are errors."""
_MOST_COMPARED, _MOST_REMARKS = 10_000, 20


class StudentReader:
    def __init__(self) -> None:
        self._remarked = set[str]()

    def values(self, record: Any, students: Students) -> Floats:
        """Return the student's values. A record that has them all needs no search for its id."""
        record = _as_mapping(record)
        if all(name in record for name in students.encoder.names):
            return students.encoder.read_record(record)
        return self.read(record, students)[0]

    def read(self, record: Any, students: Students) -> tuple[Floats, str, int]:
        """Return the student's values, their id or an empty one, and their row or -1.

        What the record lacks is looked up by the id.
        """
        record, encoder, names = _as_mapping(record), students.encoder, students.encoder.names
        record = record if (is_whole := all(name in record for name in names)) else flattened(record)
        given = {fold_name(str(key)): value for key, value in record.items()}
        id_, row = students.find(given)
        if is_whole:
            return encoder.read_record(record), id_, row
        found = {name: record.get(name, given[fold_name(name)]) for name in names if fold_name(name) in given}
        values = encoder.read_record(found)
        self._check_keys(given, names, [name for name in names if name not in found])
        if row >= 0:
            return np.where(encoder.of_columns(found), values, students.table.rows["values"][row]), id_, row
        if not found and not id_:
            students.refuse_other_ids(given)
        if record and not found and "" not in self._remarked:
            self._remarked.add("")
            LOGGER.warning(
                "a record has neither the id of a known student nor any of the features %s, so all of them "
                "count as unknown",
                names[:10],
            )
        return values, id_, row

    def _check_keys(self, given: Mapping[str, Any], features: list[str], lacking: list[str]) -> None:
        """Tell once of each key that looks like a misspelt feature."""
        names = {fold_name(name): name for name in lacking}
        for key in given.keys() - self._remarked - set(map(fold_name, features)):
            if len(self._remarked) < _MOST_REMARKS:
                self._remarked.add(key)
                for name in get_close_matches(key, names, 1, 0.7):
                    LOGGER.warning(f"a record has {key!r} but no {names[name]!r}, so that value is not used")


def _as_mapping(record: Any) -> Mapping[Any, Any]:
    if isinstance(record, Mapping):
        return record
    found = None
    if hasattr(record, "_asdict"):
        found = record._asdict()
    elif hasattr(record, "columns") and len(record) == 1:  # A frame of one row.
        found = (record.to_dicts() if hasattr(record, "to_dicts") else record.to_dict("records"))[0]
    elif hasattr(record, "keys") and not hasattr(record, "columns"):  # A row of pandas, or of sqlite3.
        values = record.to_numpy() if hasattr(record, "to_numpy") else record
        found = dict(zip(record.keys(), values, strict=True))
    if found is None:
        raise ValueError(
            "a record must be a dict or one row of a frame, with the students' column names (of Polars, take "
            f"row(i, named=True)); got {record!r:.100}"
        )
    return dict(found)


class CourseIndex:
    """Finds courses by the user's ids. The number 12 and the text "12" are the same id."""

    def __init__(self, courses: Courses) -> None:
        self._is_offered, self._offered = courses.is_offered, np.flatnonzero(courses.is_offered)
        self._rows: dict[Any, int] = {id_: row for row, id_ in enumerate(courses.ids)}
        self.ids = IdIndex(list(map(str, courses.ids)), courses.read.get("match_case"))

    def row(self, course: Any) -> int:
        if isinstance(course, str | Number | UUID) and not isinstance(course, bool):
            text = id_text(course)
            if (row := self._rows.get(course, -1)) >= 0 or (row := self.ids.row(text)) >= 0:
                return row
        texts = self.ids.ids[:_MOST_COMPARED]
        nearest = get_close_matches(str(course)[:100], texts, 1)
        raise ValueError(
            f"unknown course {course!r:.100}; give an id from the catalogue, such as "
            f"{(nearest or texts)[0]!r}, or first add the course with update_courses"
        )

    def allowed(self, among: Any, exclude: Any) -> Ints:
        """Return, in ascending order, the rows of the courses that are allowed and not retired."""
        if among is None and exclude is None:
            return self._offered
        is_allowed = np.full(len(self._is_offered), among is None)
        for ids, allows in ((among, True), (exclude, False)):
            if ids is not None:
                is_allowed[self._rows_of(ids)] = allows
        return np.flatnonzero(is_allowed & self._is_offered)

    def _rows_of(self, ids: Any) -> list[int]:
        ids = ids.tolist() if hasattr(ids, "tolist") and np.asarray(ids).dtype.kind != "f" else ids
        ids = list(ids) if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids]
        if {int, str} >= set(map(type, ids)) and None not in (rows := list(map(self._rows.get, ids))):
            return rows  # type: ignore[return-value]
        return list(map(self.row, ids))


def scaled_reward(reward: Any, scale: RewardScale) -> float:
    """Return one reward, which may be a word that a log has used, as a number in [0, 1]."""
    if isinstance(reward, str) and (word := reward.strip().lower()) in scale.words:
        return scale.words[word]
    low, high = scale.limits
    try:
        if low <= (value := float(reward)) <= high:
            return float(scale.reward(value))
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(
        f"reward must be a number from {low:g} to {high:g}, got {reward!r:.100}; correct it, or {WIDEN}"
    )
