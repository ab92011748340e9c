"""Which columns make features, and which names the courses, when the user does not say."""

from collections.abc import Sequence

from mooc_bandit_env.columns import Column, columns_of, find_column
from mooc_bandit_env.features.usability import LONG_LISTS, why_unusable
from mooc_bandit_env.tables import MOST_NAMED, Table, fold_name, natural, some_of, words_of

MOST_CHOSEN = 10
_MOST_READ = 120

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
    core = fold_name("".join(word for word in words if word not in ("course", "n", "num", "of")) or name)
    return _MEANINGS.get(core, core)


def all_columns(tables: Sequence[Table], taken: Sequence[Column] = ()) -> list[Column]:
    """Every column outside ``taken``, once. Columns of different tables that mean the same are joined."""
    used = {(part.table, part.name) for column in taken for part in column.found}
    groups: dict[str, dict[Table, str]] = {}
    for table in tables:
        # A name that is the meaning itself has the first claim on it.
        for name in sorted(
            table.frame.columns, key=lambda name: (fold_name(name) != meaning(name), natural(name))
        ):
            if (table, name) not in used:
                key = meaning(name) if table not in groups.get(meaning(name), {}) else f"={name}"
                groups.setdefault(key, {})[table] = name
    found = (find_column(tables, "|".join(dict.fromkeys(group.values()))) for group in groups.values())
    return [column for column in found if column]


def title_of(table: Table, *, or_id: bool = False) -> str | None:
    """The column of a table that names its courses: by its name, or else the first short free text."""
    for wanted in _TITLES:
        for name in sorted(table.frame.columns, key=len):
            if meaning(name) == wanted:
                return name
    columns = _worth_reading(columns_of(table))
    for column in columns:
        if why_unusable(column) == "free text" and max(map(len, column.uses)) < 200:
            return column.name
    return next((column.name for column in columns if or_id and why_unusable(column) == "an id"), None)


def _worth_reading(columns: Sequence[Column]) -> list[Column]:
    """All columns, or of very many the first few and the first that are not numbers."""
    if len(columns) <= _MOST_READ:
        return list(columns)
    words = [column for column in columns if not _looks_numeric(column)]
    return list(dict.fromkeys([*columns[:MOST_CHOSEN], *words[: _MOST_READ // 2]]))


def _looks_numeric(column: Column) -> bool:
    return all(part.name in part.table.mostly_numbers for part in column.found)


def choose_features(candidates: Sequence[Column], most: int = MOST_CHOSEN) -> list[Column]:
    """The columns that make good features, best first, whatever their order in the file."""
    read = set(_worth_reading(candidates))

    def merit(column: Column) -> tuple[int, int, int, str]:
        known = _PRIORITY.get(meaning(column.name), len(_PRIORITY))
        read_as = column.kind if column in read else "number" if _looks_numeric(column) else "nominal"
        kind = {"ordered": 0, "nominal": 1, "tags": 3, "vector": 4}.get(read_as, 2)
        return -len(column.found), known, kind, natural(column.name)

    ranked, chosen, reasons = sorted(candidates, key=merit), list[Column](), dict[Column, str | None]()
    for column in ranked:
        if len(chosen) == most and len(ranked) > MOST_NAMED:
            break  # Judging a column takes time, and a wide table has thousands.
        reasons[column] = why_unusable(column)
        chosen += [column] * (reasons[column] is None and len(chosen) < most)
    chosen = chosen or [column for column, reason in reasons.items() if reason == LONG_LISTS][:1]
    others = sorted(
        (column for column in ranked if column not in chosen), key=lambda each: not reasons.get(each)
    )
    if left_out := [
        f"{column.name} ({reasons.get(column) or f'past the first {most}'})" for column in others
    ]:
        others[0].cells.table.note(f"columns left out of the features: {some_of(left_out)}")
    return chosen
