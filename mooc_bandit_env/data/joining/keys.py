"""Matching the ids of one table with those of another, however each table spells them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mooc_bandit_env.compiled import Ints
from mooc_bandit_env.data.reading import Cells, ReadOptions, TextTable, column_named, folded, readable

_EXAMPLES = 3


@dataclass(frozen=True, eq=False)
class Key:
    """The column, or the several columns, whose cells identify the rows of a table."""

    parts: Sequence[Cells]
    description: str = ""
    """What messages call it, if not by its name and table."""

    @classmethod
    def named(cls, table: TextTable, names: Sequence[str]) -> "Key":
        """The key that consists of these columns of a table."""
        return cls([column_named([table], name).found[0] for name in names])

    @classmethod
    def of(cls, table: str, name: str, ids: Sequence[str | None] | pl.Series, description: str = "") -> "Key":
        """The key for ids that are no column of a table, such as the cells of a header."""
        frame = pl.Series(name, ids, pl.String).to_frame()
        return cls(
            [Cells(TextTable(table, frame, np.arange(1, len(ids) + 1), ReadOptions()), name)], description
        )

    def __len__(self) -> int:
        return len(self.table)

    def __str__(self) -> str:
        return self.description or f"{self.name!r} of {self.table.name}"

    @property
    def table(self) -> TextTable:
        return self.parts[0].table

    @property
    def name(self) -> str:
        return ",".join(part.name for part in self.parts)

    @cached_property
    def written(self) -> pl.Series:
        """Each row's id as it is written; null where a cell is empty."""
        return self._by_row([readable(part.distinct).replace("", None) for part in self.parts], " ")

    def folded(self, match_case: bool = False) -> pl.Series:
        """Each row's id without what typing or saving adds; null where a cell stands for no value."""
        texts = (
            folded(part.distinct, keep_case=True).set(part.texts.is_null(), None)
            if match_case
            else part.texts
            for part in self.parts
        )
        return self._by_row([_unformatted(each) for each in texts], "\t")

    def unpadded(self, match_case: bool = False) -> pl.Series:
        """Each row's id, also without leading zeros and the marks between words: ``CS-007`` is ``cs7``."""
        texts = folded(self.written, keep_case=match_case).str.replace_all(r"(^|\D)0+(\d)", "${1}${2}")
        texts = texts.str.replace_all(r"(\d)[-_., ]+(\d)", "${1}:${2}").str.replace_all("[-_., ']", "")
        return texts.replace("", None)

    @cached_property
    def counts_rows(self) -> bool:
        """Whether the ids only number the rows, from 0 or from 1."""
        numbers = self.parts[0].raw.cast(pl.Int64, strict=False).to_numpy()
        return len(self.parts) == 1 and bool(numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())

    @property
    def mostly_differs(self) -> bool:
        """Whether there are more than half as many different ids as rows."""
        cells = pl.DataFrame([part.raw.alias(str(place)) for place, part in enumerate(self.parts)])
        return 2 * cells.drop_nulls().n_unique() > len(self)

    def examples(self, chosen: NDArray[np.bool_]) -> str:
        """The first few of the chosen rows' ids, for a message."""
        rows = np.flatnonzero(chosen)[:_EXAMPLES].tolist()
        texts = (
            repr(text[:60]) if (text := self.written[row]) else f"an empty cell in row {self.table.rows[row]}"
            for row in rows
        )
        return ", ".join(dict.fromkeys(texts))

    def _by_row(self, distinct: Sequence[pl.Series], separator: str) -> pl.Series:
        pairs = enumerate(zip(distinct, self.parts, strict=True))
        columns = pl.DataFrame([texts.gather(part.codes).alias(str(place)) for place, (texts, part) in pairs])
        return columns.select(pl.concat_str(pl.all(), separator=separator)).to_series()


def _unformatted(ids: pl.Series) -> pl.Series:
    """``1e+05``, ``100,000`` and ``100000,0`` as ``100000``: programs format ids as if they were amounts."""
    ids = ids.str.replace(r"^(\d+),00?$", "${1}")
    formatted = ids.str.extract(r"^([1-9](?:\.\d+)?e\+\d\d?|[1-9]\d{0,2}(?:[, ]\d{3})+)$")
    values = formatted.str.replace_all("[, ]", "").cast(pl.Float64, strict=False)
    exact = ((values < 2**53) & (values == values.round())).fill_null(False)
    return values.cast(pl.Int64, strict=False).cast(pl.String).zip_with(exact, ids)


@dataclass(frozen=True, eq=False)
class Match:
    """``rows`` has, for each row of ``wanted``, the row of ``known`` with the same id, or -1."""

    wanted: Key
    known: Key
    rows: Ints

    @cached_property
    def count(self) -> int:
        """How many rows of ``known`` were found."""
        return int(np.count_nonzero(np.bincount(self.rows + 1)[1:]))

    @property
    def is_complete(self) -> bool:
        """Whether every row of ``wanted`` has a row of its own."""
        return self.count == len(self.wanted)

    @property
    def is_one_to_one(self) -> bool:
        return self.count == len(self.wanted) == len(self.known)

    @property
    def keeps_order(self) -> bool:
        return np.array_equal(self.rows, np.arange(len(self.known)))

    def __str__(self) -> str:
        """How many ids the two have in common, with examples of the others."""
        text = f"{self.wanted} and {self.known} have {self.count:,} in common"
        unused = ~np.isin(np.arange(len(self.known)), self.rows)
        for key, left in ((self.wanted, self.rows < 0), (self.known, unused)):
            left = left & key.written.is_first_distinct().to_numpy()
            if left.any():
                text += f"; only in {key.table.name}: {left.sum():,}, such as {key.examples(left)}"
        return text

    def refusal(self, remedy: str) -> ValueError:
        """The error for a match in which each id should have had one row on either side."""
        text = str(self)
        for key in (self.wanted, self.known):
            repeats = (~key.written.is_first_distinct() & key.written.is_not_null()).to_numpy()
            if key is self.wanted:
                repeats = repeats | (~pl.Series(self.rows).is_first_distinct().to_numpy() & (self.rows >= 0))
            if repeats.any():
                text += f"; repeated in {key.table.name}: {repeats.sum():,}, such as {key.examples(repeats)}"
        if self.wanted.written.has_nulls() or self.known.written.has_nulls():
            text += "; read.skip_rows leaves out a row without an id"
        return ValueError(f"the ids do not pair up: {text}. {remedy}")


def match(wanted: Key, known: Key, *, match_case: bool = False) -> Match:
    """Find each id as it is written, or else folded, or else without padding.

    A looser spelling counts only where it leaves no choice, so ``01`` and ``001`` are never confused.
    """
    rows = _rows_of(wanted.written, known.written, known.written.is_first_distinct())
    if (rows < 0).any():
        asked, offered = wanted.folded(match_case), known.folded(match_case)
        rows = np.where(rows < 0, _rows_of(asked, offered, offered.is_unique()), rows)
        is_free = ~np.isin(np.arange(len(known)), rows)
        if (rows < 0).any() and is_free.any():
            loose, offered = wanted.unpadded(match_case), known.unpadded(match_case)
            spellings = loose.filter(asked.fill_null(wanted.written).is_first_distinct())
            in_doubt = offered.is_in(spellings.filter(spellings.is_duplicated()).implode()).fill_null(True)
            is_open = offered.is_unique() & ~in_doubt & pl.Series(is_free)
            rows = np.where(rows < 0, _rows_of(loose, offered, is_open), rows)
    return Match(wanted, known, rows)


def _rows_of(asked: pl.Series, offered: pl.Series, is_open: pl.Series) -> Ints:
    index = pl.DataFrame({"id": offered}).with_row_index("row").filter(is_open)
    joined = pl.DataFrame({"id": asked}).join(index, on="id", how="left", maintain_order="left")
    return joined["row"].cast(pl.Int64).fill_null(-1).to_numpy()
