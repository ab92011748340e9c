"""Rows that sum the others up: totals, averages and maximum marks.

A student may be called Max and a course SUM, so a row's numbers must bear out such a label.
"""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from mooc_bandit_env.tables.rows import Suspects, filled_rows
from mooc_bandit_env.tables.spelling import MISSING, NUMERIC, words_of
from mooc_bandit_env.tables.table import Table

_TOTAL = r"(?:sub-?|grand )?totale?s?|summe|gesamt\w*|général"
_AVERAGE = r"averages?|avg|mean|median|mittelwert|durchschnitt|moyenne"
_MAXIMUM = (
    r"m[aá]x(?:imum|imal|ima|imo|imale)?|poss?ibles?|available|full|perfect|highest|erreichbare|barème|out of"
)
_MARKS = r"points?|pts|puntos|punkte|punktzahl|marks?|scores?|grades?|note"
_TELLING = rf"(?i)\b(?:{_TOTAL}|{_AVERAGE}|{_MAXIMUM}|sum|min|minimum|range|answer key)\b|^all$"
_LABEL = re.compile(rf"(?:(?:{_TELLING[4:]}|{_MARKS}|class|overall|group|course|\d+) ?)+")
"""A label that consists of nothing but such words."""
_ALSO_NAMES = ("sum", "max", "min", "all", "full", "")
_EDGE = 6


def summaries(table: Table) -> Iterator[Suspects]:
    """The first and the last rows are tried, and any whose label ends in "total"."""
    frame, filled = table.frame, np.flatnonzero(filled_rows(table.frame))
    if frame.width < 2 or len(filled) < 2:
        return
    subtotals = frame.to_series(0).alias("label").str.contains("(?i)total:?$").arg_true().head(_EDGE)
    for index in map(int, dict.fromkeys([*filled[:_EDGE], *filled[-_EDGE:], *subtotals])):
        row = frame.row(index)
        place = next((place for place, cell in enumerate(row[:3]) if _tells(cell)), 0)
        is_candidate = _tells(row[place]) if row[place] else index == filled[0]
        if is_candidate and (is_sure := _is_summary(frame, index, place)) is not False:
            yield Suspects(table.rows[[index]], "a total, an average or the maximum marks", bool(is_sure))


def _tells(cell: str | None) -> bool:
    """Values such as "5 min" and "17 out of 20" are no labels."""
    return bool(cell and re.search(_TELLING, cell) and not re.match(r"\d.*(?:min|out of)", cell))


def _is_summary(frame: pl.DataFrame, index: int, place: int) -> bool | None:
    """None if it is in doubt. ``place`` is the column of the row's label."""
    row, labels = frame.row(index), frame.to_series(place).alias("label")
    label, has_blanks = " ".join(words_of(row[place] or "")), None in row[place + 1 :]
    cells = {at: cell for at, cell in enumerate(row) if at > place and cell and cell.lower() not in MISSING}
    columns = [at for at, cell in cells.items() if NUMERIC.fullmatch(cell)]
    # Canvas writes "(read only)" above its own totals.
    has_words = any(at not in columns and cell[0] != "(" for at, cell in cells.items())
    is_lone = labels.eq_missing(row[place]).sum() == 1
    if not is_lone and not (has_blanks and "total" in label):
        return False
    digits = pl.all().str.replace_all(r"[^\d.,-]", "").str.replace(r",(\d\d?)$", ".${1}")
    numbers = frame[:, columns or [place]].select(
        digits.str.replace_all(",", "").cast(pl.Float64, strict=False)
    )
    own, others = numbers[index].to_numpy()[0], numbers.filter(np.arange(frame.height) != index)
    sums, lows, highs = (each.to_numpy()[0] for each in (others.sum(), others.min(), others.max()))
    adds_up, are_maxima = (np.isclose(own, sums, rtol=1e-4) & (own > highs)).any(), (own >= highs).all()
    if label in _ALSO_NAMES:
        stands_out = (
            are_maxima and len(columns) > 1 and (own > highs).any() and labels.str.contains(r"\p{L}").all()
        )
        fits = {"max": are_maxima, "min": (own <= lows).all(), "": stands_out}.get(label, adds_up)
        return None if fits and not has_words else False
    if not _LABEL.fullmatch(label):  # It may be a title such as 3ds Max, or a label such as Art total.
        fits = (
            adds_up or (len(columns) > 1 and (own > highs).all()) or (has_blanks and label.endswith("total"))
        )
        return None if fits and not has_words else False
    if has_words:
        return None if adds_up or are_maxima else False
    is_total, is_maximum = re.search(_TOTAL, label), re.search(_MAXIMUM, label) and len(columns) > 1
    return (
        True if is_lone and ((is_total and adds_up) or (is_maximum and are_maxima and " " in label)) else None
    )
