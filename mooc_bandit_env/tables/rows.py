"""Which rows hold data. A row is skipped only if it surely holds none, and refused if that is in doubt."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mooc_bandit_env.checks import counted
from mooc_bandit_env.tables.shifts import shifted_rows
from mooc_bandit_env.tables.spelling import MISSING
from mooc_bandit_env.tables.table import Table, check_size

_REMARK = re.compile(r"[#*(©`]|(?:sources?|notes?|quelle|stand):|(?:exported|generated|downloaded)\b", re.I)
_MOST_REMARKS, _MOST_LISTED = 6, 10


class Suspects(NamedTuple):
    """The numbers of rows that seem to hold no data, what they seem to be, and whether that is sure."""

    rows: NDArray[np.int64]
    cause: str
    is_sure: bool = False


def data_rows(table: Table, suspects: Sequence[Suspects] | None = None) -> Table:
    """The table without the rows that hold no data. Without ``suspects``, even an empty row is data."""
    options, last = table.options, table.rows.max(initial=0)
    for name, rows in (("skip_rows", options.skip_rows), ("keep_rows", options.keep_rows)):
        if rows == "all" or max(rows, default=0) <= last:
            table.used.add(name)
    keep = np.ones(len(table), bool) if suspects is None else filled_rows(table.frame)
    empty = table.rows[~keep]
    inner = Suspects(empty[empty < table.rows[keep].max(initial=0)], "empty", True)
    is_kept = np.isin(table.rows, table.rows if options.keep_rows == "all" else options.keep_rows)
    asked = Suspects(np.array(options.skip_rows), "as read.skip_rows asks", True)
    if len(inner.rows):
        table.note(f"skipped {counted(len(inner.rows), 'row')} (empty), from row {inner.rows[0]}")
    for each in (asked, *sorted(suspects or (), key=lambda each: not each.is_sure)):
        found = np.isin(table.rows, each.rows) & keep & (~is_kept | (each is asked))
        if not found.any():
            continue
        row, count = int(table.rows[found][0]), counted(int(found.sum()), "row")
        if not each.is_sure:
            cells = ", ".join(filter(None, table.frame.row(int(found.argmax()))))
            listed = ",".join(map(str, table.rows[found][:_MOST_LISTED]))
            raise table.error(
                f"{each.cause}, it seems: {cells[:60]!r} ({count}). Correct it, leave it out with "
                f"read.skip_rows={listed}, or read it as it stands with read.keep_rows={listed} or all; in "
                f"front of an option, '{table.label}:' keeps it to this table",
                row=row,
            )
        table.note(f"skipped {count} ({each.cause}), from row {row}")
        keep &= ~found
    if not keep.any():
        raise table.error("it is empty: it has no rows of data, or every cell is missing")
    check_size(table.name, int(keep.sum()), 0)
    if keep.all():
        return table
    return replace(table.take(np.flatnonzero(keep)), empty_rows=tuple(empty.tolist()))


def remarks(table: Table) -> Iterator[Suspects]:
    """The last rows, if they have text in their first cell alone."""
    frame = table.frame
    filled, is_whole = filled_rows(frame), filled_rows(frame[:, 1:])
    last = int(np.flatnonzero(is_whole)[-1]) if is_whole.any() else frame.height
    for index in np.flatnonzero(filled[last + 1 :])[-_MOST_REMARKS:] + last + 1:
        text, is_apart = frame.item(int(index), 0), not filled[last:index].all()
        has_spaces = frame.to_series(0).alias("cells").head(last + 1).str.contains(" ").any()
        is_prose = text.count(" ") > 1 and not has_spaces
        if _REMARK.match(text) or is_prose or (is_apart and (frame.width > 2 or " " in text)):
            is_sure = bool(_REMARK.match(text) and (is_apart or text == "```")) or (is_prose and is_apart)
            yield Suspects(table.rows[[index]], "remarks below the table", is_sure)


def headings(table: Table) -> Iterator[Suspects]:
    """Rows below an empty one that hold a first cell alone, or words in all the columns of numbers."""
    frame, filled = table.frame, filled_rows(table.frame)
    starts = np.flatnonzero(filled[1:-1] & ~filled[:-2] & filled[2:]) + 1
    if not len(starts) or frame.width < 3 or not filled[: starts[0]].any():
        return
    is_numeric = frame.head(starts[0]).select(pl.all().str.contains(r"^\W?\d").mean() > 0.5).row(0)
    places, rows = [place for place, numeric in enumerate(is_numeric) if numeric], frame[starts]
    is_heading = ~filled_rows(rows[:, 1:]) & filled_rows(frame[starts + 1][:, 1:])
    for at, row in enumerate(rows.iter_rows() if len(places) > 1 else ()):
        words = {(row[place] or "").lower() for place in places} - {"", *MISSING}
        is_heading[at] |= len(words) == len(places) and not re.search(r"\d", "".join(words))
    yield Suspects(table.rows[starts[is_heading]], "the heading of a section or of another table")


def broken_rows(table: Table, widths: NDArray[np.int64] | None) -> Iterator[Suspects]:
    """Rows that a separator or a quotation mark has broken. ``widths`` begins with the table's first row."""
    frame, separator = table.frame, table.separator
    if widths is not None and separator and len(table):
        width, widths, rows = int(widths[0]), widths[-len(table) :], table.rows
        is_often_filled = frame.null_count().to_numpy()[0] - (~filled_rows(frame)).sum() < len(table) / 2
        needed = np.flatnonzero(is_often_filled[:width]).max(initial=0) + 1
        # One cell too many may leave nothing but an empty one at the end.
        usual = max(width, int(np.bincount(widths[widths > 0], minlength=1).argmax()))
        is_long = (
            filled_rows(frame[:, width:], len(table))
            | (widths > usual) & frame.to_series(width - 1).has_nulls()
        )
        cause = f"more cells than the first row, as when a {separator!r} in a cell lacks quotes"
        yield Suspects(rows[is_long], f"{cause}, a column's name is missing, or read.separator is wrong")
        yield Suspects(rows[widths < needed], "fewer cells than the first row")
        has_lines = frame.select(pl.all().str.contains("\n", literal=True).any()).row(0)[:width]
        for place in np.flatnonzero(has_lines) if width > 1 else ():
            cells = enumerate(frame.to_series(int(place)).to_list())
            joined = [
                row
                for row, cell in cells
                if "\n" in (cell or "") and _holds_rows(cell, int(place), width, separator)
            ]
            yield Suspects(rows[joined], "several rows that stray quotation marks have joined")
    yield Suspects(table.rows[shifted_rows(frame)], "cells shifted by a column")


def _holds_rows(cell: str, place: int, width: int, separator: str) -> bool:
    """Two stray quotation marks make one cell of the rows between them, with all their separators."""
    first, *middle, last = (line.count(separator) for line in re.split("\n+", cell))
    fits = first == width - 1 - place and last >= place and 2 * middle.count(width - 1) >= len(middle)
    return fits and (len(middle) > 1 or (last == place and f"{separator} " not in cell))


def filled_rows(frame: pl.DataFrame, height: int | None = None) -> NDArray[np.bool_]:
    if not frame.width:
        return np.zeros(frame.height if height is None else height, bool)
    return frame.select(pl.any_horizontal(pl.all().is_not_null())).to_series().to_numpy().copy()
