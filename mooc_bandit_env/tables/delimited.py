"""CSV and its relatives. Python's parser is slower than that of Polars, but counts the cells of each row."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import polars as pl

from mooc_bandit_env.tables.header import from_grid
from mooc_bandit_env.tables.spelling import NUMERIC
from mooc_bandit_env.tables.table import HEAD_ROWS, Table, check_size

_HEAD_LETTERS, _BLOCK_ROWS, _LONGEST_CELL = 2**18, 500, 2**24
_STAND_IN = "\x1f"
"""For a separator of several marks, since the parser takes only one."""


def read_delimited(table: Table, text: str) -> Table:
    """Fill a blank table from text whose lines end in line feeds."""
    text, separator = text.rstrip("\n\x1a"), table.option("separator")
    if len(re.findall(r"[\x00-\x08\x0e-\x1a]", text[:2000])) > 2 + len(text[:2000]) / 25:
        raise table.error("this is not a table; give a CSV, TSV, Excel, Parquet or JSON Lines file")
    if '"' not in text:
        check_size(table.name, text.count("\n") - HEAD_ROWS, 0)
    if declared := re.match(r'"?sep=([^\w\n"])"?\n', text):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    separator = separator or _likeliest(text[:_HEAD_LETTERS])
    rows, widths, blocks = _rows(text, separator), list[int](), [pl.Series(dtype=pl.String)]
    while True:
        block: list[list[str]] = []
        try:
            block.extend(itertools.islice(rows, _BLOCK_ROWS))
        except csv.Error as error:
            raise table.error(
                f"a quotation mark is not closed or is out of place ({error}); put quotes around the whole "
                'cell and write "" for each one inside it',
                row=len(widths) + len(block) + 1,
            ) from None
        if not block:
            break
        widths += map(len, block)
        check_size(table.name, len(widths) - HEAD_ROWS, max(map(len, block)))
        blocks.append(pl.Series(list(itertools.chain.from_iterable(block)), dtype=pl.String))
    cells, sizes = pl.concat(blocks, rechunk=True), np.array(widths, np.int64)
    cells = cells.str.replace_all(_STAND_IN, separator, literal=True) if len(separator) > 1 else cells
    starts = pl.Series(np.cumsum(sizes) - sizes)
    places = ((starts + place).set(pl.Series(sizes <= place), None) for place in range(sizes.max(initial=0)))
    grid = pl.DataFrame({str(index): cells.gather(each) for index, each in enumerate(places)})
    return from_grid(replace(table, separator=separator), grid, sizes)[0]


def _rows(text: str, separator: str, *, strict: bool = True) -> Iterator[list[str]]:
    if len(separator) > 1:
        text, separator = text.replace(separator, _STAND_IN), _STAND_IN
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)


def _likeliest(head: str) -> str:
    scores = {mark: _agreement(head, mark) for mark in ("\t", ";", ",", "|", "::")}
    best = max(scores, key=lambda mark: scores[mark])
    # Spaces also part the words of one cell, so they count only between numbers.
    lines = [words for line in head.split("\n")[:HEAD_ROWS] if (words := line.split())]
    lines = lines[: -1 if len(head) == _HEAD_LETTERS else None]
    if not scores[best][0] and len({len(words) for words in lines}) == 1 and len(lines[0]) > 1:
        cells = [word for words in lines[1:] for word in words]
        if sum(bool(NUMERIC.fullmatch(cell)) for cell in cells) > 0.7 * len(cells):
            return " "
    return best


def _agreement(head: str, separator: str) -> tuple[int, int]:
    """How many rows share one width above 1, and that width. Decimal commas miss the header."""
    widths: list[int] = []
    with suppress(csv.Error):  # The full reading reports it, with its row.
        widths.extend(map(len, itertools.islice(_rows(head, separator, strict=False), HEAD_ROWS)))
    shared = Counter(width for width in widths if width > 1)
    best = max(((rows, width) for width, rows in shared.items()), default=(0, 0))
    return best if 2 * best[0] > sum(map(bool, widths)) or best[0] > 1 else (0, best[1])
