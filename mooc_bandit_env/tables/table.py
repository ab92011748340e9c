"""A table of text cells that remembers where each came from, and what its source declared."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mooc_bandit_env.tables.messages import Note, Place, TableError
from mooc_bandit_env.tables.options import ReadOptions, Rule
from mooc_bandit_env.tables.spelling import fold_name, readable

MAX_ROWS, MAX_COLUMNS = 5_000_000, 2_000
HEAD_ROWS = 200
"""So many rows show how a table is laid out."""


@dataclass(frozen=True, eq=False)
class Table:
    """Trimmed text cells, null where empty. ``rows`` are the row numbers that a spreadsheet would show.

    A table starts blank, with only its name and options, and the reader of its format fills it.
    """

    name: str
    options: ReadOptions = field(default_factory=ReadOptions)
    frame: pl.DataFrame = field(default_factory=pl.DataFrame)
    rows: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    separator: str | None = None
    typed: frozenset[str] = frozenset()
    """The columns whose numbers were stored as numbers, so that no decimal mark is in doubt."""
    rounded: frozenset[str] = frozenset()
    """Those among them whose floats are too narrow for whole numbers of their size."""
    categories: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The columns that are declared to hold categories, each with their order if they have one."""
    roles: Mapping[str, str] = field(default_factory=dict)
    """The columns of a log's course, reward and propensity, if its format names them."""
    empty_rows: tuple[int, ...] = ()
    notes: list[Note] = field(default_factory=list)
    used: set[str | Rule] = field(default_factory=set)
    """The options and rules that have had an effect. Parts of a table share this, and ``notes``."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def label(self) -> str:
        """Its name without folders, for the text of a note."""
        return Path(self.name).name

    def take(self, rows: NDArray[np.int64]) -> "Table":
        return replace(self, frame=self.frame[rows], rows=self.rows[rows])

    def note(self, text: str) -> None:
        self.notes.append(Note(Place(self.name), text))

    def error(self, text: str, row: int | None = None) -> TableError:
        return TableError(Place(self.name, row), text)

    def option(self, name: str) -> Any:
        """The value of a read option, which thereby counts as used."""
        self.used.add(name)
        return getattr(self.options, name)

    def find(self, name: str) -> str | None:
        """The column called ``name``, or one of ``a|b``, whatever its case and spaces."""
        exact, loose = self._names
        for wanted in (name, *name.split("|")):
            found = exact.get(wanted) or loose.get(fold_name(wanted)) or exact.get(f"column {wanted.strip()}")
            if found:
                return found
        return None

    @cached_property
    def _names(self) -> tuple[dict[str, str], dict[str, str]]:
        names = self.frame.columns
        uses = Counter(map(fold_name, names))
        return {name: name for name in names}, {fold_name(n): n for n in names if uses[fold_name(n)] == 1}

    @cached_property
    def rules(self) -> dict[str, Rule]:
        """The user's rule for each column that has one. Of two, the first counts."""
        return {name: rule for rule in reversed(self.options.rules) if (name := self.find(rule.column))}

    @cached_property
    def numeric_columns(self) -> dict[str, NDArray[np.float64]]:
        """The columns of nothing but bare numbers and empty cells, parsed at once for speed."""
        head = self.frame.head(HEAD_ROWS)
        likely = head.select(pl.all().cast(pl.Float64, strict=False)).null_count().row(0)
        texts = self.frame[:, [i for i, gaps in enumerate(head.null_count().row(0)) if likely[i] == gaps]]
        numbers = texts.select(pl.all().cast(pl.Float64, strict=False))
        # A leading zero may show a code, and a point may group thousands.
        point = {".": "", ",": r"|\.", None: r"|\.\d{3}$"}[self.decimal]
        found = {}
        for text, column in zip(texts, numbers, strict=True):
            values, doubt = column.to_numpy(), r"^0\d" + point * (text.name not in self.typed)
            is_whole = 0 < np.isfinite(values).sum() == len(text) - text.null_count()
            if is_whole and not text.alias("cells").str.contains(doubt).any():
                found[text.name] = values
        return found

    @cached_property
    def mostly_numbers(self) -> frozenset[str]:
        """The columns whose first cells look like numbers. It spares a wide table a reading of each."""
        head = self.frame.head(HEAD_ROWS // 4)
        are_numbers = pl.all().str.count_matches("[0-9]") / pl.all().str.len_chars() > 0.5
        shares = head.select(are_numbers).mean().row(0, named=True)
        return frozenset(name for name, share in shares.items() if share and share > 0.5)

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark that the user gave, or else the only one that the first rows plainly use."""
        if self.options.decimal:
            return self.options.decimal
        cells = pl.concat(self.frame.head(HEAD_ROWS).get_columns(), rechunk=True).alias("cells")
        pattern = r"^[-$€£ ]*\d+[{}](\d{{1,2}}|\d{{4,}})[ %k€]*$"
        marks = [mark for mark in ".," if cells.str.contains(pattern.format(mark)).any()]
        return marks[0] if len(marks) == 1 else None


def check_size(name: str, rows: int, columns: int) -> None:
    """Refuse a table past the limits."""
    if rows > MAX_ROWS:
        raise TableError(f"{name} has more than {MAX_ROWS:,} rows, which is the limit; give a part of it")
    if columns > MAX_COLUMNS:
        raise TableError(f"{name} has {columns:,} columns and the limit is {MAX_COLUMNS:,}; remove some")


def trimmed(grid: pl.DataFrame) -> pl.DataFrame:
    cells = pl.all().str.strip_chars()
    return grid.select(pl.when(cells != "").then(cells))


def column_names(header: Sequence[str | None]) -> list[str]:
    """A name for each column. One that has none, or shares it, is told apart by its place."""
    titles = [readable(cell or "") for cell in header]
    uses = Counter(titles)
    return [
        f"unnamed {place}" if not title else f"{title} (column {place})" if uses[title] > 1 else title
        for place, title in enumerate(titles, 1)
    ]
