"""CSV and its relatives."""

import csv
import io
import itertools
import re
from collections import Counter

import polars as pl

from mooc_bandit_env.data.reading.options import MAX_ROWS, ReadOptions
from mooc_bandit_env.data.reading.table import HEAD_ROWS, Table, check_size, from_grid

_HEAD_BYTES = 2**18
_MOST_LINES = MAX_ROWS + HEAD_ROWS


def read_delimited(name: str, data: bytes, options: ReadOptions, notes: list[str]) -> Table:
    """The table in UTF-8 text whose lines end in line feeds."""
    data = data.rstrip(b"\n\x1a") + b"\n"
    if b'"' not in data:
        check_size(name, data.count(b"\n") - HEAD_ROWS, 0)
    separator = options.separator
    if declared := re.match(rb'"?sep=([^\w\n"])"?\n', data):
        separator, data = separator or declared[1].decode(), data[declared.end() - 1 :]
    head = data[:_HEAD_BYTES].decode(errors="ignore")
    separator = separator or max("\t;,|", key=lambda mark: _agreement(_widths(head, mark)))
    widths = _widths(head, separator)
    check_size(name, 0, max(widths, default=0))
    grid = _quick_grid(data, separator, max([1, *widths]))
    if grid is None:
        grid = _careful_grid(name, data.decode(), separator)
    check_size(name, grid.height - HEAD_ROWS + 1, grid.width)
    return from_grid(name, grid, options, notes, separator=separator, widths=widths)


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
