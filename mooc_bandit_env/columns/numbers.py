"""Numbers as people write them: ``124,980``, ``1.234,5``, ``5.3k``, ``$49``, ``45%``, ``2–3 weeks``."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mooc_bandit_env.columns.cells import Cells, to_float
from mooc_bandit_env.columns.dates import MONTHS

_DIGITS = r"(?:[0-9]+(?:[.,'’ ][0-9]+)*|[.,][0-9]+)(?:e[-+]?[0-9]+)?"
_OUT_OF = r"(?: ?/ ?| (?:out of|of|sur|von|de) )([1-9][0-9]{0,3})(?:[.,]0+)?"
_CELL = re.compile(
    rf"([^0-9]*?)({_DIGITS})(?:%? ?(?:-|–|—|to) ?[$€£]?({_DIGITS}))?([^0-9]*|{_OUT_OF}[a-z ]*)"
)
_CLOCK = re.compile(r"(\d+)(?::| ?h(?:rs?|ours?)? ?)(\d\d?)(?::(\d\d)| ?m(?:ins?|inutes?)?)?")
_GROUPED = {
    mark: re.compile(
        rf"(?:[1-9]\d{{0,2}}(?:[{other}'’ ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}|\d*)(?:[{mark}]\d+)?(?:e.*)?"
    )
    for mark, other in (".,", ",.")
}
_BARE = {".": str.maketrans("", "", ",'’ "), ",": str.maketrans(",", ".", ".'’ ")}
_CURRENCIES = {"usd": "$", "eur": "€", "gbp": "£", "inr": "₹", "rs": "₹", "jpy": "¥", "cny": "¥", "rub": "₽"}
_CURRENCIES |= {sign: sign for sign in (*"$€£¥₹₽₩₺", "chf", "cad", "aud", "brl", "kr", "zł")}
_CURRENCIES |= {"euro": "€", "euros": "€", "dollar": "$", "dollars": "$"}
_MULTIPLES = {"k": 1e3, "thousand": 1e3, "m": 1e6, "million": 1e6, "bn": 1e9, "billion": 1e9}
_HOURS = {"second": 1 / 3600, "minute": 1 / 60, "hour": 1, "day": 24, "week": 168, "month": 730, "year": 8766}
_SHORT = {"sec": "second", "min": "minute", "h": "hour", "hr": "hour", "wk": "week", "yr": "year"}
_BOUNDS = (
    (
        -1,
        r"<=?|≤|(?:under|below|up to|less than)-?",
        r">=?| ?(?:or|and|&) (?:less|fewer|under|below|younger)",
    ),
    (1, r">=?|≥|(?:over|above|more than)-?", r"\+|<=?| ?(?:or|and|&) (?:more|over|above|older|up)"),
    (0, r"about|approx\w*|around|ca\.|~", "$^"),
)
"""Each side of a number, with the words that say so in front of it and behind it."""


class Quantity(NamedTuple):
    """A cell taken apart. ``high`` is the end of a range, and ``side`` is -1 or 1 for a bound like <20."""

    low: str
    high: str | None
    factor: float
    unit: str
    side: int

    def value(self, unit: str, decimal: str | None) -> float:
        """The number in ``unit``, or NaN if it does not fit. The point is the default ``decimal`` mark."""
        mark = decimal or ("." if _GROUPED["."].fullmatch(self.low) else ",")
        value = with_mark(self.low, mark)
        if self.high:
            value = value / 2 + high / 2 if (high := with_mark(self.high, mark)) >= value else np.nan
        value *= self.factor * _rate(self.unit, unit)
        if self.unit.startswith("/") and value > 1.5 * to_float((unit or self.unit)[1:]):
            return np.nan  # Such as the school year 2019/20. Bonus marks may go a little past the full ones.
        value += self.side * 1e-9 * max(abs(value), 1)  # This sorts "<20" before "20", and ">30" after "30".
        if unit == "%" and not self.unit and abs(value) > 1:
            value /= 100
        return value if abs(value) < np.inf else np.nan


def quantity_of(text: str, *, is_time: bool = False, has_seconds: bool = False) -> Quantity | None:
    """A folded cell's parts. Among times ``5m`` is minutes, and beside seconds so is the 1 of ``1:30``."""
    if clock := _CLOCK.fullmatch(f"0:{text}" if has_seconds and re.fullmatch(r"\d+:\d\d", text) else text):
        hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        return Quantity(str(3600 * hours + 60 * minutes + seconds), None, 1.0, "second", 0)
    found = _CELL.fullmatch("0" if text in ("free", "gratis", "gratuit", "gratuito", "kostenlos") else text)
    affix = found and _affix(found[1], "min" if is_time and found[4].strip() == "m" else found[4])
    return Quantity(found[2], found[3], *affix) if found and affix else None


def quantities_of(cells: Cells, unit: str = "") -> tuple[list[Quantity | None], str, bool]:
    """Each cell's parts, the column's unit (its commonest, unless given), and whether clocks show seconds."""
    has_seconds = any(re.fullmatch(r"\d+:\d\d:\d\d", text) for text in cells.texts if ":" in text)
    found = [quantity_of(text, has_seconds=has_seconds) for text in cells.texts]
    if is_time(unit) or any(each and is_time(each.unit) for each in found):
        found = [quantity_of(text, is_time=True, has_seconds=has_seconds) for text in cells.texts]
    uses: Counter[str] = Counter()
    for each, rows in zip(found, np.bincount(cells.codes).tolist(), strict=True):
        if each and each.unit:
            uses[each.unit] += rows
    return found, unit or max(sorted(uses), key=uses.__getitem__, default=""), has_seconds


def is_time(unit: str) -> bool:
    return unit in _HOURS


def is_currency(unit: str) -> bool:
    return unit in _CURRENCIES or unit.endswith("$")


def with_mark(digits: str, mark: str) -> float:
    """The value if ``mark`` is the decimal mark; NaN if the digits are not grouped to fit."""
    return to_float(digits.translate(_BARE[mark])) if _GROUPED[mark].fullmatch(digits) else np.nan


def decimal_mark(cells: Cells, quantities: Sequence[Quantity | None], known: str | None) -> str | None:
    """From the option, else the column, else the rest of the file, else as ``known``."""
    table = cells.table
    if table.options.decimal:
        return table.options.decimal
    point, comma = (np.array([with_mark(q.low, mark) if q else np.nan for q in quantities]) for mark in ".,")
    for_point, for_comma = np.isnan(comma) & ~np.isnan(point), np.isnan(point) & ~np.isnan(comma)
    if for_point.any() or for_comma.any():
        return "." if for_point.sum() >= for_comma.sum() else ","
    unclear = ~np.isnan(point) & (point != comma)
    if not unclear.any():
        return known
    first = int(np.argmax(unclear))
    has_comma, beside_whole = "," in cells.texts[first], bool(((point == comma) & (point > 0)).any())
    # Spreadsheets write semicolons where the comma is the decimal mark, and tabs everywhere.
    is_open = table.separator == ";" or (table.separator == "\t" and beside_whole and not has_comma)
    mark = table.decimal or known or (None if is_open else ".")
    if unclear.sum() >= 8 and beside_whole and (mark is None or has_comma):
        # Many values with exactly three digits after the mark, beside values with none: thousands.
        mark = "." if has_comma else ","
    cells.refuse(
        unclear & (mark is None),
        f"could be {point[first]:g} or {comma[first]:g}; give the decimal mark with read.decimal=point or "
        "read.decimal=comma",
    )
    cells.note(
        unclear, f"was read as {(point if mark == '.' else comma)[first]:g}; read.decimal overrules it"
    )
    return mark


def _rate(unit: str, target: str) -> float:
    if not unit or not target or unit == target:
        return 1.0
    if unit[0] == target[0] == "/":
        return to_float(target[1:]) / to_float(unit[1:])
    (span, _, rest), (target_span, _, target_rest) = unit.partition(" "), target.partition(" ")
    if span in _HOURS and target_span in _HOURS and rest == target_rest:
        return _HOURS[span] / _HOURS[target_span]
    return np.nan


@lru_cache(maxsize=2**12)
def _affix(before: str, after: str) -> tuple[float, str, int] | None:
    """The factor, unit and side that the text around the digits gives; None as in ``CS101`` or ``20-Oct``."""
    side = 0
    for each, in_front, behind in _BOUNDS:
        bare = re.sub(f"^(?:{in_front})", "", before), re.sub(f"(?:{behind})$", "", after)
        side, (before, after) = each if bare != (before, after) else side, bare
    before = before.strip()
    factor = -1.0 if before.startswith(("-", "−")) or before.endswith(("-", "−")) else 1.0
    before = before.strip("-−+. ")
    currency = _CURRENCIES.get(before) or _CURRENCIES.get(before[-1:])
    currency = before if re.fullmatch(r"(?!us)[a-z]{1,2}\$", before) else currency  # Such as CA$.
    if (before and not currency) or after.strip("-/. ") in MONTHS:
        return None
    if marks := re.match(_OUT_OF, after):
        return factor, f"/{marks[1]}", side
    words = after.replace("+", " ").removeprefix("-").split()
    attached = bool(words) and (after[0].isalpha() or after[0] == "-")
    if words and words[0] in _MULTIPLES:
        factor, attached = factor * _MULTIPLES[words.pop(0)], False
    if not words or (currency and words[0] in _CURRENCIES):
        return factor, currency or "", side
    if words[0] in ("%", "percent"):
        return factor / 100, "%", side
    noun = _CURRENCIES.get(words[0]) or words[0].removesuffix("s")
    noun = _SHORT.get(noun, noun)
    if attached and noun not in _HOURS and noun not in _CURRENCIES:
        return None
    return factor, " ".join([*filter(None, [currency]), noun, *words[1:]]), side
