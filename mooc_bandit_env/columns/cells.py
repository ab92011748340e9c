"""One column of one table, reduced to its distinct values so that each is parsed once."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mooc_bandit_env.checks import counted
from mooc_bandit_env.compiled import Floats, Ints
from mooc_bandit_env.tables import MISSING, Note, Place, Table, TableError, fold, readable

_SAMPLE = 2_000
_ALSO_NAMES = ("Na", "Nan", "Nat")
_LETTER_CODE = re.compile(r"[A-Z]{2,5}")


def to_float(text: str) -> float:
    """NaN for a text that is no bare, finite number."""
    try:
        value = float(text)
    except ValueError:
        return np.nan
    return value if abs(value) < np.inf and "_" not in text else np.nan


class MissingWords(frozenset[str]):
    """A user's own words for "no value", folded. One that is a number stands for all its spellings."""

    @cached_property
    def numbers(self) -> list[float]:
        return [value for value in map(to_float, self) if not np.isnan(value)]

    def fold(self, cell: str) -> str:
        """A cell as it is compared, which is empty for one of these words."""
        text = fold(cell)
        return "" if self and (text in self or to_float(text) in self.numbers) else text


@dataclass(frozen=True, eq=False)
class Cells:
    """The column ``name`` of ``table``. All its lists have an entry for each distinct value."""

    table: Table
    name: str
    known_missing: frozenset[str] = frozenset()
    """Words for no value that were given for an earlier table."""

    @property
    def raw(self) -> pl.Series:
        """The cells as written, one a row."""
        return self.table.frame.get_column(self.name).alias("cells")  # Polars takes some names for patterns.

    @cached_property
    def _distinct(self) -> pl.Series:
        return self.raw.fill_null("").unique(maintain_order=True)

    @cached_property
    def distinct(self) -> list[str]:
        """The different cells as written, in order of first appearance."""
        return self._distinct.to_list()

    @cached_property
    def codes(self) -> Ints:
        """For each row, its position in ``distinct``."""
        positions = np.arange(len(self._distinct))
        if len(positions) == len(self.table):
            return positions
        return self.raw.fill_null("").replace_strict(self._distinct, pl.Series(positions)).to_numpy()

    @cached_property
    def missing_words(self) -> MissingWords:
        given = self.table.options.missing
        scoped = (word.partition(":") for word in given)
        own = [word for column, _, word in scoped if self.table.find(column) == self.name]
        return MissingWords({*self.known_missing, *map(fold, (*given, *own))} - {""})

    @cached_property
    def numbers(self) -> Floats | None:
        """Each row's value, if the column holds nothing but bare numbers."""
        values = self.table.numeric_columns.get(self.name)
        if values is None or not self.missing_words.numbers:
            return values
        return np.where(np.isin(values, self.missing_words.numbers), np.nan, values)

    @cached_property
    def texts(self) -> list[str]:
        """The folded cells. They are empty only where the cell is, or the user has said so."""
        return list(map(self.missing_words.fold, self.distinct))

    @cached_property
    def present(self) -> NDArray[np.bool_]:
        """Which cells are none of the usual ways to write a missing value."""
        return np.array([text not in MISSING for text in self.texts], bool)

    @cached_property
    def categories(self) -> list[str]:
        """The cells as names, empty where missing.

        Declared categories all stay apart. Of the usual words for a missing value, ``none`` counts among
        words, ``NA`` among codes such as ``EU``, and ``-`` beside ``+``.
        """
        texts = self.texts
        if self.name in self.table.categories:
            is_clear = len(set(texts)) == len(texts) and all(map(fold, filter(None, self.distinct)))
            exact = [readable(cell) if text or not fold(cell) else "" for cell, text in self._pairs()]
            return texts if is_clear else exact
        if self.present.all():
            return texts
        others = [cell for cell, text in self._pairs() if text not in MISSING]
        kept = {"-"} if "+" in others else set()
        if not others or not all(re.search(r"\d", cell) for cell in others):
            kept |= {"none", "infinity"} | {text for cell, text in self._pairs() if cell in _ALSO_NAMES}
        if all(map(_LETTER_CODE.fullmatch, others)):
            kept |= {text for cell, text in self._pairs() if len(cell) < 4 and _LETTER_CODE.fullmatch(cell)}
        return [text if text not in MISSING or text in kept else "" for text in texts]

    @property
    def is_named(self) -> NDArray[np.bool_]:
        """For each row, whether it has one of the ``categories``."""
        return np.array(list(map(bool, self.categories)), bool)[self.codes]

    def matching(self, pattern: str) -> NDArray[np.bool_]:
        """Which cells, as written, have a match of a regular expression."""
        return self._distinct.str.contains(pattern).to_numpy()

    def _pairs(self) -> "zip[tuple[str, str]]":
        return zip(self.distinct, self.texts, strict=True)

    def sample(self) -> "Cells":
        """Up to 2,000 filled cells from all over the column, to tell its kind from."""
        filled = np.flatnonzero(self.raw.is_not_null().to_numpy())
        if len(self.table) <= _SAMPLE:
            return self
        if len(filled) > _SAMPLE:
            filled = np.sort(np.random.default_rng(0).choice(filled, _SAMPLE, replace=False))
        frame = self.raw.gather(filled).to_frame(self.name)
        return replace(self, table=replace(self.table, frame=frame, rows=self.table.rows[filled]))

    def at(self, index: int | np.integer) -> Place:
        """The cell in the row of this index."""
        return Place(self.table.name, int(self.table.rows[index]), self.name, self.raw[int(index)] or "")

    def refuse(self, chosen: NDArray[np.bool_], text: str) -> None:
        """Raise an error for the first cell whose distinct value is ``chosen``, if one is."""
        if chosen.any():
            raise TableError(self.at(chosen[self.codes].argmax()), text)

    def note(self, chosen: NDArray[Any], what: str) -> None:
        """Record that the cells whose distinct value is ``chosen`` were read as ``what`` says."""
        if chosen.any():
            rows = chosen[self.codes]
            self.table.notes.append(Note(self.at(rows.argmax()), f"{what} ({counted(rows.sum(), 'cell')})"))
