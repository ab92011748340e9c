"""Which columns describe the students or the courses of a platform."""

import re
from collections.abc import Sequence
from typing import Any

from mooc_bandit_env.columns import Column, column_named, find_column
from mooc_bandit_env.features import MAX_FEATURES, all_columns, choose_features, names_people, title_of
from mooc_bandit_env.tables import Table, listed, no_column, some_of, words_of

_SECRETS = {"password", "passwd", "pwd", "hash", "salt", "token", "secret", "apikey", "iban", "ssn", "pin"}
_CONTACTS = {"email", "mail", "phone", "telephone", "mobile", "address", "contact", "passport", "ip", "key"}
_NAMES = {"surname", "firstname", "lastname", "fullname", "nickname", "username"}
_WHOSE = {
    "first",
    "last",
    "full",
    "given",
    "family",
    "middle",
    "display",
    "user",
    "student",
    "learner",
    "parent",
}
PRIVATE_WORDS = _SECRETS | _CONTACTS | _NAMES | {"name"}
_ADDRESS = re.compile(r"\S+@\S+\.\w+|\d+(\.\d+){3}")
_TOKEN, _PLAIN = re.compile(r"(?=.*\d)(?=.*[a-z])[\w$./+=-]{20,}"), re.compile(r"[a-z ]{1,12}|[\d.]{1,4}")


def _is_private(column: Column) -> bool:
    """Whether a column holds secrets, or says who a student is and not what they are like."""
    words, cells = set(words_of(column.name)), column.uses
    if words & (_SECRETS | _NAMES) or ("name" in words and (words <= _WHOSE | {"name"} or not column.recurs)):
        return True
    # Unlike `email`, the columns `has_email` and `login_count` are harmless.
    if words & (_CONTACTS | {"login"}):
        return not (
            all(map(_PLAIN.fullmatch, cells)) and (column.has_order or (column.recurs and len(cells) < 10))
        )
    return any(map(_ADDRESS.fullmatch, cells)) or (not column.recurs and all(map(_TOKEN.fullmatch, cells)))


def feature_columns(
    noun: str, tables: Sequence[Table], named: Any, others: Sequence[str], most: int = MAX_FEATURES
) -> list[Column]:
    """The columns that are ``named``, each from the first of the tables that has it.

    By default they are the first table's sound features, less the ``others`` and the courses' titles.
    """
    if named is None:
        table, names = tables[0], [*others, *filter(None, [title_of(tables[0])] if noun == "course" else [])]
        candidates = all_columns([table], [column_named([table], name) for name in names])
        candidates = [each for each in candidates if each.rule or not names_people(each)]
        if private := [
            each for each in candidates if noun == "student" and not each.rule and _is_private(each)
        ]:
            table.note(f"columns left out as private: {some_of([each.name for each in private])}")
        return choose_features([each for each in candidates if each not in private], most)
    columns = []
    for name in listed(f"{noun}_features", named):
        if not (column := next(filter(None, (find_column([table], name) for table in tables)), None)):
            raise no_column(tables, name)
        columns.append(column)
    return list({column.name: column for column in columns}.values())
