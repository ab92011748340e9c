"""Which row names a table's columns, if any does. A header is a row that is unlike the rows below it."""

import itertools
import re
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mooc_bandit_env.checks import counted
from mooc_bandit_env.tables.rows import Suspects, broken_rows, data_rows, headings, remarks
from mooc_bandit_env.tables.shifts import MOST_COLUMNS
from mooc_bandit_env.tables.spelling import ID_WORDS, MISSING, NUMERIC, words_of
from mooc_bandit_env.tables.summaries import summaries
from mooc_bandit_env.tables.table import HEAD_ROWS, Table, column_names, trimmed

Row = Sequence[str | None]

_YEAR = re.compile(r"(19|20)\d\d")
_DATE = re.compile(r"\d+[-/:]\d.*")
_DIGIT = re.compile(r"\d")
_UNIT = re.compile(r"\S{1,4}|[(\[].*|(?i:(minute|hour|day|week|month|year|point|star|euro)s?|number|count)")
_UNIT_LABEL = re.compile(r"-*|units?:?|type|text|str(ing)?", re.IGNORECASE)


def from_grid(
    table: Table, grid: pl.DataFrame, widths: NDArray[np.int64] | None = None
) -> tuple[Table, dict[str, int]]:
    """Fill a blank table from a sheet of text cells, and give each column's place in the sheet too.

    For a file of text, ``widths`` counts the cells of each row.
    """
    grid = trimmed(grid)
    head = {index: row for index, row in enumerate(grid.head(HEAD_ROWS).rows()) if any(row)}
    head = {index: row for index, row in head.items() if index + 1 not in table.options.skip_rows}
    if not head:
        raise table.error("it is empty; it needs a header and at least one row")
    if (given := table.option("header_row")) and (given > grid.height or not any(grid.row(given - 1))):
        raise table.error(f"read.header_row is {given}, but that row is empty")
    top, has_header = (given - 1, True) if given else (min(head), False)
    if given is None:
        top, has_header = _find_start(table, head)
    if above := sum(index < top for index in head):
        start = "the header is" if has_header else "the table starts in"
        table.note(f"{start} row {top + 1}; skipped {counted(above, 'row')} above it")
    header = grid.row(top) if has_header else [None] * grid.width
    names = column_names(header) if has_header else [f"column {place + 1}" for place in range(grid.width)]
    body = grid.slice(top + has_header).rename(dict(zip(grid.columns, names, strict=True)))
    table = replace(table, frame=body, rows=np.arange(top + has_header, grid.height) + 1)
    suspects = [*summaries(table), *remarks(table), *headings(table)]
    if has_header and grid.width > 1:
        same = pl.all_horizontal(pl.nth(place).eq_missing(cell) for place, cell in enumerate(header))
        suspects += [Suspects(table.rows[body.select(same).to_series().to_numpy()], "the header again", True)]
        suspects += [] if given else _units(head, top)
    suspects += broken_rows(table, None if widths is None else widths[top:])
    table = data_rows(table, suspects)
    blanks = table.frame.null_count().row(0)
    places = {name: place for place, name in enumerate(names) if header[place] or blanks[place] < len(table)}
    return replace(table, frame=table.frame[:, list(places.values())]), places


class _Signs(NamedTuple):
    """The cells of a row that speak for a header, and those that speak for data."""

    names: list[str]
    """Words above numbers or codes, and words such as ``id``."""
    labels: list[str]
    """Numbers that hardly belong to their columns."""
    strangers: list[str]
    """Words above categories of which they are none."""
    numbers: list[str]
    categories: list[str]

    @property
    def data(self) -> list[str]:
        return self.numbers + self.categories

    @property
    def is_header(self) -> bool | None:
        """None if the row could be either."""
        support = 2 * len(self.names) + len(self.labels) + len(self.strangers)
        against = 2 * len(self.numbers) + len(self.categories)
        if not against or not support:
            return None if self.labels and support == 1 else not against
        if self.names and not self.categories and len(set(self.numbers)) == len(self.numbers):
            # The columns of a matrix may have numbers for names.
            if all(map(str.isdecimal, self.numbers)) and _is_id_word(self.names[0]):
                return True
            return support >= against + 2 or None
        return support > against if abs(support - against) >= 2 - (not self.numbers) else None


def _find_start(table: Table, head: Mapping[int, Row]) -> tuple[int, bool]:
    """The index of the table's first row, and whether it is a header. ``head`` has rows by their index."""
    sizes = {index: sum(map(bool, row)) for index, row in head.items()}
    usual = statistics.median_high([size for size in sizes.values() if 2 * size > max(sizes.values())])
    # Exports of data frames leave their first column unnamed, and people a column here and there.
    enough = usual - (usual > 3) * max(1, usual // 5)
    full = next(index for index, size in sizes.items() if size >= enough)
    top = _wordiest(head, enough)
    signs = _signs(head, top)
    above = sum(index < top and size >= enough for index, size in sizes.items())
    is_set_apart = top - 1 not in head or len(signs.names) > 1 or (above <= 3 and usual > 1)
    if 2 * sizes[top] < usual or (above and (signs.data or not is_set_apart)):
        top, signs = full, _signs(head, full)
    if list(head[top]) == [None, *map(str, range(len(head[top]) - 1))] and head.get(top + 1, [None])[0]:
        return top, True  # So pandas writes a series, or a frame without names.
    if signs.is_header is None:
        raise table.error(
            f"this could be the header or a row of data, since {(signs.data or signs.labels)[0]!r} could be "
            f"either; say which with read.header_row={top + 1}, or read.header_row=0 for no header",
            row=top + 1,
        )
    if not signs.is_header:
        table.note(
            f"it has no header, since its first row is like those below it, so its columns are "
            f"called 1, 2 and so on; read.header_row={top + 1} overrules this"
        )
        top = next(index for index in head if index == top or _signs(head, index).is_header is False)
    return top, signs.is_header


def _units(head: Mapping[int, Row], top: int) -> list[Suspects]:
    """The rows below a header that have words where the others have numbers, and nothing that is data."""
    cause, found = "units or descriptions of the columns", list[int]()
    if all((cell or "").startswith('{"ImportId"') for cell in head.get(top + 2, [None])):  # From Qualtrics.
        return [Suspects(np.array([top + 2, top + 3]), cause, True)]
    for index in (top + 1, top + 2):
        if index not in head or sum(other > index for other in head) < 2:
            break
        signs, (first, *others) = _signs(head, index), head[index]
        units = {cell for cell in others if cell and cell.strip("-")}
        is_bare = _UNIT_LABEL.fullmatch(first or "") and units <= set(signs.names)
        if not found and is_bare and not signs.data and all(map(_UNIT.fullmatch, units)):
            return [Suspects(np.array([index + 1]), cause, True)]
        if signs.data or signs.labels or len(signs.names) < 2 - bool(is_bare):
            break
        found.append(index + 1)
    return [Suspects(np.array(found), cause)]


def _wordiest(head: Mapping[int, Row], enough: int) -> int:
    """The first row with ``enough`` different words, or failing that with the most."""
    words = {}
    for index, row in head.items():
        count = len({cell for cell in row if cell and not NUMERIC.fullmatch(cell)})
        words[index] = count, count + (row[0] is None and count > 1)
        if count >= enough:
            break
    enough = min(enough, max(count for count, _ in words.values()))
    return next(index for index, (_, credited) in words.items() if credited >= enough)


def _signs(head: Mapping[int, Row], index: int) -> _Signs:
    row, signs = head[index], _Signs([], [], [], [], [])
    below = [other for place, other in head.items() if place > index and (other != row or len(row) == 1)]
    run = _run(row)
    is_numbered = run >= 3 and 10 * sum(_run(other) >= run for other in below[:50]) <= len(below[:50])
    for place, cell in itertools.islice(((p, cell) for p, cell in enumerate(row) if cell), MOST_COLUMNS):
        column = [text for other in below if (text := other[place]) and text.lower() not in MISSING]
        if cell.lower() in MISSING and cell.strip("-"):
            signs.categories.append(cell)
        # A column of ticked boxes holds nothing but its own name.
        if cell.lower() in MISSING or not column or (len(row) > 1 and set(column) == {cell} and not run):
            continue
        numbers = [text for text in column if NUMERIC.fullmatch(text)]
        is_usual = cell in column or (_DIGIT.search(cell) and _shape(cell) in map(_shape, column))
        if 2 * len(numbers) > len(column) and NUMERIC.fullmatch(cell):
            (signs.labels if is_numbered or not _fits(cell, numbers) else signs.numbers).append(cell)
        elif is_usual:
            signs.categories.append(cell)
        elif 2 * len(numbers) > len(column) or _is_id_word(cell):
            signs.names.append(cell)
        elif not _DIGIT.search(cell) and all(map(_DIGIT.search, column)):
            (signs.names if len(column) > 2 else signs.strangers).append(cell)
        elif 4 * sum(uses == 1 for uses in Counter(column).values()) < len(column):
            signs.strangers.append(cell)
    is_bare = is_numbered and len(signs.labels) == len(row)
    if is_bare and all(cell in (other[place] for other in below) for place, cell in enumerate(row)):
        del signs.labels[1:]  # Ratings of 1, 2 and 3 may well come first.
    return signs


def _is_id_word(cell: str) -> bool:
    return set(words_of(cell) or [""]) <= ID_WORDS


def _shape(cell: str) -> str:
    return re.sub(r"\d[\d.,]*", "0", cell)


def _run(row: Row) -> int:
    """How many numbers the row has, if they are like 1, 2, 3."""
    try:
        numbers = [float(cell.replace(",", ".")) for cell in row if cell and NUMERIC.fullmatch(cell)]
    except ValueError:
        return 0
    return len(numbers) * all(after - before == 1 for before, after in itertools.pairwise(numbers))


def _fits(cell: str, column: Sequence[str]) -> bool:
    """Whether a number could be one of its column. A year, a date or an id above ratings could not."""
    for shape in (_YEAR, _DATE):
        if shape.fullmatch(cell):
            return 2 * sum(bool(shape.fullmatch(text)) for text in column) > len(column)
    # Only a small scale rules a number out: a column of sorted counts may start with any.
    digits = max(len(re.split(r"[.,]", text.lstrip("-+$€£"))[0]) for text in column)
    return not cell.isdecimal() or len(column) < 3 or len(cell) < 3 or digits > 2
