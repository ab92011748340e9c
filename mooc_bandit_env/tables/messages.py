"""What reading has to say: a note on a conversion, or the error that refuses a table."""

from collections.abc import Sequence
from typing import NamedTuple

MOST_NAMED = 30


class Place(NamedTuple):
    """A table, one of its rows, or one cell. Rows are numbered as a spreadsheet shows them."""

    table: str
    row: int | None = None
    column: str | None = None
    cell: str = ""

    def __str__(self) -> str:
        row = "" if self.row is None else f", row {self.row}"
        cell = ":" if self.column is None else f", column {self.column!r}: {self.cell[:60]!r}"
        return f"{self.table}{row}{cell} "


class Note(NamedTuple):
    """Something that was skipped, converted or read as missing, where there is no doubt about it."""

    place: Place
    text: str

    def __str__(self) -> str:
        return f"{self.place}{self.text}"


class TableError(ValueError):
    """A refusal: the place, if there is one, and then the cause with what settles it."""

    def __str__(self) -> str:
        return "".join(map(str, self.args))


def some_of(names: Sequence[str]) -> str:
    """The names in a row, or the first of very many."""
    if len(names) <= MOST_NAMED:
        return ", ".join(names)
    return f"{', '.join(names[:5])} and {len(names) - 5:,} more"
