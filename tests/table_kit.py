"""Reading one table, or one of its columns, as the environment would."""

from mooc_bandit_env.columns import column_named, measure
from mooc_bandit_env.tables import Reader, ReadOptions


def table_of(source, columns=None, **read):
    return Reader(ReadOptions.of(read, columns)).read(source)


def notes_of(table):
    return "\n".join(map(str, table.notes))


def measured(cells, name="x", kind=None, **read):
    table = table_of({"other": ["a"] * len(cells), name: cells}, kind and {name: kind}, **read)
    return measure(column_named([table], name, is_amount=True))[0], notes_of(table)


def point_of(encoder, record):
    return encoder.points(encoder.read_record(record))
