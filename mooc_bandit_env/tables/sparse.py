"""A table as a list of its cells, for the formats in which a row may leave out its zeros."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mooc_bandit_env.tables.rows import data_rows
from mooc_bandit_env.tables.table import Table, check_size, column_names, trimmed

MOST_CELLS = 10**8


@dataclass(frozen=True, eq=False)
class SparseTable:
    """``cells`` has the columns ``row`` and ``column``, both counted from 0, and ``text``."""

    table: Table
    """The blank table that is to be filled."""
    names: Sequence[str]
    defaults: Sequence[str | None]
    """What a cell that is left out stands for, in each column."""
    lines: NDArray[np.int64]
    """The line of the file that each row comes from."""
    cells: pl.DataFrame

    def __post_init__(self) -> None:
        check_size(self.table.name, len(self.lines), len(self.names))
        if len(self.lines) * len(self.names) > MOST_CELLS:
            raise self.table.error(f"it has more than {MOST_CELLS:,} rows times columns; give a part of it")
        places = self.cells["row"].cast(pl.Int64) * len(self.names) + self.cells["column"]
        is_bad = ~self.cells["column"].is_between(0, len(self.names) - 1).fill_null(False)
        for row in self.cells["row"].filter(is_bad | ~places.is_first_distinct()):
            cause = "a value has no index, or one that is repeated or past the last column"
            raise self.table.error(f"{cause}; correct or remove the line", row=self.lines[row])

    def filled(self) -> Table:
        """The table with all its cells. Its rows are numbered as the lines of the file."""
        groups, columns = self.cells.partition_by("column", as_dict=True), []
        for place, (name, default) in enumerate(zip(column_names(self.names), self.defaults, strict=True)):
            column = pl.Series(name, [default], pl.String).new_from_index(0, len(self.lines))
            own = groups.get((place,))
            columns.append(column if own is None else column.scatter(own["row"], own["text"]))
        frame = trimmed(pl.DataFrame(columns))
        return data_rows(replace(self.table, frame=frame, rows=self.lines, typed=frozenset(frame.columns)))


def numbered_lines(name: str, text: str, comment: str, first: int = 1) -> pl.DataFrame:
    """The columns ``line`` and ``text`` for the lines that are neither empty nor start with ``comment``."""
    check_size(name, text.count("\n") - 1, 0)
    lines = pl.DataFrame({"text": text.split("\n")}).with_row_index("line", first)
    lines = lines.with_columns(pl.col("line").cast(pl.Int64), pl.col("text").str.strip_chars())
    return lines.filter((pl.col("text") != "") & ~pl.col("text").str.starts_with(comment))
