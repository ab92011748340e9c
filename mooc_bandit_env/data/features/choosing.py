"""Which columns name and describe the courses, when the user does not say."""

from collections.abc import Sequence

from mooc_bandit_env.data.reading.columns import Column, Rules, find_column, words_of
from mooc_bandit_env.data.reading.options import fold
from mooc_bandit_env.data.reading.table import Table

MOST_CHOSEN = 10

# Names that platforms use for one thing, most telling of a course first.
_SYNONYMS = (
    ("subject", "category", "topic", "field", "discipline"),
    ("level", "difficulty", "difficultylevel"),
    ("language",),
    ("rating", "stars", "avgrating", "averagerating"),
    ("price", "cost", "fee"),
    ("enrolled", "studentsenrolled", "subscribers", "students", "enrolments", "enrollments", "learners"),
    ("institution", "organization", "organisation", "university", "school"),
)
_MEANINGS = {name: names[0] for names in _SYNONYMS for name in names}
_PRIORITY = {names[0]: place for place, names in enumerate(_SYNONYMS)}
_TITLES = ("title", "name", "course", "titel", "titre", "título", "titulo", "nombre", "nom", "kurs")


def meaning(name: str) -> str:
    """What a column is about: ``level`` for both ``Level`` and ``course_difficulty``."""
    words = words_of(name.split("|")[0])
    core = fold("".join(word for word in words if word not in ("course", "n", "num", "of")) or name)
    return _MEANINGS.get(core, core)


def all_columns(tables: Sequence[Table], rules: Rules, taken: Sequence[Column] = ()) -> list[Column]:
    """Every column outside ``taken``, once. Columns of different tables that mean the same are joined."""
    used = {(part.table, part.name) for column in taken for part in column.found}
    groups: dict[str, dict[Table, str]] = {}
    for table in tables:
        # A name that is the meaning itself has the first claim on it.
        for name in sorted(table.frame.columns, key=lambda name: (fold(name) != meaning(name), fold(name))):
            if (table, name) not in used:
                key = meaning(name) if table not in groups.get(meaning(name), {}) else f"={fold(name)}"
                groups.setdefault(key, {})[table] = name
    found = (find_column(tables, "|".join(dict.fromkeys(group.values())), rules) for group in groups.values())
    return [column for column in found if column]


def title_of(table: Table, *, or_id: bool = False) -> str | None:
    """The column of a table that names its courses: by its name, or else the first short free text."""
    for wanted in _TITLES:
        for name in sorted(table.frame.columns, key=len):
            if meaning(name) == wanted:
                return name
    columns = [column for name in table.frame.columns if (column := find_column([table], name))]
    for column in columns:
        if column.flaw == "free text" and max(map(len, column.uses)) < 200:
            return column.name
    return next((column.name for column in columns if or_id and column.flaw == "an id"), None)


def choose_features(candidates: Sequence[Column], notes: list[str], most: int = MOST_CHOSEN) -> list[Column]:
    """The columns that make good features, best first, whatever their order in the file."""

    def merit(column: Column) -> tuple[int, int, int, str]:
        known = _PRIORITY.get(meaning(column.name), len(_PRIORITY))
        kind = {"ordered": 0, "nominal": 1}.get(column.kind, 2)
        return -len(column.found), known, kind, fold(column.name)

    usable = sorted((column for column in candidates if column.flaw is None), key=merit)
    left_out = [f"{column.name} ({column.flaw})" for column in candidates if column.flaw]
    left_out += [f"{column.name} (past the first {most})" for column in usable[most:]]
    if left_out:
        notes.append(f"columns left out of the features: {', '.join(left_out)}")
    return usable[:most]
