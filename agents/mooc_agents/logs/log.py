"""The one reader of logs: each row's student, course, reward and propensity, and its rows in side tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mooc_agents.logs.matrix import as_log
from mooc_agents.logs.repeats import Mask, Rows, row_hashes, sort_out
from mooc_agents.logs.request import LogRequest
from mooc_agents.logs.rewards import RewardScale, read_propensities, read_rewards
from mooc_agents.logs.stamps import Stamps, read_stamps
from mooc_bandit_env.checks import counted
from mooc_bandit_env.columns import (
    IdIndex,
    Key,
    Match,
    best_keys,
    column_named,
    columns_of,
    match,
    may_be_ids,
)
from mooc_bandit_env.compiled import Floats, Ints
from mooc_bandit_env.tables import Note, Table, TableError, some_of


@dataclass(frozen=True, eq=False)
class Log:
    """The rows that have a student, a course and a reward."""

    table: Table
    keys: dict[str, Key]
    """The ids of the ``course``, and of the ``student`` if the log has them."""
    matches: dict[str, Match]
    """For those of the two that have a side table, each row's row in it."""
    found: dict[str, Ints]
    """The same as plain numbers, also for one that has an index in place of a table."""
    outcomes: list[str]
    """The columns of the reward and the propensity, which no agent may see."""
    rewards: Floats
    """In [0, 1], by ``scale``."""
    scale: RewardScale
    propensities: Floats
    """NaN where the log gives none."""
    skipped: dict[str, int]
    """The number of other rows, by the first thing that they lack."""

    def numbered(self, noun: str) -> tuple[Ints, Ints]:
        """Each row's student or course as a number from 0, and the first row of each."""
        rows = np.arange(len(self.table))
        return self.keys[noun].numbered(self.found.get(noun)) if noun in self.keys else (rows, rows)

    def repeats(
        self, people: Ints, courses: Ints, students: Floats, features: Sequence[str], request: LogRequest
    ) -> tuple[Mask, Stamps]:
        """Which rows repeat an earlier one, and the stamps, whose ids are 0 unless they identify events.

        ``students`` describes each row's student. The columns of ``features`` are never taken for stamps.
        """
        used = [name for key in self.keys.values() for name in key.columns]
        stamps = read_stamps(
            self.table, [*used, *self.outcomes, *filter(None, map(self.table.find, features))]
        )
        rows = Rows(
            people if "student" in self.keys else row_hashes(students), courses, self.rewards, stamps.ids
        )
        is_repeat, ids = sort_out(rows, stamps.are_fine, self.propensities, request)
        return is_repeat, stamps._replace(ids=ids)


def read_log(
    table: Table, request: LogRequest, sides: Mapping[str, Table | IdIndex | None], scale: RewardScale | None
) -> Log:
    """Read a table as a log.

    ``sides`` may have a table, or just the ids, for ``student`` and ``course``. ``scale`` is that of the
    rewards, if the user or an earlier log has fixed it.
    """
    roles: dict[str, Any] = {role: name for role, name in table.roles.items() if not getattr(request, role)}
    table, request = as_log(table, replace(request, **roles))
    option = request.option
    if not request.course or not request.reward:
        raise TableError(
            f"name the columns of {table.name} with {option('course')} and {option('reward')}, and "
            f"{option('student')} if it has one; they are {some_of(table.frame.columns)}. If each column is "
            f"a course, give {option('matrix', 'True')}"
        )
    if request.students is not None and not request.student:
        raise TableError(f"{option('students')} needs {option('student')}, the log's column of their ids")
    keys = {
        noun: Key.named(table, name) for noun in ("student", "course") if (name := getattr(request, noun))
    }
    outcomes = [column_named([table], name).name for name in (request.reward, request.propensity) if name]
    used = [*(name for key in keys.values() for name in key.columns), *outcomes]
    if twice := [name for name in used if used.count(name) > 1]:
        raise TableError(f"column {twice[0]!r} is given two roles; student, course and reward need their own")
    rewards, scale = read_rewards(column_named([table], outcomes[0], is_amount=True), scale, request)

    matches, found, gaps = {}, {}, {}
    for noun, key in keys.items():
        gaps[noun] = ~np.all([part.is_named for part in key.parts], axis=0)
        if isinstance(side := sides.get(noun), IdIndex):
            found[noun] = side.find(key.distinct)[key.codes]
        elif side is not None:
            matches[noun] = match(key, _side_key(key, side, noun, request))
            found[noun] = matches[noun].rows
        gaps[noun] &= found.get(noun, -1) < 0  # An id such as NA counts if it is listed.
    complete, skipped = _complete_rows(table, gaps | {"reward": np.isnan(rewards)})
    if len(complete) < len(table):
        table = table.take(complete)
        keys = {noun: Key.named(table, key.columns) for noun, key in keys.items()}
        matches = {noun: Match(keys[noun], each.known, each.rows[complete]) for noun, each in matches.items()}
    propensities = np.full(len(table), np.nan)
    if request.propensity:
        propensities = read_propensities(column_named([table], outcomes[1], is_amount=True))
    found = {noun: rows[complete] for noun, rows in found.items()}
    return Log(table, keys, matches, found, outcomes, rewards[complete], scale, propensities, skipped)


def _side_key(own: Key, side: Table, noun: str, request: LogRequest) -> Key:
    """The side table's columns of the same names, or else the one column that has the log's ids."""
    name = getattr(request, noun)
    if len(own.parts) > 1 or side.find(str(name)) or side.find(own.name):
        return Key.named(side, own.name if side.find(own.name) else name).without_repeats(noun)
    keys = [Key(column.found) for column in columns_of(side) if may_be_ids(column.cells)]
    # The user has said that the log's column holds ids, whatever its name.
    ids = Key.of(Table(own.table.name, own.table.options), f"{noun} id", own.distinct, str(own))
    if not (found := best_keys([ids], keys, request.option(noun, f"'{name}|NAME'"))):
        example = request.option(noun, f"'{name}|{(keys[0] if keys else own).name}'")
        raise TableError(
            f"{side.name} has no column {name!r}, nor another that is sure to hold its ids; if one does, "
            f"name both, as in {example}"
        )
    side.note(f"{own} was matched with {found.known}")
    return found.known.checked().without_repeats(noun)


def _complete_rows(table: Table, gaps: dict[str, np.ndarray]) -> tuple[Ints, dict[str, int]]:
    skipped, is_complete = {}, np.ones(len(table), bool)
    for noun, gap in gaps.items():
        if count := int((lacks := gap & is_complete).sum()):
            skipped[f"without a {noun}"], first = count, table.rows[lacks.argmax()]
            table.note(f"skipped {counted(count, 'row')} without a {noun}, from row {first}")
        is_complete &= ~gap
    if not is_complete.any():
        raise TableError(f"{table.name} has no row with a {', a '.join(gaps)}; check the columns' names")
    return np.flatnonzero(is_complete), skipped


def absent_rows(found: Match, noun: str, request: LogRequest) -> Note | None:
    """The note on a log's rows that a side table lacks, if there are some. Too many are refused."""
    absent, lacking = found.rows < 0, f"a {noun} that {found.known.table.label} lacks"
    if 2 * absent.sum() > len(absent):
        raise TableError(
            f"most rows have {lacking}: {found}. Use the same ids in both, or give a table that has them "
            f"as {request.option(f'{noun}s')}"
        )
    text = f"is {lacking}, so its features are missing ({counted(int(absent.sum()), 'row')})"
    return Note(found.wanted.parts[0].at(absent.argmax()), text) if absent.any() else None
