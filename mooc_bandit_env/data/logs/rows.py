"""The columns that name a log's students and courses, and the rows that have all that a round needs."""

from collections.abc import Sequence

import numpy as np

from mooc_bandit_env.checks import counted
from mooc_bandit_env.compiled import Floats, Ints
from mooc_bandit_env.data.joining import Key
from mooc_bandit_env.data.logs.request import LogRequest
from mooc_bandit_env.data.reading import TextTable, column_named, listed


def key_columns(request: LogRequest, table: TextTable) -> tuple[Sequence[str], Sequence[str]]:
    """Return the columns of the student's id, which may be none, and of the course's."""
    student, course = (
        (name,) if table.find(name) else listed("a column", name)
        for name in (request.student or "", request.course or "")
    )
    if not course or not request.reward:
        raise ValueError(
            f"name the columns of {table.name} with --course and --reward, and --student if it has one; "
            f"they are {', '.join(table.frame.columns[:30])}. If each column is a course, give --matrix"
        )
    if request.students is not None and not student:
        raise ValueError("--students needs --student, the id column that it shares with the log")
    roles = [*student, *course, request.reward, *filter(None, [request.propensity])]
    names = [column_named([table], name).name for name in roles]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise ValueError(f"column {twice!r} is given two roles; student, course and reward need their own")
    return student, course


def complete_rows(
    table: TextTable, rewards: Floats, keys: dict[str, Sequence[str]], notes: list[str]
) -> tuple[Ints, dict[str, int]]:
    """Return the complete rows, and the number of the others by the first thing that they lack."""
    gaps = {noun: Key.named(table, key).folded().is_null().to_numpy() for noun, key in keys.items() if key}
    gaps["reward"] = np.isnan(rewards)
    skipped, is_complete = {}, np.ones(len(table), bool)
    for noun, gap in gaps.items():
        if count := int((lacks := gap & is_complete).sum()):
            skipped[f"without a {noun}"], first = count, table.rows[lacks.argmax()]
            notes.append(f"{table.name}: skipped {counted(count, 'row')} without a {noun}, from row {first}")
        is_complete &= ~gap
    if not is_complete.any():
        raise ValueError(f"{table.name} has no row with a {', a '.join(gaps)}; check the columns' names")
    return np.flatnonzero(is_complete), skipped
