"""Finding ids, however a table spells them. A looser spelling counts only where it leaves no choice."""

import copy
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mooc_bandit_env.checks import counted
from mooc_bandit_env.columns.cells import Cells
from mooc_bandit_env.columns.column import column_named
from mooc_bandit_env.compiled import Ints
from mooc_bandit_env.tables import MISSING, Table, TableError, is_rounded, listed, readable

_FORMATTED = re.compile(r"(-?\d+)[.,]00?|([1-9](?:\.\d+)?e\+\d\d|[1-9]\d{0,2}(?:[, ]\d{3})+)", re.IGNORECASE)
_ROUNDED = r"(?i)^\d(?:[.,]\d{4,}e\+\d\d|(?:[.,]\d+)?e\+(?:1[1-9]|[2-9]\d)|\d{15,}\.0)$"
"""How a spreadsheet or a narrow float writes a long number. R writes an exponent only if that is exact."""
_WORDS = re.compile(r"(?:[A-Z]?[a-z]{2,}+|[A-Z](?![a-z])|[^A-Za-z])*+")
_MARKS = re.compile(r"([^\W_])(?!(?<=\d)[-_, ']+\d)[-_, ']+(?=[^\W_])")
_ZEROS = re.compile(r"^([^\d.]*)0+(?=\d)")
_EXAMPLES, _SAMPLE = 3, 2_000
_LONG_ID = 12
"""No two generated ids of this length differ by case alone."""
_REMEDY = "so ids are rounded to their neighbours; take them from their source as text or whole numbers"


def id_text(value: object) -> str:
    """An id that came as a Python value, as a table would hold it."""
    if isinstance(value, float | np.floating) and is_rounded(value):
        raise TableError(f"the id {value!r} is a float of too little precision, {_REMEDY}")
    return readable(str(value))


def _has_fractions(ids: Sequence[str]) -> bool:
    return any(re.fullmatch(r"\d+\.\d*[1-9]0*", text) for text in ids if "." in text)


def _unformatted(ids: Sequence[str], match_case: bool, has_fractions: bool | None = None) -> list[str]:
    """``1e+05``, ``100,000`` and ``100000.0`` as ``100000``: programs format ids as if they were amounts.

    Beside an id such as 6.01, the zeros of 6.00 are part of the id.
    """
    texts = [readable(text if match_case else text.lower(), "NFKC") for text in ids]
    has_fractions = _has_fractions(texts) if has_fractions is None else has_fractions
    for place, text in enumerate(texts):
        if (found := _FORMATTED.fullmatch(text)) and not (found[1] and has_fractions):
            digits = re.sub("[, ]", "", found[1] or found[2])
            texts[place] = str(int(float(digits))) if "+" in digits and float(digits) % 1 == 0 else digits
    return texts


def _is_generated(text: str) -> bool:
    """Whether an id is like ``xY7p``, whose capitals fall where no word has them."""
    return text.lower() != text and not _WORDS.fullmatch(text) and not re.search(r"\s|[a-z]{5}", text)


def _are_generated(ids: Sequence[str]) -> bool:
    return 4 * sum(map(_is_generated, ids[:_SAMPLE])) >= len(ids[:_SAMPLE])


class IdIndex:
    """Finds ids among known ones, which all differ. The time does not depend on how many those are.

    An id is sought as it is written, and then without its case and its format as a number. Last, leading
    zeros and the marks between words are dropped, unless the ids found so far show that they are kept.
    Where ids may be new, the index ``is_open``, and marks count if only some of the known ids have them.
    """

    def __init__(self, ids: Sequence[str], match_case: bool | None = None, is_open: bool = True) -> None:
        self.ids, self.match_case, self.is_open = list[str](), match_case, is_open
        self._exact: dict[str, int] = {}
        self._respelt: dict[tuple[Any, ...], tuple[int, dict[str, int]]] = {}
        self._has_fractions, self._sampled, self._generated, self._marked = False, 0, 0, 0
        self.extend(ids)

    def __reduce__(self) -> tuple[Any, ...]:
        return IdIndex, (self.ids, self.match_case, self.is_open)

    def __deepcopy__(self, _: Any) -> "IdIndex":
        return copy.copy(self)

    def extend(self, ids: Sequence[str]) -> None:
        """Add ids. An empty one holds a place, and is never found."""
        first = len(self.ids)
        self.ids += ids
        self._exact.update((text, row) for row, text in enumerate(ids, first) if text)
        self._has_fractions |= _has_fractions(ids)
        for text in filter(None, ids[: _SAMPLE - self._sampled]):
            can_collide = not self.is_open or (len(text) < _LONG_ID and "@" not in text)
            self._sampled += 1
            self._generated += can_collide and _is_generated(text)
            self._marked += bool(_MARKS.search(text))

    def remove(self, row: int) -> None:
        """Blank an id. The others keep their rows."""
        self._exact.pop(self.ids[row], None)
        self.ids[row], self._respelt = "", {}

    def row(self, text: str) -> int:
        """The row of one id, or -1."""
        return self._exact[text] if text in self._exact else int(self.find([text])[0])

    def find(self, wanted: Sequence[str]) -> Ints:
        """The row of each id, or -1."""
        rows = np.array([self._exact.get(text, -1) for text in wanted], np.int64)
        lost = [place for place in np.flatnonzero(rows < 0).tolist() if wanted[place].lower() not in MISSING]
        if not lost:
            return rows
        if (match_case := self.match_case) is None:
            match_case = 4 * self._generated >= self._sampled
        form = match_case, self._has_fractions or _has_fractions(wanted)
        wanted, offered = _unformatted(wanted, *form), self._offered(form, ())
        rows[lost] = [offered.get(wanted[place], -1) for place in lost]
        if (rows[lost] < 0).any() and len(np.unique(rows[rows >= 0])) < len(self.ids):
            self._find_loosely(wanted, form, rows)
        return rows

    def _find_loosely(self, wanted: list[str], form: tuple[bool, bool], rows: Ints) -> None:
        found = [wanted[place] for place in np.flatnonzero(rows >= 0)]
        patterns = (_ZEROS,) if self.is_open and 0 < self._marked < self._sampled else (_MARKS, _ZEROS)
        dropped = tuple(pattern for pattern in patterns if not any(map(pattern.search, found)))
        offered = self._offered(form, dropped)
        asked = Counter(_without(dropped, text) for text in set(wanted))
        # Padding makes all numbers as long as the padded ones, so a shorter one shows that there is none.
        shortest = min(filter(None, map(_digits, found)), default=np.inf)
        for place in np.flatnonzero(rows < 0):
            if asked[text := _without(dropped, wanted[place])] == 1 and (row := offered.get(text, -1)) >= 0:
                sizes = {_digits(wanted[place]), _digits(_unformatted([self.ids[row]], *form)[0])}
                rows[place] = row if len(sizes) == 1 or max(sizes) <= shortest else -1

    def _offered(self, form: tuple[bool, bool], dropped: tuple[re.Pattern[str], ...]) -> dict[str, int]:
        """The row of each id in a looser spelling, or -1 if several have it."""
        done, rows = self._respelt.get((form, dropped), (0, {}))
        later = self.ids[done:]
        for row, text in enumerate(_unformatted(later, *form), done):
            if text := _without(dropped, text):
                rows[text] = row if rows.get(text, row) == row else -1
        self._respelt[form, dropped] = done + len(later), rows
        return rows


def _without(patterns: Sequence[re.Pattern[str]], text: str) -> str:
    return reduce(lambda rest, pattern: pattern.sub(r"\1", rest), patterns, text)


def _digits(text: str) -> int:
    return sum(map(str.isdecimal, text))


@dataclass(frozen=True, eq=False)
class Key:
    """The column, or the several columns, whose cells identify the rows of a table."""

    parts: Sequence[Cells]
    description: str = ""
    """What messages call it, if not by its name and table."""

    @classmethod
    def named(cls, table: Table, names: str | Sequence[str]) -> "Key":
        """The key that a user names: one column, or several in a list or with commas between them."""
        names = [str(names)] if table.find(str(names)) else listed("a column of ids", names) or [""]
        return cls([column_named([table], name).cells for name in names]).checked()

    @classmethod
    def of(cls, table: Table, name: str, ids: Any, description: str = "") -> "Key":
        """The key for a list of ids that are no column, such as a header's. They fill a blank ``table``."""
        frame = pl.Series(name, ids, pl.String).to_frame()
        return cls([Cells(replace(table, frame=frame, rows=np.arange(1, len(ids) + 1)), name)], description)

    def __len__(self) -> int:
        return len(self.table)

    def __str__(self) -> str:
        return self.description or f"{self.name!r} of {self.table.label}"

    @property
    def table(self) -> Table:
        return self.parts[0].table

    @property
    def name(self) -> str:
        return ",".join(self.columns)

    @property
    def columns(self) -> list[str]:
        return [part.name for part in self.parts]

    def checked(self) -> "Key":
        """This key, as one that is in use. It is refused if its ids have been rounded."""
        for part in self.parts:
            rounded = part.matching(r"\d{4}|e" if part.name in self.table.rounded else _ROUNDED)
            part.refuse(rounded, f"is in a column of floats of too little precision, {_REMEDY}")
            column_named([self.table], part.name).honour("nominal")
        return self

    @cached_property
    def _ids(self) -> tuple[list[str], Ints]:
        columns = []
        for place, part in enumerate(self.parts):
            texts = (
                _unformatted(part.distinct, True) if self.parts[1:] else list(map(readable, part.distinct))
            )
            if part.missing_words:
                texts = [text if folded else "" for text, folded in zip(texts, part.texts, strict=True)]
            columns.append(pl.Series(str(place), texts, pl.String).replace("", None).gather(part.codes))
        ids = pl.DataFrame(columns).select(id=pl.concat_str(pl.all(), separator=" "))
        cells = Cells(replace(self.table, frame=ids), "id")
        return cells.distinct, cells.codes

    @property
    def distinct(self) -> list[str]:
        """The different ids as they are written. That of a row without one is empty."""
        return self._ids[0]

    @property
    def codes(self) -> Ints:
        """For each row, its position in ``distinct``."""
        return self._ids[1]

    @cached_property
    def first_rows(self) -> Ints:
        """The first row of each of ``distinct``."""
        return np.unique(self.codes, return_index=True)[1]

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
        rows = np.flatnonzero(chosen)[:_EXAMPLES]
        ids = {self.distinct[self.codes[row]][:60]: self.table.rows[row] for row in rows}
        return ", ".join(repr(text) if text else f"an empty cell in row {row}" for text, row in ids.items())

    def numbered(self, found: Ints | None = None) -> tuple[Ints, Ints]:
        """Each row's id as a number from 0, in sorted order, and the first row of each.

        ``found`` has each row's row in another table, or -1. Ids are the same if those rows are.
        Others that differ only by case are the same, unless they look generated.
        """
        match_case, ids = self.table.options.match_case, self.distinct
        rows = np.full(len(ids), -1) if found is None else found[self.first_rows]
        uses = Counter(text.lower() for text in ids)
        if twins := [text for text, row in zip(ids, rows, strict=True) if uses[text.lower()] > 1 and row < 0]:
            if match_case is None:
                match_case = any(map(_is_generated, twins)) or _are_generated(ids)
            verdict, other = ("kept apart", "false") if match_case else ("joined", "true")
            self.table.note(
                f"ids that differ only by case, such as {twins[0]!r}, were {verdict}; "
                f"read.match_case={other} overrules it"
            )
        plain = _unformatted(ids, bool(match_case))
        spelling = dict(zip(rows.tolist(), plain, strict=True))
        are_numbers = all(re.fullmatch(r"0|-?[1-9][0-9]*", text) for text in plain)
        spelt = [text if row < 0 else spelling[row] for text, row in zip(plain, rows.tolist(), strict=True)]
        keys = list(zip(map(int, spelt) if are_numbers else spelt, rows.tolist(), strict=True))
        ranks = {key: rank for rank, key in enumerate(sorted(set(keys)))}
        numbers = np.array([ranks[key] for key in keys], np.int64)[self.codes]
        return numbers, np.unique(numbers, return_index=True)[1]

    def without_repeats(self, noun: str) -> "Key":
        """This key in its table less the repeated rows. Two different rows of one id are refused."""
        table, ids = self.table, self.distinct
        if table.options.match_case is False:
            ids = [text.lower() for text in ids]
        repeats = ~pl.Series(ids).gather(self.codes).is_first_distinct().to_numpy()
        if not repeats.any():
            return self
        differs = repeats & table.frame.select(pl.struct(pl.all()).is_first_distinct()).to_series().to_numpy()
        for row in np.flatnonzero(differs & np.array(list(map(bool, ids)))[self.codes]):
            cause = f"is a {noun} that an earlier row describes differently"
            raise TableError(self.parts[0].at(row), f"{cause}; keep one row for each {noun}")
        table.note(f"skipped {counted(int(repeats.sum()), 'repeated row')}")
        return Key.named(table.take(np.flatnonzero(~repeats)), self.columns)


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

    def __str__(self) -> str:
        """How many ids the two have in common, with examples of the others."""
        text = f"{self.wanted} and {self.known} have {self.count:,} in common"
        unused = ~np.isin(np.arange(len(self.known)), self.rows)
        for key, left in ((self.wanted, self.rows < 0), (self.known, unused)):
            if (left := left & np.isin(np.arange(len(key)), key.first_rows)).any():
                text += f"; only in {key.table.label}: {left.sum():,}, such as {key.examples(left)}"
        return text

    def refusal(self, remedy: str) -> TableError:
        """The error for a match in which each id should have had one row on either side."""
        text = str(self)
        for key, ids in ((self.wanted, self.rows), (self.known, self.known.codes)):
            if (repeats := ~pl.Series(ids).is_first_distinct().to_numpy() & (ids >= 0)).any():
                text += f"; repeated in {key.table.label}: {repeats.sum():,}, such as {key.examples(repeats)}"
        if "" in self.wanted.distinct or "" in self.known.distinct:
            text += "; read.skip_rows leaves out a row without an id"
        return TableError(f"the ids do not pair up: {text}. {remedy}")


def match(wanted: Key, known: Key) -> Match:
    own, other = wanted.table.options.match_case, known.table.options.match_case
    if (match_case := other if own is None else own) is None and not _are_generated(wanted.distinct):
        match_case = False
    found = IdIndex(known.distinct, match_case, is_open=False).find(wanted.distinct)
    return Match(wanted, known, np.where(found < 0, -1, known.first_rows[found])[wanted.codes])
