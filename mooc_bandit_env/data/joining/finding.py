"""Which columns hold ids, and by which of them two tables are joined, when the user does not say."""

import itertools
from collections.abc import Sequence

import numpy as np

from mooc_bandit_env.data.joining.keys import Key, Match, match
from mooc_bandit_env.data.reading import Cells, Column, words_of

FRAME_INDEX = "(index)"
"""The name of the key that is the index of a pandas frame."""
_ID_WORDS = {
    *("student", "user", "learner", "pupil", "person", "participant", "candidate", "course", "title"),
    *("name", "username", "login", "email", "id", "ids", "uid", "sid", "userid", "studentid", "courseid"),
    *("code", "key", "no", "nr", "number", "roll", "index", "#"),
}
_MARK = r"^0?[.,]\d+$|\d ?%$|^\d+ ?/ ?\d{1,2}0?$"
_SMALL = 100
"""Whole numbers below this could as well be ages, levels or marks."""


def is_named_as_id(name: str) -> bool:
    """Whether a name is like ``SIS User ID`` or ``id_student``, and unlike ``student age``."""
    words = words_of(name)
    return bool(words) and (words[-1] in _ID_WORDS or words[0] == "id")


def holds_ids(column: Column) -> bool:
    """Whether a column among outcomes names the rows: its cells all differ, and they are not marks."""
    cells = column.found[0]
    if column.rule or not may_be_ids(cells) or not cells.raw.drop_nulls().is_unique().all():
        return False
    if is_named_as_id(column.name) or not column.has_order:
        return True
    # Three whole numbers that all differ could still be marks, but hardly ten in rising order.
    values, is_first = cells.table.numeric_columns.get(cells.name), cells.name == cells.table.frame.columns[0]
    is_rising = values is not None and len(values) > 9 and (np.diff(values) > 0).all()
    return is_first and bool(is_rising or column.name.lower().startswith("unnamed"))


def may_be_ids(cells: Cells) -> bool:
    """Whether most cells of a column differ, and they do not look like marks or measurements."""
    values, is_named = cells.table.numeric_columns.get(cells.name), is_named_as_id(cells.name)
    if values is not None:
        are_small, has_fractions = np.nanmax(values) <= 1, (values % 1 > 0).any()
        if (are_small and has_fractions) or ((are_small or has_fractions) and not is_named):
            return False
    if not Key([cells]).mostly_differs:
        return False
    if values is not None or is_named:
        return True
    is_scale = Column(cells.name, [cells.table], [cells], None).scale is not None
    return not is_scale and not cells.raw.str.contains(_MARK).any()


def best_keys(
    wanted: Sequence[Key], known: Sequence[Key], option: str, *, match_case: bool = False
) -> Match | None:
    """The match of the two keys that have most ids in common, or None if no two have any.

    Raises ``ValueError`` where the choice is in doubt and matters. ``option`` is the way to settle it.
    """
    matches = [match(*pair, match_case=match_case) for pair in itertools.product(wanted, known)]
    sure = [each for each in matches if each.count and not _may_be_chance(each)]
    best = max(sure, key=_merit, default=None)
    for other in matches:
        if best is None and other.is_one_to_one and not other.keeps_order:
            raise ValueError(
                f"{other.wanted} and {other.known} hold the same numbers in another order, so they may be "
                f"ids; name them with {option}"
            )
    for other in sure:
        if best and best.is_complete and _merit(other) == _merit(best) and (other.rows != best.rows).any():
            raise ValueError(
                f"{best.wanted} matches {best.known}, but {other.wanted} matches {other.known} in another "
                f"way; name the ids with {option}"
            )
    return best


def _merit(found: Match) -> tuple[float, int, bool]:
    """Any two tables may have the same row numbers, so real ids win if more than half of them match."""
    names = found.wanted.name, found.known.name
    count = found.count / 2 if _is_of_row_numbers(found) else found.count
    return count, sum(map(is_named_as_id, names)), _share_a_name(found)


def _share_a_name(found: Match) -> bool:
    return words_of(found.wanted.name) == words_of(found.known.name)


def _is_of_row_numbers(found: Match) -> bool:
    keys = found.wanted, found.known
    return all(key.counts_rows for key in keys) or any(map(_is_index, keys))


def _is_index(key: Key) -> bool:
    """Whether the key is what pandas and R write in front of a table: numbers without a name."""
    return key.name.lower().startswith(("unnamed", FRAME_INDEX)) and key.name in key.table.numeric_columns


def _may_be_chance(found: Match) -> bool:
    """Whether the two may share numbers only as any columns of numbers do, such as ages and ids."""
    for key in (found.wanted, found.known):
        values = key.table.numeric_columns.get(key.name)
        # A frame has such an index whatever the order of its rows.
        if _is_index(key) and key.counts_rows and (key.name == FRAME_INDEX or not found.is_one_to_one):
            return True
        if values is None or is_named_as_id(key.name) or _is_index(key) or _share_a_name(found):
            continue
        if np.nanmax(values) < _SMALL or 2 * found.count <= len(np.unique(found.wanted.written.drop_nulls())):
            return True
    return False
