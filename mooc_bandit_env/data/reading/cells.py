"""One column of one table, reduced to its distinct values so that each is parsed once."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mooc_bandit_env.checks import counted
from mooc_bandit_env.data.reading.options import MISSING
from mooc_bandit_env.data.reading.table import TextTable

Floats = NDArray[np.float64]

_SAMPLE = 2_000


def readable(texts: pl.Series) -> pl.Series:
    """Texts on one line, without colour codes, control characters and runs of spaces."""
    texts = texts.str.replace_all(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff\u00ad]", "")
    return texts.str.replace_all(r"\s{2,}|[^\S ]", " ").str.strip_chars().str.normalize("NFC")


def folded(texts: pl.Series | Iterable[str], *, keep_case: bool = False) -> pl.Series:
    """Texts as they are compared: no case, no stray spaces or full stop, and 12.0 as 12."""
    series = texts if isinstance(texts, pl.Series) else pl.Series(list(texts), dtype=pl.String)
    series = readable(series.fill_null("").str.normalize("NFKC"))
    series = series if keep_case else series.str.to_lowercase()
    return series.str.strip_chars_end(". ").str.replace(r"^(-?\d+)\.0{1,2}$", "${1}")


@dataclass(frozen=True, eq=False)
class Cells:
    """The column ``name`` of ``table``. ``kept`` are values that count although they look like gaps."""

    table: TextTable
    name: str
    kept: tuple[str, ...] = ()

    @property
    def raw(self) -> pl.Series:
        """The cells as written, one a row."""
        return self.table.frame.get_column(self.name).alias("cells")  # Polars takes some names for patterns.

    @cached_property
    def distinct(self) -> pl.Series:
        """The different cells as written, in order of first appearance."""
        return self.raw.fill_null("").unique(maintain_order=True)

    @cached_property
    def texts(self) -> pl.Series:
        """``distinct``, folded, with null for every way of writing a missing value."""
        texts = folded(self.distinct)
        is_gap = texts.is_in(list(MISSING - set(self.kept)))
        if given := self.table.options.missing:
            scoped = (word.partition(":") for word in given)
            own = [word for column, _, word in scoped if self.table.find(column) == self.name]
            words = folded(set(folded([*given, *own])) - set(self.kept))
            codes = words.cast(pl.Float64, strict=False).drop_nulls().to_list()
            is_gap |= texts.is_in(words.to_list()) | texts.cast(pl.Float64, strict=False).is_in(
                codes
            ).fill_null(False)
        return texts.set(is_gap, None)

    @cached_property
    def codes(self) -> NDArray[np.int64]:
        """For each row, its position in ``distinct``."""
        positions = np.arange(len(self.distinct))
        if len(positions) == len(self.table):
            return positions
        return self.raw.fill_null("").replace_strict(self.distinct, pl.Series(positions)).to_numpy()

    @cached_property
    def present(self) -> NDArray[np.bool_]:
        """Which of ``distinct`` are not missing."""
        return self.texts.is_not_null().to_numpy()

    def sample(self) -> "Cells":
        """Up to 2,000 filled cells from all over the column, to guess its kind from."""
        filled = np.flatnonzero(self.raw.is_not_null().to_numpy())
        if len(filled) > _SAMPLE:
            filled = np.sort(np.random.default_rng(0).choice(filled, _SAMPLE, replace=False))
        elif len(filled) == len(self.table) and not self.kept:
            return self
        frame = self.raw.gather(filled).to_frame(self.name)
        return Cells(replace(self.table, frame=frame, rows=self.table.rows[filled]), self.name)

    def first(self, chosen: NDArray[np.bool_]) -> str:
        """The file, row, column and text of the first cell whose distinct value is ``chosen``."""
        return self.at(int(np.argmax(chosen[self.codes])))

    def at(self, index: int) -> str:
        """The file, row, column and text of one cell."""
        text = (self.raw[index] or "")[:60]
        return f"{self.table.name}, row {self.table.rows[index]}, column {self.name!r}: {text!r}"

    def note(self, notes: list[str], chosen: NDArray[Any], what: str) -> None:
        """Record that the cells whose distinct value is ``chosen`` were read as ``what`` says."""
        if chosen.any():
            notes.append(f"{self.first(chosen)} {what} ({counted(int(chosen[self.codes].sum()), 'cell')})")
