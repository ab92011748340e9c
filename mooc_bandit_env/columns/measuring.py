"""From the cells of a column that has an order to numbers: for a whole table, and for a single cell."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mooc_bandit_env.columns.cells import Cells, to_float
from mooc_bandit_env.columns.codes import check_codes
from mooc_bandit_env.columns.column import Column
from mooc_bandit_env.columns.dates import MONTHS, date_value, read_dates
from mooc_bandit_env.columns.numbers import decimal_mark, is_time, quantities_of, quantity_of
from mooc_bandit_env.columns.scales import FLAGS, NO_ANSWER, rank_in
from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.tables import NUMBER_KINDS

_NUMBER_WORDS = "zero|one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve|twenty"
_MAY_BE_A_VALUE = re.compile(rf".*\d.*|[a-z]{{1,2}}|yes|true|false|free\b.*|{_NUMBER_WORDS}")


@dataclass(frozen=True)
class ValueFormat:
    """How a column writes its values. A later table or a single cell is read in the same way."""

    kind: str
    scale: Mapping[str, float] | None = None
    unit: str = ""
    decimal: str | None = None
    day_first: bool | None = None
    has_seconds: bool = False
    """Whether ``1:30`` is minutes and seconds."""
    banded: bool = False
    """Whether some cells are ranges or bounds."""
    is_flag: bool = False
    """Whether true and false are the same as 1 and 0."""
    lenient: bool = False
    """Whether the user has said that a cell that does not fit is missing."""

    def value(self, text: str, *, is_typed: bool = False) -> float:
        """The number for a folded cell, or NaN. ``is_typed`` says that it may be a stored number."""
        if self.is_flag and text in FLAGS:
            return FLAGS[text]
        if self.scale:
            return np.nan if (rank := rank_in(self.scale, text)) is None else rank
        if self.kind == "date":
            return date_value(text, self.day_first)
        found = quantity_of(text, is_time=is_time(self.unit), has_seconds=self.has_seconds)
        decimal = "." if is_typed and not math.isnan(to_float(text)) else self.decimal
        return found.value(self.unit, decimal) if found else np.nan


def measure(
    column: Column, known: ValueFormat | None = None, *, are_ratings: bool = False, has_range: bool = False
) -> tuple[Floats, ValueFormat]:
    """A number for each row, NaN where missing, and their format: the ``known`` one, if there is one.

    A word in place of a number says that there is none. Any other cell that does not fit is refused, and
    so is a number that looks like a code, unless the column already ``has_range``.
    """
    form = known or ValueFormat(column.kind, column.scale if column.kind in ("ordered", "reversed") else None)
    if column.rule and column.rule.kind in (*NUMBER_KINDS, "date") and not form.scale:
        form = replace(form, lenient=True)
    blocks = []
    for table, cells in zip(column.tables, column.parts, strict=True):
        if cells is None:
            table.note(f"it has no column {column.name!r}, so that is missing for all its rows")
            blocks.append(np.full(len(table), np.nan))
            continue
        if cells.numbers is not None and form.kind in NUMBER_KINDS and form.unit != "%":
            blocks.append(cells.numbers)
            if np.isnan(cells.numbers).any():
                cells.note(~cells.present, "was read as missing")
        else:
            values, form = _parsed(cells, form)
            _check_unread(cells, values, form, is_later=known is not None)
            blocks.append(values[cells.codes])
        if not (has_range or form.lenient or form.scale or form.unit.startswith(("/", "%"))):
            check_codes(cells, blocks[-1], are_dates=form.kind == "date", are_ratings=are_ratings)
    return np.concatenate(blocks), form


def _parsed(cells: Cells, form: ValueFormat) -> tuple[Floats, ValueFormat]:
    if form.kind == "date":
        seconds, day_first = read_dates(cells, form.day_first)
        return seconds, replace(form, day_first=day_first)
    if form.scale:
        return np.array([form.value(text) for text in cells.texts], float), form
    found, unit, has_seconds = quantities_of(cells, form.unit)
    is_typed = cells.name in cells.table.typed
    bare = np.array(list(map(to_float, cells.texts)))
    written = [
        None if is_stored else each for each, is_stored in zip(found, is_typed & ~np.isnan(bare), strict=True)
    ]
    decimal = decimal_mark(cells, written, form.decimal)
    form = replace(form, unit=unit, decimal=decimal, has_seconds=form.has_seconds or has_seconds)
    values = np.array([form.value(text, is_typed=is_typed) for text in cells.texts], float)
    read = [None if math.isnan(value) else each for each, value in zip(found, values.tolist(), strict=True)]
    is_bare = np.array([each is not None and not each.unit for each in read]) & (values != 0)
    is_converted = np.array([each is not None and each.unit not in ("", unit) for each in read])
    # Beside percentages, 0.5 is a half. That is in doubt where another bare number is 50.
    is_share = is_bare & (abs(bare) <= 1) & cells.matching("%").any()
    is_doubtful = is_bare if is_converted.any() else is_share & ((is_bare & ~is_share).any() | (bare == 1))
    cells.refuse(is_doubtful & (not form.lenient), "could be in more than one unit; write its unit")
    are_months = cells.matching(r"^(0[1-9]|1[0-2])/\d\d$")[cells.present].all() and not form.lenient
    cells.refuse(is_converted & are_months, "could be a mark or a month; write years with four digits")
    cells.note(is_converted, f"was converted to {unit}{'s' * (unit[:1] != '/')}")
    cells.note(is_bare & (unit == "%"), "was read as a percentage, like the others")
    cells.note(np.array([bool(each and each.high) for each in read]), "is a range and was read as its middle")
    cells.note((values == 0) & ~cells.matching("0"), "was read as 0")
    return values, replace(
        form, banded=form.banded or any(each and (each.high or each.side) for each in read)
    )


def _check_unread(cells: Cells, values: Floats, form: ValueFormat, *, is_later: bool) -> None:
    is_nan, option, is_date = np.isnan(values), f"columns.{cells.name}", form.kind == "date"
    if not is_nan.any():
        return
    texts = [text if is_unread else "" for text, is_unread in zip(cells.texts, is_nan, strict=True)]
    if form.scale:
        expected, remedy = "in a known order", f"give the whole order with {option}=ordered:LOW,...,HIGH"
        is_lost = cells.present & np.array(
            [bool(text) and not is_later and not NO_ANSWER.fullmatch(text) for text in texts]
        )
    else:
        expected = "a date" if is_date else f"a number in {form.unit!r}" if form.unit else "a number"
        is_lost = cells.present & np.array([bool(_MAY_BE_A_VALUE.fullmatch(text)) for text in texts])
        # Where numbers start at 1, none may be 0 or missing.
        is_lost |= np.array([text == "none" for text in texts]) & (np.fmin.reduce(values) == 1)
        remedy = (
            f"correct it, or set {option}={'date' if is_date else 'number'} to read such cells as missing, "
            f"{option}=nominal to read categories, read.skip_rows to drop the row, or "
            f"read.{'day_first' if is_date else 'decimal'} if that is the cause"
        )
        if not is_date and any(re.sub(r"[\d -]", "", text) in MONTHS for text in texts):
            expected += " (a spreadsheet may have turned a range into a date)"
    if not form.lenient:
        cells.refuse(is_lost, f"is not {expected}; {remedy}. read.missing names further words for no value")
    cells.note(is_nan & cells.present, f"is not {expected} and was read as missing")
    cells.note(is_nan & ~cells.present, "was read as missing")
