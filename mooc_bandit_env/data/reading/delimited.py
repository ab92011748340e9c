"""CSV and its relatives."""

import csv
import io
import itertools
import re
from collections import Counter

import polars as pl

from mooc_bandit_env.data.reading.header import HEAD_ROWS, NUMERIC
from mooc_bandit_env.data.reading.options import MAX_ROWS, ReadOptions
from mooc_bandit_env.data.reading.table import TextTable, check_size, from_grid

_HEAD_BYTES = 2**18
_STAND_IN = "\x1f"
_MOST_LINES = MAX_ROWS + HEAD_ROWS


def read_delimited(name: str, data: bytes, options: ReadOptions, notes: list[str]) -> TextTable:
    """The table in UTF-8 text whose lines end in line feeds."""
    data = data.rstrip(b"\n\x1a") + b"\n"
    if b'"' not in data:
        check_size(name, data.count(b"\n") - HEAD_ROWS, 0)
    separator = options.separator
    if declared := re.match(rb'"?sep=([^\w\n"])"?\n', data):
        separator, data = separator or declared[1].decode(), data[declared.end() - 1 :]
    separator = separator or _likeliest(data[:_HEAD_BYTES].decode(errors="ignore"))
    data, mark = _with_one_mark(data, separator)
    widths = _widths(data[:_HEAD_BYTES].decode(errors="ignore"), mark)
    check_size(name, 0, max(widths, default=0))
    grid = _quick_grid(data, mark, max([1, *widths]))
    if grid is None:
        grid = _careful_grid(name, data.decode(), mark)
    check_size(name, grid.height - HEAD_ROWS + 1, grid.width)
    return from_grid(name, grid, options, notes, separator=separator, widths=widths)


def _likeliest(head: str) -> str:
    scores = {mark: _agreement(_widths(head, mark)) for mark in "\t;,|"}
    scores["::"] = _agreement(_widths(head.replace("::", _STAND_IN), _STAND_IN))
    best = max(scores, key=lambda mark: scores[mark])
    # Spaces also part the words of one cell, so they count only between numbers.
    lines = [words for line in head.split("\n")[:-1][:HEAD_ROWS] if (words := line.split())]
    if not scores[best][0] and len({len(words) for words in lines}) == 1 and len(lines[0]) > 1:
        cells = [word for words in lines[1:] for word in words]
        if sum(bool(NUMERIC.fullmatch(cell)) for cell in cells) > 0.7 * len(cells):
            return " "
    return best


def _with_one_mark(data: bytes, separator: str) -> tuple[bytes, str]:
    """The text with a separator of one byte, as the parsers need."""
    if len(separator.encode()) > 1:
        cells = re.compile(
            rb'((?:^|(?<=%b))"[^"]*")|%b' % ((re.escape(separator.encode()),) * 2), re.MULTILINE
        )
        if b'"' in data:
            return cells.sub(lambda found: found[1] or _STAND_IN.encode(), data), _STAND_IN
        return data.replace(separator.encode(), _STAND_IN.encode()), _STAND_IN
    lines = data[:_HEAD_BYTES].split(b"\n")[:-1]
    if separator == " " and len({line.count(b" ") for line in lines}) > 1:  # Columns that are lined up.
        data = re.sub(rb"(?m)^ +| +$|(?<= ) +", b"", data)
    return data, separator


def _widths(head: str, separator: str) -> list[int]:
    reader = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
    widths = []
    try:
        for row in itertools.islice(reader, HEAD_ROWS):
            widths.append(len(row))
    except csv.Error:
        pass  # The full reading reports it, with its row.
    return widths


def _agreement(widths: list[int]) -> tuple[int, int]:
    """How many rows share one width above 1, and that width. Decimal commas miss the header."""
    shared = Counter(width for width in widths if width > 1)
    best = max(((rows, width) for width, rows in shared.items()), default=(0, 0))
    return best if 2 * best[0] > sum(map(bool, widths)) or best[0] > 1 else (0, best[1])


def _quick_grid(data: bytes, separator: str, width: int) -> pl.DataFrame | None:
    """Polars reads well-formed text ten times as fast as ``csv``, but cannot say where a fault is."""
    if f'{separator} "'.encode() in data:
        return None
    names = separator.join(f"c{index}" for index in range(width)).encode()
    try:
        return pl.read_csv(names + b"\n" + data, separator=separator, infer_schema=False, n_rows=_MOST_LINES)
    except pl.exceptions.PolarsError:
        return None


def _careful_grid(name: str, text: str, separator: str) -> pl.DataFrame:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    blocks: list[pl.DataFrame] = []
    done = 0
    while done < _MOST_LINES:
        rows: list[list[str]] = []
        try:
            rows.extend(itertools.islice(reader, 20_000))
        except csv.Error as error:
            raise ValueError(
                f"{name}, row {done + len(rows) + 1}: a quotation mark is not closed or is out of place "
                f'({error}); put quotes around the whole cell and write "" for each one inside it'
            ) from None
        if not rows:
            break
        check_size(name, 0, max(map(len, rows)))
        columns = list(itertools.zip_longest(*rows)) or [(None,) * len(rows)]
        blocks.append(pl.DataFrame([pl.Series(f"c{i}", cells, pl.String) for i, cells in enumerate(columns)]))
        done += len(rows)
    return pl.concat(blocks, how="diagonal")
