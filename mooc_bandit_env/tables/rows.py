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
from mooc_bandit_env.tables.spelling import MISSING, NUMERIC
from mooc_bandit_env.tables.table import Table, check_size

_MARKS = r"(?:points?|pts|marks?|scores?|grades?|punkte|punktzahl)"
_SURE_SUMMARY = (
    rf"(?i)^(?:{_MARKS} (?:possible|available)|(?:max\w*\.?|full|possible|available)(?: possible)? ?{_MARKS}"
    r"|out of|grand total|sub-?total):?$"
)
_TOTAL = re.compile(r"totals?|summe|gesamt|totale?|totaal")
_MAY_BE_SUMMARY = re.compile(
    rf"(?:(?:class|overall|course) )?(?:{_TOTAL.pattern}|average|avg|mean|median|m[aá]xim\w+|minimum"
    rf"|mittelwert|durchschnitt|moyenne|barème|possible|{_MARKS})(?: (?:possibles?|{_MARKS}))*"
)
_REMARK = re.compile(r"[#*(©`]|(?:sources?|notes?|quelle|stand):|(?:exported|generated|downloaded)\b", re.I)
_EDGE = 6
"""Summaries and remarks are sought among so many of the first and the last rows."""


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
    keep = np.ones(len(table), bool) if suspects is None else _filled(table.frame)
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
            raise table.error(
                f"{each.cause}, it seems: {cells[:60]!r} ({count}). Correct it, leave it out with "
                f"read.skip_rows={row}, or read it as it stands with read.keep_rows={row} or all; in "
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


def summaries(table: Table) -> Iterator[Suspects]:
    """Totals, averages and maximum marks: rows with one label, and otherwise numbers."""
    frame, filled = table.frame, np.flatnonzero(_filled(table.frame))
    if frame.width < 2:
        return
    labels = frame[:, :3].select(label=pl.coalesce(pl.all())).to_series()
    is_sure = labels.str.contains(_SURE_SUMMARY).fill_null(False).to_numpy()
    for index in map(int, dict.fromkeys([*filled[:_EDGE], *filled[-_EDGE:], *np.flatnonzero(is_sure)])):
        cells = {place: cell for place, cell in enumerate(frame.row(index)) if cell}
        has_label = not NUMERIC.fullmatch(cells[min(cells)])
        column, label = (min(cells), cells.pop(min(cells))) if has_label else (0, None)
        # Canvas writes "(read only)" above its own totals.
        numbers = [place for place, cell in cells.items() if cell[0] != "(" and cell.lower() not in MISSING]
        if (not has_label and 0 in cells) or not all(NUMERIC.fullmatch(cells[place]) for place in numbers):
            continue
        is_lone = frame.to_series(column).alias("label").eq_missing(label).sum() == 1
        verdict = True if is_sure[index] else is_lone and _summarises(frame, index, label or "", numbers)
        if verdict is not False:
            yield Suspects(table.rows[[index]], "a total, an average or the maximum marks", bool(verdict))


def _summarises(frame: pl.DataFrame, index: int, label: str, columns: list[int]) -> bool | None:
    """None if it is in doubt. A student may be called Max and a course SUM, so their numbers must fit."""
    word = label.lower().rstrip(":.")
    if not columns or not (word in ("sum", "max", "min", "") or _MAY_BE_SUMMARY.fullmatch(word)):
        return False
    digits = pl.all().str.replace_all(r"[^\d.,-]", "").str.replace(r",(\d\d?)$", ".${1}")
    numbers = frame[:, columns].select(digits.str.replace_all(",", "").cast(pl.Float64, strict=False))
    own, others = numbers[index].to_numpy()[0], numbers.filter(np.arange(frame.height) != index)
    sums, lows, highs = (each.to_numpy()[0] for each in (others.sum(), others.min(), others.max()))
    adds_up = bool((np.isclose(own, sums, rtol=1e-4) & (own > highs)).any())
    if not word:  # Only where the other rows have a name does a row without one stand out.
        is_named = len(columns) > 1 and frame.to_series(0).alias("label").str.contains(r"\p{L}").all()
        return None if is_named and (own >= highs).all() and (own > highs).any() else False
    fits = {"sum": adds_up, "max": (own >= highs).all(), "min": (own <= lows).all()}.get(word, True)
    return True if adds_up and _TOTAL.fullmatch(word) else None if fits else False


def remarks(table: Table) -> Iterator[Suspects]:
    """The last rows, if they have text in their first cell alone."""
    frame = table.frame
    filled, is_whole = _filled(frame), _filled(frame[:, 1:])
    last = int(np.flatnonzero(is_whole)[-1]) if is_whole.any() else frame.height
    for index in np.flatnonzero(filled[last + 1 :])[-_EDGE:] + last + 1:
        text, is_apart = frame.item(int(index), 0), not filled[last:index].all()
        has_spaces = frame.to_series(0).alias("cells").head(last + 1).str.contains(" ").any()
        is_prose = text.count(" ") > 1 and not has_spaces
        if _REMARK.match(text) or is_prose or (is_apart and (frame.width > 2 or " " in text)):
            is_sure = bool(_REMARK.match(text) and (is_apart or text == "```")) or (is_prose and is_apart)
            yield Suspects(table.rows[[index]], "remarks below the table", is_sure)


def broken_rows(table: Table, widths: NDArray[np.int64] | None) -> Iterator[Suspects]:
    """Rows that a separator or a quotation mark has broken. ``widths`` begins with the table's first row."""
    frame, separator = table.frame, table.separator
    if widths is not None and separator and len(table):
        width, widths, rows = int(widths[0]), widths[-len(table) :], table.rows
        is_often_filled = frame.null_count().to_numpy()[0] - (~_filled(frame)).sum() < len(table) / 2
        needed = np.flatnonzero(is_often_filled[:width]).max(initial=0) + 1
        # One cell too many may leave nothing but an empty one at the end.
        usual = max(width, int(np.bincount(widths[widths > 0], minlength=1).argmax()))
        is_long = _filled(frame[:, width:], len(table)) | (widths > usual) & frame[:, width - 1].has_nulls()
        cause = f"more cells than the first row, as when a {separator!r} in a cell lacks quotes"
        yield Suspects(rows[is_long], f"{cause}, or read.separator or read.header_row is wrong")
        yield Suspects(rows[widths < needed], "fewer cells than the first row")
        has_lines = frame.select(pl.all().str.contains("\n", literal=True).any()).row(0)[:width]
        for place in np.flatnonzero(has_lines) if width > 1 else ():
            is_joined = _holds_rows(frame.to_series(int(place)).alias("cells"), int(place), width, separator)
            yield Suspects(rows[is_joined], "several rows that stray quotation marks have joined")
    yield Suspects(table.rows[shifted_rows(frame)], "cells shifted by a column")


def _holds_rows(cells: pl.Series, place: int, width: int, separator: str) -> NDArray[np.bool_]:
    """Two stray quotation marks in one column make a cell of all the rows between them."""
    lines, last = cells.str.count_matches("\n"), cells.str.extract(r"\n(.*)$")
    marks, last_marks = (each.str.count_matches(separator, literal=True) for each in (cells, last))
    is_prose = cells.str.contains(f"{separator} ", literal=True)
    return ((marks == lines * (width - 1)) & (last_marks == place) & ~is_prose).fill_null(False).to_numpy()


def _filled(frame: pl.DataFrame, height: int | None = None) -> NDArray[np.bool_]:
    if not frame.width:
        return np.zeros(frame.height if height is None else height, bool)
    return frame.select(pl.any_horizontal(pl.all().is_not_null())).to_series().to_numpy().copy()
