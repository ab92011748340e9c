"""Why a column would make a poor feature: it is an id, a link, free text, constant or empty."""

import re

from mooc_bandit_env.columns import Column, Key
from mooc_bandit_env.tables import words_of

LONG_LISTS = "lists; name it to use it"
_ID_WORDS = {"id", "ids", "uuid", "guid", "slug", "sku", "isbn", "courseid", "userid"}
_PEOPLE = {"student", "user", "learner", "pupil", "person", "participant", "userid", "studentid"}
_SERIAL_WORDS = {"code", "key", "no", "nr", "number", "row", "index", "#"}
_TEXT_WORDS = {"description", "summary", "about", "syllabus", "comment", "comments", "notes", "remarks"}
_FEW_VALUES = 20


def names_people(column: Column) -> bool:
    """Whether it is like the ``user_id`` of a log, in which each of many students has several rows."""
    words = set(words_of(column.name)) - {"id"}
    return bool(words) and words <= _PEOPLE and len(column.uses) > _FEW_VALUES


def why_unusable(column: Column) -> str | None:
    """The reason to leave a column out, if there is one. A user's kind vouches for it."""
    if column.rule:
        return "skipped on request" if column.is_skipped else None
    uses, cells, words = column.uses, column.uses.total(), set(words_of(column.name))
    if not uses:
        return "empty"
    if column.holds_objects:
        return "nested objects"
    if len(uses) == 1 and len({text for part in column.found for text in part.categories}) == 1:
        return "one value only"
    if sum(4 * part.raw.count() - len(part.raw) for part in column.found) < 0 and not column.is_flag:
        return "mostly empty"
    if column.name.lower().startswith("unnamed"):
        return "no name"
    all_differ, numbers = len(uses) > 0.95 * cells, column.cells.numbers
    is_serial = words & _SERIAL_WORDS or (cells > 9 and Key([column.cells]).counts_rows)
    if words & _ID_WORDS and (names_people(column) or not column.recurs):
        return "an id"
    if all_differ and is_serial and (numbers is None or not (numbers % 1 > 0).any()):
        return "an id"
    if 2 * sum(n for text, n in uses.items() if re.match(r"https?://|www\.|/\w+/", text)) > cells:
        return "a link"
    length = sum(len(text) * n for text, n in uses.items()) / cells
    is_varied = len(uses) > max(12, 0.6 * cells) or (
        all_differ and (length > 25 or column.name == "column 1")
    )
    is_prose = length > 100 or (words & _TEXT_WORDS and (length > 25 or not column.recurs))
    if column.has_order or column.is_declared or not (is_varied or is_prose):
        return None
    if column.lists is None or column.kind == "nominal":
        return "free text"
    return None if column.kind == "tags" and column.lists.size <= _FEW_VALUES else LONG_LISTS
