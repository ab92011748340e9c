"""A table of text cells that remembers where each came from."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mooc_bandit_env.checks import counted
from mooc_bandit_env.data.reading.header import HEAD_ROWS, NUMERIC, Start, find_start
from mooc_bandit_env.data.reading.options import MAX_COLUMNS, MAX_ROWS, ReadOptions, fold
from mooc_bandit_env.data.reading.shifts import shifted_rows

_MOST_FOOTNOTES = 10
_FOOTER = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt):?|```", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class TextTable:
    """Trimmed text cells, null where empty.

    ``rows`` are the row numbers that a spreadsheet would show. ``typed`` names the columns whose
    numbers were stored as numbers, so that no decimal mark is in doubt.
    """

    name: str
    frame: pl.DataFrame
    rows: NDArray[np.int64]
    options: ReadOptions
    typed: frozenset[str] = frozenset()
    separator: str | None = None
    orders: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The categories, from low to high, of the columns whose type has an order."""
    roles: Mapping[str, str] = field(default_factory=dict)
    """The columns of a log's course, reward and propensity, if its format names them."""
    nominal: frozenset[str] = frozenset()
    """The columns whose numbers are codes of categories, if the format says so."""

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, name: str) -> str | None:
        """The column called ``name``, or one of ``a|b``, whatever its case and spaces."""
        exact, loose = self._names
        for wanted in (name, *name.split("|")):
            if found := exact.get(wanted) or loose.get(fold(wanted)) or exact.get(f"column {wanted.strip()}"):
                return found
        return None

    @cached_property
    def _names(self) -> tuple[dict[str, str], dict[str, str]]:
        names = self.frame.columns
        return {name: name for name in names}, {fold(name): name for name in reversed(names)}

    @cached_property
    def numeric_columns(self) -> dict[str, NDArray[np.float64]]:
        """The columns of nothing but bare numbers and gaps, parsed at once for speed."""
        if self.options.missing:
            return {}
        head = self.frame.head(HEAD_ROWS)
        likely = head.select(pl.all().cast(pl.Float64, strict=False)).null_count().row(0)
        places = [i for i, gaps in enumerate(head.null_count().row(0)) if likely[i] == gaps]
        texts = self.frame[:, places]
        numbers = texts.select(pl.all().cast(pl.Float64, strict=False))
        found = {}
        for text, column in zip(texts, numbers, strict=True):
            values = column.to_numpy()
            is_whole = 0 < np.isfinite(values).sum() == len(text) - text.null_count()
            if is_whole and self.reads_points(text.name, text):
                found[text.name] = values
        return found

    @cached_property
    def mostly_numbers(self) -> frozenset[str]:
        """The columns whose first cells look like numbers. It spares a wide table a reading of each."""
        head = self.frame.head(HEAD_ROWS // 4)
        shares = (
            head.select(pl.all().str.count_matches("[0-9]") / pl.all().str.len_chars() > 0.5).mean().row(0)
        )
        return frozenset(
            name for name, share in zip(head.columns, shares, strict=True) if share and share > 0.5
        )

    def reads_points(self, name: str, texts: pl.Series) -> bool:
        """Whether the points in these cells of a column are surely decimal marks."""
        if name in self.typed or self.decimal == ".":
            return True
        return not texts.alias("cells").str.contains(r"\." if self.options.decimal else r"\.\d{3}$").any()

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
        raise ValueError(f"{name} has more than {MAX_ROWS:,} rows, which is the limit; give a part of it")
    if columns > MAX_COLUMNS:
        raise ValueError(f"{name} has {columns:,} columns and the limit is {MAX_COLUMNS:,}; remove some")


def from_grid(
    name: str,
    grid: pl.DataFrame,
    options: ReadOptions,
    notes: list[str],
    *,
    separator: str | None = None,
    widths: Sequence[int] = (),
    holds_text: Callable[[int], Sequence[bool]] | None = None,
) -> TextTable:
    """The table inside a sheet of text cells.

    For a text file, ``widths`` counts the fields of the first rows. For a workbook, ``holds_text(n)``
    says which columns have text below their first n rows.
    """
    grid = _trimmed(grid)
    top, has_header, units = _start(name, grid, options, notes)
    header = [cell or "" for cell in grid.row(top)]
    if has_header and (above := int(_filled(grid.head(top)).sum())):
        notes.append(f"{name}: the header is row {top + 1}; skipped {counted(above, 'row')} above it")
    if units:
        notes.append(
            f"{name}: skipped {counted(units, 'row')} of units below the header, from row {top + 2}; "
            f"read.header_row={top + 1} keeps them"
        )
    first = top + has_header + units
    body, rows = grid.slice(first), np.arange(first + 1, grid.height + 1)
    body, rows = _without_clutter(name, body, rows, header if has_header else [], options, notes)
    if not has_header:
        header = ["" if _is_blank(column) else f"column {place}" for place, column in enumerate(body, 1)]
    width = widths[top] if top < len(widths) else body.width
    if (is_long := _filled(body[:, width:], len(rows))).any():
        # With two columns, or in many rows, the cause is rather the separator or the header.
        if width < 3 or 10 * is_long.sum() > len(rows) or is_long.sum() > max(1, len(rows) / 100):
            raise ValueError(
                f"{name}, row {rows[is_long][0]}: more cells than row {top + 1}, where the table starts; put "
                f"quotes around cells that hold {separator!r}, or set read.separator, read.header_row or "
                "read.skip_rows"
            )
        skipped = counted(int(is_long.sum()), "row")
        notes.append(
            f"{name}: skipped {skipped} (more cells than row {top + 1}), from row {rows[is_long][0]}"
        )
        body, rows = body[:, :width].filter(~is_long), rows[~is_long]
        header = header[:width]
    frame = _named(name, body, header, notes)
    table = TextTable(name, frame, rows, options, frozenset(() if separator else frame.columns), separator)
    if holds_text and table.decimal == ",":
        # Only here does it matter whether 1.234 was stored as a number or typed as text.
        texts = holds_text(first)
        places = [place for place, column in enumerate(body) if header[place] or not _is_blank(column)]
        stored = (column for column, place in zip(frame.columns, places, strict=True) if not texts[place])
        return replace(table, typed=frozenset(stored))
    return table


def from_frame(
    name: str,
    frame: pl.DataFrame,
    options: ReadOptions,
    notes: list[str],
    rows: NDArray[np.int64] | None = None,
) -> TextTable:
    """The table of a frame that has names and types of its own. ``rows`` are numbered from 1 unless given."""
    check_size(name, *frame.shape)
    body = _trimmed(pl.DataFrame([_as_text(column.alias(f"c{i}")) for i, column in enumerate(frame)]))
    rows = np.arange(1, frame.height + 1) if rows is None else rows
    body, rows = _without_clutter(name, body, rows, None, options, notes)
    typed = frozenset(_tidy(column.name) for column in frame if column.dtype.is_numeric())
    orders = {
        _tidy(title): tuple(kind.categories)
        for title, kind in frame.schema.items()
        if isinstance(kind, pl.Enum)
    }
    return TextTable(name, _named(name, body, frame.columns, notes), rows, options, typed, orders=orders)


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype == pl.Duration:
        column = column.dt.total_milliseconds() / 1000
    if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary):
        return pl.Series(column.name, [cell_text(cell) for cell in column.to_list()], pl.String)
    return column.cast(pl.String)


def cell_text(cell: object) -> str | None:
    """Any Python value as the text of a cell."""
    if isinstance(cell, np.ndarray):
        cell = cell.tolist()
    if isinstance(cell, list | tuple | set | frozenset):
        items = list(map(str, cell))
        return ", ".join(items) if len(items) < 2 else str(sorted(items) if isinstance(cell, Set) else items)
    if isinstance(cell, timedelta):
        return str(cell.total_seconds())
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return None if cell is None or (isinstance(cell, float) and np.isnan(cell)) else str(cell)


def _trimmed(grid: pl.DataFrame) -> pl.DataFrame:
    cells = pl.all().str.strip_chars()
    return grid.select(pl.when(cells != "").then(cells))


def _filled(grid: pl.DataFrame, height: int = 0) -> NDArray[np.bool_]:
    if not grid.width:
        return np.zeros(height, bool)
    return grid.select(pl.any_horizontal(pl.all().is_not_null())).to_series().to_numpy().copy()


def _start(name: str, grid: pl.DataFrame, options: ReadOptions, notes: list[str]) -> Start:
    if options.header_row:
        if options.header_row > grid.height or not any(grid.row(options.header_row - 1)):
            raise ValueError(f"{name}: read.header_row is {options.header_row}, but that row is empty")
        return Start(options.header_row - 1, is_header=True)
    head = {index: row for index, row in enumerate(grid.head(HEAD_ROWS).rows()) if any(row)}
    head = {index: row for index, row in head.items() if index + 1 not in options.skip_rows}
    if not head:
        raise ValueError(f"{name} is empty; it needs a header and at least one row")
    return Start(min(head), is_header=False) if options.header_row == 0 else find_start(name, head, notes)


def _without_clutter(
    name: str,
    body: pl.DataFrame,
    rows: NDArray[np.int64],
    header: Sequence[str] | None,
    options: ReadOptions,
    notes: list[str],
) -> tuple[pl.DataFrame, NDArray[np.int64]]:
    """The rows that hold data. Every other row gets a note."""
    keep = _filled(body, len(rows))
    last = int(np.flatnonzero(keep)[-1]) if keep.any() else 0
    reasons = {"empty": ~keep & (np.arange(len(rows)) < last)}
    reasons["as read.skip_rows asks"] = np.isin(rows, options.skip_rows)
    if header is not None and keep.any():
        word = next(
            (place for place, cell in enumerate(header) if cell and not NUMERIC.fullmatch(cell)), None
        )
        if word is not None and (body.to_series(word) == header[word]).any():
            same = (pl.nth(index).fill_null("") == cell for index, cell in enumerate(header))
            reasons["the header again"] = body.select(pl.all_horizontal(same)).to_series().to_numpy()
        reasons["cells shifted by a column"] = shifted_rows(body)
        place, closing = next((place, cell) for place, cell in enumerate(body.row(last)) if cell)
        if _FOOTER.fullmatch(closing) and _is_footer(closing, body.to_series(place), body.width):
            reasons["a total or closing line"] = np.arange(len(rows)) == last
        elif reasons["empty"].any() and sum(map(bool, header)) > 2:
            gap = int(np.flatnonzero(reasons["empty"])[-1])
            if last - gap <= _MOST_FOOTNOTES and not _filled(body[gap:, 1:]).any():
                reasons["remarks below the table"] = keep & (np.arange(len(rows)) > gap)
    for reason, skipped in reasons.items():
        if skipped.any():
            first = rows[skipped][0]
            notes.append(f"{name}: skipped {counted(int(skipped.sum()), 'row')} ({reason}), from row {first}")
            keep &= ~skipped
    if not keep.any():
        cause = (
            "every cell is missing"
            if header is None and len(rows)
            else "it has no rows of data below a header"
        )
        raise ValueError(f"{name} is empty: {cause}")
    check_size(name, int(keep.sum()), body.width)
    return (body, rows) if keep.all() else (body.filter(keep), rows[keep])


def _is_footer(word: str, column: pl.Series, width: int) -> bool:
    """In a single column of labels, ``Total`` is a label. So it is wherever it stands for many rows."""
    return word == "```" or (width > 1 and (word.lower().startswith("sub") or (column == word).sum() == 1))


def _is_blank(column: pl.Series) -> bool:
    return column.null_count() == len(column)


def _tidy(name: str) -> str:
    spaced = " ".join(unicodedata.normalize("NFC", name).split())
    return "".join(letter for letter in spaced if letter.isprintable())


def _named(name: str, body: pl.DataFrame, header: Sequence[str], notes: list[str]) -> pl.DataFrame:
    titles = [_tidy(cell) for cell in header]
    uses = Counter(fold(title) for title in titles)
    columns = []
    for place, (title, column) in enumerate(zip(titles, body, strict=True), 1):
        if title and uses[fold(title)] > 1:
            notes.append(f"{name}: two columns are called {title!r}; one is now '{title} (column {place})'")
            title = f"{title} (column {place})"
        if header[place - 1] or not _is_blank(column):
            columns.append(column.alias(title or f"unnamed {place}"))
    return pl.DataFrame(columns)
