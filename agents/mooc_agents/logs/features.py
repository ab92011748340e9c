"""Which columns describe the students or the courses of a platform."""

from collections.abc import Sequence
from typing import Any

from mooc_bandit_env.columns import Column, column_named, find_column
from mooc_bandit_env.features import MAX_FEATURES, all_columns, choose_features, names_people, title_of
from mooc_bandit_env.tables import Table, listed, no_column


def feature_columns(
    noun: str, tables: Sequence[Table], named: Any, others: Sequence[str], most: int = MAX_FEATURES
) -> list[Column]:
    """The columns that are ``named``, each from the first of the tables that has it.

    By default they are the first table's sound features, less the ``others`` and the courses' titles.
    """
    if named is None:
        table, names = tables[0], [*others, *filter(None, [title_of(tables[0])] if noun == "course" else [])]
        candidates = all_columns([table], [column_named([table], name) for name in names])
        return choose_features([each for each in candidates if each.rule or not names_people(each)], most)
    columns = []
    for name in listed(f"{noun}_features", named):
        if not (column := next(filter(None, (find_column([table], name) for table in tables)), None)):
            raise no_column(tables, name)
        columns.append(column)
    return list({column.name: column for column in columns}.values())
