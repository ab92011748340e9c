"""Which row names a table's columns, if any does. A header is a row that is unlike the rows below it."""

import itertools
import re
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mooc_bandit_env.checks import counted
from mooc_bandit_env.data.reading.options import MISSING

Row = Sequence[str | None]

NUMERIC = re.compile(r"[-+$€£]?\.?\d[\d.,:/ TZ+-]*(?:[eE][-+]?\d+)?[%k]?")
_YEAR = re.compile(r"(19|20)\d\d")
_DATE = re.compile(r"\d+[-/:]\d.*")
_DIGIT = re.compile(r"\d")
_UNIT_LABELS = ("-", "unit", "units", "unit:", "units:", "type", "text", "string", "str")
HEAD_ROWS = 200
MOST_COLUMNS = 120
"""So many columns show what a row is."""


class Start(NamedTuple):
    """The index of a table's first row, and whether that row names the columns."""

    row: int
    is_header: bool
    units: int = 0
    """How many rows below the header go on describing the columns."""


class _Signs(NamedTuple):
    """The cells of a row that speak for a header, and those that speak for data."""

    names: list[str]
    """Words above numbers or codes."""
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
    def is_header(self) -> bool:
        if self.names and not self.categories and len(set(self.numbers)) == len(self.numbers):
            are_ids = all(map(str.isdecimal, self.numbers)) and not _DIGIT.search(self.names[0])
            return are_ids or len(self.names) >= len(self.numbers)
        # One recurring word is too little: a column and one of its values may both be called "other".
        against = 2 * len(self.numbers) + len(self.categories) - (not self.numbers)
        return 2 * len(self.names) + len(self.labels) + len(self.strangers) >= against


def find_start(name: str, head: Mapping[int, Row], notes: list[str]) -> Start:
    """``head`` holds the first rows that are not empty, by index. A choice that is open to doubt is noted."""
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
        return Start(top, is_header=True)  # So pandas writes a series, or a frame without names.
    if not signs.is_header:
        top = next(i for i in head if i == top or (_signs(head, i).data and not _signs(head, i).is_header))
        notes.append(
            f"{name} seems to have no header, since {signs.data[0]!r} is like the cells below it, so its "
            f"columns are called 1, 2 and so on; read.header_row={top + 1} overrules this, and 0 confirms it"
        )
    elif doubts := signs.data or signs.labels * (not signs.names):
        notes.append(
            f"{name}: row {top + 1} was read as the header, although {doubts[0]!r} "
            "could be data; read.header_row=0 says that there is no header"
        )
    if not signs.is_header and (titles := sum(index < top for index in head)):
        notes.append(f"{name}: the table starts in row {top + 1}; skipped {counted(titles, 'row')} above it")
    return Start(top, signs.is_header, _rows_of_units(head, top) if signs.is_header else 0)


def _rows_of_units(head: Mapping[int, Row], top: int) -> int:
    """Such a row has nothing that is like data, and more words above numbers than an odd row would."""
    count = 0
    while (index := top + count + 1) in head and count < 2 and sum(place > index for place in head) > 1:
        signs, row = _signs(head, index), head[index]
        cells = [cell.lower() for cell in row if cell and cell.lower() not in MISSING]
        is_marked = row[0] is None or row[0].lower() in _UNIT_LABELS or all(cell[0] in "([" for cell in cells)
        if (cells or len(row) == 1) and (signs.data or signs.labels or len(signs.names) < 2 - is_marked):
            break
        count += 1
    return count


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
    below = [other for place, other in head.items() if place > index and other != row]
    run = _run(row)
    is_numbered = run >= 3 and 10 * sum(_run(other) >= run for other in below[:50]) <= len(below[:50])
    for place, cell in itertools.islice(((p, cell) for p, cell in enumerate(row) if cell), MOST_COLUMNS):
        column = [text for other in below if (text := other[place]) and text.lower() not in MISSING]
        if cell.lower() in MISSING or not column:
            continue
        numbers = [text for text in column if NUMERIC.fullmatch(text)]
        if 2 * len(numbers) > len(column):
            if not NUMERIC.fullmatch(cell):
                is_usual = cell in column or (_DIGIT.match(cell) and _shape(cell) in map(_shape, column))
                (signs.categories if is_usual else signs.names).append(cell)
            else:
                (signs.labels if is_numbered or not _fits(cell, numbers) else signs.numbers).append(cell)
        elif cell in column:
            signs.categories.append(cell)
        elif not _DIGIT.search(cell) and all(map(_DIGIT.search, column)):
            (signs.names if len(column) > 2 else signs.strangers).append(cell)
        elif 4 * sum(uses == 1 for uses in Counter(column).values()) < len(column):
            signs.strangers.append(cell)
    return signs


def _shape(cell: str) -> str:
    return re.sub(r"[\d.,]+", "0", cell)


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
    return not cell.isdecimal() or len(column) < 3 or len(cell) < 3 or _digits(column) > 2


def _digits(column: Sequence[str]) -> int:
    """The most digits that a number of the column has before its decimal mark."""
    return max(len(re.split(r"[.,]", text.lstrip("-+$€£"))[0]) for text in column)
