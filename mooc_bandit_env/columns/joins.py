"""Which columns hold ids, and by which of them two tables are joined, when the user does not say."""

import itertools
from collections.abc import Sequence

import numpy as np

from mooc_bandit_env.columns.cells import Cells
from mooc_bandit_env.columns.column import Column
from mooc_bandit_env.columns.ids import Key, Match, match
from mooc_bandit_env.tables import ID_WORDS, TableError, is_named_as_id, words_of

FRAME_INDEX = "(index)"
"""The name of the key that is the index of a pandas frame."""
_ROW_WORDS = {"no", "nr", "number", "row", "index", "#"}
_MARK = r"^0?[.,]\d+$|\d ?%$|^\d+ ?/ ?\d{1,2}0?$"
_SMALL = 100
"""Whole numbers below this could as well be ages, levels or marks."""


def holds_ids(column: Column) -> bool:
    """Whether a column among outcomes names the rows: its cells all differ, and they are not marks."""
    cells = column.cells
    if column.rule or not may_be_ids(cells) or not cells.raw.drop_nulls().is_unique().all():
        return False
    if is_named_as_id(column.name) or not column.has_order:
        return True
    # Three whole numbers that all differ could still be marks, but hardly ten in rising order.
    values, is_first = cells.numbers, cells.name == cells.table.frame.columns[0]
    is_rising = values is not None and len(values) > 9 and (np.diff(values) > 0).all()
    return is_first and bool(is_rising or column.name.lower().startswith("unnamed"))


def may_be_ids(cells: Cells) -> bool:
    """Whether most cells of a column differ, and they do not look like marks or measurements."""
    values, is_named = cells.numbers, is_named_as_id(cells.name)
    if values is not None:
        are_small, has_fractions = np.nanmax(values) <= 1, (values % 1 > 0).any()
        if (are_small and has_fractions) or ((are_small or has_fractions) and not is_named):
            return False
    if not Key([cells]).mostly_differs:
        return False
    if values is not None or is_named:
        return True
    is_scale = Column(cells.name, [cells.table], [cells]).scale is not None
    return not is_scale and not cells.raw.str.contains(_MARK).any()


def best_keys(wanted: Sequence[Key], known: Sequence[Key], remedy: str) -> Match | None:
    """The match of the two keys that have most ids in common, or None if no two have any.

    It refuses where the choice is in doubt and matters. ``remedy`` is the way to settle it.
    """
    pairs = list(itertools.product(wanted, known))
    named = [pair for pair in pairs if all(is_named_as_id(key.name) for key in pair)]
    matches = [match(*pair) for pair in named]
    is_settled = any(each.is_one_to_one and not _is_of_row_numbers(each) for each in matches)
    if not is_settled:  # Matching takes time, and no other pair could do better than such a one.
        matches += [match(*pair) for pair in pairs if pair not in named]
    sure = [each for each in matches if each.count and not _may_be_chance(each)]
    best = max(sure, key=_merit, default=None)
    for other in (each for each in matches if each not in sure and each.is_complete):
        is_shuffled = other.is_one_to_one and (np.diff(other.rows) < 0).any()
        is_rival = best and _has_index(best) and not _has_index(other) and (other.rows != best.rows).any()
        if is_rival or (best is None and is_shuffled):
            raise TableError(
                f"{other.wanted} and {other.known} hold the same numbers in another order, so they may be "
                f"ids; name them with {remedy}"
            )
    for other in sure:
        if best and best.is_complete and _merit(other) == _merit(best) and (other.rows != best.rows).any():
            raise TableError(
                f"{best.wanted} matches {best.known}, but {other.wanted} matches {other.known} in another "
                f"way; name the ids with {remedy}"
            )
    return best


def names_rows(key: Key) -> bool:
    """Whether a key surely says who each row is, unlike row numbers, a postal code or a few towns."""
    words, cells = words_of(key.name), key.parts[0]
    if len(key.parts) > 1 or _is_index(key):
        return len(key.parts) > 1 or (key.name == FRAME_INDEX and not key.counts_rows)
    if not holds_ids(Column(key.name, [key.table], [cells])):
        return False
    if is_named_as_id(key.name):
        return "id" in words or words[-1] == "name" or set(words) <= ID_WORDS
    return key.name not in key.table.numeric_columns and len(key) > 2


def is_mere_order(found: Match) -> bool:
    """Whether a match only says that both tables number their rows."""
    return _has_index(found) and found.wanted.counts_rows and found.known.counts_rows


def _merit(found: Match) -> tuple[float, int, bool]:
    """Any two tables may have the same row numbers, so real ids win if more than half of them match."""
    keys = found.wanted, found.known
    count = found.count / 2 if _is_of_row_numbers(found) else found.count
    return count, sum(is_named_as_id(key.name) for key in keys), _share_a_name(found)


def _share_a_name(found: Match) -> bool:
    return words_of(found.wanted.name) == words_of(found.known.name)


def _is_of_row_numbers(found: Match) -> bool:
    return _has_index(found) or (found.wanted.counts_rows and found.known.counts_rows)


def _has_index(found: Match) -> bool:
    return _is_index(found.wanted) or _is_index(found.known)


def _is_index(key: Key) -> bool:
    """Whether the key is what pandas, R or a typist put in front of a table: numbers that name nobody."""
    if key.name.lower().startswith(("unnamed", FRAME_INDEX)):
        return key.name in key.table.numeric_columns
    return set(words_of(key.name)) <= _ROW_WORDS and key.counts_rows


def _may_be_chance(found: Match) -> bool:
    """Whether the two may share their cells by chance, as ages and ids do, or one subject and a title."""
    for key in (found.wanted, found.known):
        # A frame has such an index whatever the order of its rows.
        if _is_index(key) and key.counts_rows and (key.name == FRAME_INDEX or not found.is_complete):
            return True
        if is_named_as_id(key.name) or _is_index(key) or _share_a_name(found):
            continue
        values = key.parts[0].numbers if len(key.parts) == 1 else None
        if values is None and found.count == 1 and len(found.wanted) > 2:
            return True
        if values is not None and (np.nanmax(values) < _SMALL or 2 * found.count <= len(found.wanted)):
            return True
    return False
