"""A table as a list of its cells, for the formats in which a row may leave out its zeros."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mooc_bandit_env.data.reading.options import ReadOptions
from mooc_bandit_env.data.reading.table import TextTable, check_size, from_frame

MOST_CELLS = 10**8


@dataclass(frozen=True, eq=False)
class SparseTable:
    """``cells`` has the columns ``row`` and ``column``, both counted from 0, and ``text``."""

    name: str
    names: Sequence[str]
    defaults: Sequence[str | None]
    """What a cell that is left out stands for, in each column."""
    lines: NDArray[np.int64]
    """The line of the file that each row comes from."""
    cells: pl.DataFrame
    nominal: frozenset[str] = frozenset()
    day_first: bool | None = None
    """The order of day and month, if the file declares it."""

    def __post_init__(self) -> None:
        check_size(self.name, len(self.lines), len(self.names))
        if not len(self.lines):
            raise ValueError(f"{self.name} is empty: it has no rows of data")
        if len(self.lines) * len(self.names) > MOST_CELLS:
            raise ValueError(
                f"{self.name} has more than {MOST_CELLS:,} rows times columns; give a part of it"
            )
        places = self.cells["row"].cast(pl.Int64) * len(self.names) + self.cells["column"]
        is_bad = (self.cells["column"] >= len(self.names)).fill_null(True) | ~places.is_first_distinct()
        if is_bad.any():
            raise ValueError(
                f"{self.name}, row {self.lines[self.cells['row'].filter(is_bad)[0]]}: a value has no index, "
                "or one that is repeated or past the last column; correct or remove the line"
            )

    def numbers(self) -> csr_array:
        """The table as numbers, where every cell is one and those left out are 0."""
        cells = self.cells["text"].cast(pl.Float32).to_numpy()
        rows, columns = (self.cells[axis].cast(pl.Int64).to_numpy() for axis in ("row", "column"))
        matrix = csr_array((cells, (rows, columns)), (len(self.lines), len(self.names)))
        matrix.eliminate_zeros()
        return matrix

    def filled(self, options: ReadOptions, notes: list[str]) -> TextTable:
        """The table with all its cells. Its rows are numbered as the lines of the file."""
        groups, columns = self.cells.partition_by("column", as_dict=True), []
        for place, (name, default) in enumerate(zip(self.names, self.defaults, strict=True)):
            column = pl.Series(name, [default], pl.String).new_from_index(0, len(self.lines))
            if (own := groups.get((place,))) is not None:
                column = column.scatter(own["row"], own["text"])
            columns.append(column)
        options = replace(options, day_first=self.day_first) if options.day_first is None else options
        table = from_frame(self.name, pl.DataFrame(columns), options, notes, self.lines)
        return replace(table, typed=frozenset(table.frame.columns), nominal=self.nominal)


def numbered_lines(name: str, text: str, comment: str, first: int = 1) -> pl.DataFrame:
    """The columns ``line`` and ``text`` for the lines that are neither empty nor start with ``comment``."""
    check_size(name, text.count("\n") - 1, 0)
    lines = pl.DataFrame({"text": text.split("\n")}).with_row_index("line", first)
    lines = lines.with_columns(pl.col("line").cast(pl.Int64), pl.col("text").str.strip_chars())
    return lines.filter((pl.col("text") != "") & ~pl.col("text").str.starts_with(comment))
