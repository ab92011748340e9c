"""Numbers as people write them: ``124,980``, ``1.234,5``, ``5.3k``, ``$49``, ``45%``, ``2–3 weeks``."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mooc_bandit_env.data.reading.cells import Cells, Floats

_DIGITS = r"(?:[0-9]+(?:[.,'’ ][0-9]+)*|[.,][0-9]+)(?:e[-+]?[0-9]+)?"
_OUT_OF = r"(?: ?/ ?| (?:out of|of|sur|von|de) )(?<full>[1-9][0-9]{0,3})(?:[.,]0+)?"
_CELL = (
    rf"^(?<before>[^0-9]*?)(?<low>{_DIGITS})(?:%? ?(?:-|–|—|to) ?[$€£]?(?<high>{_DIGITS}))?"
    rf"(?<after>[^0-9]*|{_OUT_OF}[a-z ]*)$"
)
_CLOCK = (
    r"^(?<hours>\d+)(?::| ?h(?:rs?|ours?)? ?)(?<minutes>\d\d?)(?::(?<seconds>\d\d)| ?m(?:ins?|inutes?)?)?$"
)
_CURRENCIES = {"usd": "$", "eur": "€", "gbp": "£", "inr": "₹", "rs": "₹", "jpy": "¥", "cny": "¥", "rub": "₽"}
_CURRENCIES |= {sign: sign for sign in (*"$€£¥₹₽₩₺", "chf", "cad", "aud", "brl", "kr", "zł")}
_CURRENCIES |= {"euro": "€", "euros": "€", "dollar": "$", "dollars": "$"}
_MULTIPLES = {"k": 1e3, "thousand": 1e3, "m": 1e6, "million": 1e6, "bn": 1e9, "billion": 1e9}
_HOURS = {"second": 1 / 3600, "minute": 1 / 60, "hour": 1, "day": 24, "week": 168, "month": 730, "year": 8766}
_SHORT = {"sec": "second", "min": "minute", "h": "hour", "hr": "hour", "wk": "week", "yr": "year"}
_BOUND = re.compile(r"^(?:[<>]=?|[≤≥]|under|over|up to|less than|more than)|(?:\+|[<>]=?)$")


class Numbers(NamedTuple):
    """A number for each distinct value of a column: NaN where there is none."""

    values: Floats
    unit: str = ""
    banded: bool = False


class _Affix(NamedTuple):
    """What the text around the digits means. ``side`` is -1 or 1 for a bound such as ``<20``."""

    factor: float
    unit: str
    side: int


def read_numbers(cells: Cells, notes: list[str], unit: str = "", *, guess: bool = False) -> Numbers:
    """The numbers of a column, in ``unit`` or else in its commonest unit.

    A decimal mark that stays in doubt raises ``ValueError``, unless this is only a ``guess`` at the kind.
    """
    table = cells.table
    plain = _floats(cells.texts)
    if (
        unit != "%"
        and np.isfinite(plain[cells.present]).all()
        and table.reads_points(cells.name, cells.texts)
    ):
        return Numbers(plain, unit)
    texts = _clocks_as_seconds(cells.texts.str.replace(r"^(free|gratis)$", "0"))
    parts = texts.str.extract_groups(_CELL).struct.unnest()
    factor, side, unit = _read_affixes(cells, parts, unit, notes, guess)
    mark = _decimal_mark(cells, parts["low"], np.isfinite(factor), notes, guess)
    low, high = _with_mark(parts["low"], mark), _with_mark(parts["high"], mark)
    if cells.name in table.typed:
        low = np.where(np.isfinite(plain), np.abs(plain), low)
    ranged = parts["high"].is_not_null().to_numpy()
    values = np.where(ranged, np.where(high >= low, low / 2 + high / 2, np.nan), low) * factor
    values[~np.isfinite(values)] = np.nan
    # The nudge sorts "<20" before "20", and ">30" after "30".
    values += side * 1e-9 * np.maximum(np.abs(values), 1)
    if re.fullmatch(r"/\d+", unit):
        # Such as the school year 2019/20. Bonus marks may go a little past the full ones.
        values[(values > 1.5 * int(unit[1:])) & parts["full"].is_not_null().to_numpy()] = np.nan
    if unit == "%":
        bare = ~cells.texts.str.contains("%|percent").fill_null(True).to_numpy() & (np.abs(values) > 1)
        cells.note(notes, bare, "was read as a percentage, like the others")
        values[bare] /= 100
    cells.note(notes, ranged & ~np.isnan(values), "is a range and was read as its middle")
    cells.note(
        notes, (values == 0) & ~cells.texts.str.contains("0").fill_null(True).to_numpy(), "was read as 0"
    )
    return Numbers(values, unit, bool(((ranged | (side != 0)) & ~np.isnan(values)).any()))


def _clocks_as_seconds(texts: pl.Series) -> pl.Series:
    """``1:30:00`` and ``1h 30m`` as ``5400 sec``. ``1:30`` is minutes and seconds only beside the former."""
    if not texts.str.contains(r"^\d+(?::| ?h[a-z]* ?)\d").any():
        return texts
    if texts.str.contains(r"^\d+:\d\d:\d\d$").any():
        texts = texts.str.replace(r"^(\d+:\d\d)$", "0:${1}")
    parts = texts.str.extract_groups(_CLOCK).struct.unnest().cast(pl.Int64, strict=False)
    seconds = 3600 * parts["hours"] + 60 * parts["minutes"] + parts["seconds"].fill_null(0)
    return texts.zip_with(seconds.is_null(), seconds.cast(pl.String) + " sec")


def _floats(texts: pl.Series) -> Floats:
    return texts.cast(pl.Float64, strict=False).to_numpy().copy()


def _with_mark(digits: pl.Series, mark: str) -> Floats:
    """The values if ``mark`` is the decimal mark; NaN where the digits are not grouped to fit."""
    other = "," if mark == "." else "."
    grouped = rf"[1-9]\d{{0,2}}(?:[{other}'’ ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    fits = digits.str.contains(rf"^(?:{grouped}|\d*)(?:[{mark}]\d+)?(?:e.*)?$").fill_null(False).to_numpy()
    values = _floats(digits.str.replace_all(f"[{other}'’ ]", "").str.replace(",", ".", literal=True))
    return np.where(fits, values, np.nan)


def _decimal_mark(
    cells: Cells, digits: pl.Series, usable: NDArray[np.bool_], notes: list[str], guess: bool
) -> str:
    """From the option, else the column, else the rest of the file, else the custom for its separator."""
    table = cells.table
    if table.options.decimal and not guess:
        return table.options.decimal
    point, comma = (np.where(usable, _with_mark(digits, mark), np.nan) for mark in ".,")
    for_point, for_comma = np.isnan(comma) & ~np.isnan(point), np.isnan(point) & ~np.isnan(comma)
    if for_point.any() or for_comma.any():
        return "." if for_point.sum() >= for_comma.sum() else ","
    unclear = ~np.isnan(point) & (point != comma)
    if guess or not unclear.any():
        return "."
    first = int(np.argmax(unclear))
    has_comma, beside_whole = "," in digits[first], bool(((point == comma) & (point > 0)).any())
    # Spreadsheets write semicolons where the comma is the decimal mark, and tabs everywhere.
    is_open = table.separator == ";" or (table.separator == "\t" and beside_whole and not has_comma)
    mark = table.decimal or (None if is_open else ".")
    if unclear.sum() >= 8 and beside_whole and (mark is None or has_comma):
        # Many values with exactly three digits after the mark, beside values with none: thousands.
        mark = "." if has_comma else ","
    if mark is None:
        raise ValueError(
            f"{cells.first(unclear)} could be {point[first]:g} or {comma[first]:g}; "
            "give the decimal mark with read.decimal=point or read.decimal=comma"
        )
    value = (point if mark == "." else comma)[first]
    cells.note(notes, unclear, f"was read as {value:g}; read.decimal overrules it")
    return mark


def _read_affixes(
    cells: Cells, parts: pl.DataFrame, unit: str, notes: list[str], guess: bool
) -> tuple[Floats, Floats, str]:
    """Each distinct value's factor (NaN if its unit does not fit) and side, and the column's unit."""
    shapes = (parts["before"] + "\n" + parts["after"]).fill_null("?\n")
    distinct = shapes.unique().sort()
    codes = shapes.replace_strict(distinct, pl.Series(np.arange(len(distinct)))).to_numpy()
    affixes = [_affix(*shape.split("\n")) for shape in distinct]
    if unit in _HOURS or any(affix and affix.unit in _HOURS for affix in affixes):
        affixes = [_affix(*re.sub(r"\n ?m$", "\nmin", shape).split("\n")) for shape in distinct]
    uses: Counter[str] = Counter()
    for affix, rows in zip(affixes, np.bincount(codes[cells.codes], minlength=len(affixes)), strict=True):
        if affix and affix.unit:
            uses[affix.unit] += rows
    unit = unit or max(uses, key=lambda name: uses[name], default="")
    factor = np.array(
        [affix.factor * _rate(affix.unit, unit, guess) if affix else np.nan for affix in affixes]
    )
    other = np.array([bool(affix and affix.unit not in ("", unit)) for affix in affixes])
    cells.note(
        notes, (other & np.isfinite(factor))[codes], f"was converted to {unit}{'s' * (unit[:1] != '/')}"
    )
    return factor[codes], np.array([affix.side if affix else 0.0 for affix in affixes])[codes], unit


def _rate(unit: str, target: str, guess: bool) -> float:
    if unit in ("", target) or (guess and unit in _CURRENCIES and target in _CURRENCIES):
        return 1.0
    if unit[0] == target[0] == "/" and unit[1:].isdecimal() and target[1:].isdecimal():
        return int(target[1:]) / int(unit[1:])
    (span, _, rest), (target_span, _, target_rest) = unit.partition(" "), target.partition(" ")
    if span in _HOURS and target_span in _HOURS and rest == target_rest:
        return _HOURS[span] / _HOURS[target_span]
    return np.nan


def _affix(before: str, after: str) -> _Affix | None:
    """None where the text makes the cell something else than a number, as in ``CS101`` or ``2013J``."""
    side = 0
    if bound := _BOUND.match(before):
        side = 0 if bound[0] == "+" else -1 if bound[0][0] in "<≤ul" else 1
        before = before[bound.end() :]
    if (bound := _BOUND.search(after)) and bound.end() == len(after):
        side, after = -1 if bound[0][0] == ">" else 1, after[: bound.start()]
    before = before.strip()
    factor = -1.0 if before.startswith(("-", "−")) or before.endswith(("-", "−")) else 1.0
    before = before.strip("-−+. ")
    currency = _CURRENCIES.get(before) or _CURRENCIES.get(before[-1:])
    if before and not currency:
        return None
    if marks := re.match(_OUT_OF.replace("(?<", "(?P<"), after):
        return _Affix(factor, f"/{marks['full']}", side)
    words = after.replace("+", " ").split()
    attached = bool(words) and after[0].isalpha()
    if words and words[0] in _MULTIPLES:
        factor, attached = factor * _MULTIPLES[words.pop(0)], False
    if not words or (currency and words[0] in _CURRENCIES):
        return _Affix(factor, currency or "", side)
    if words[0] in ("%", "percent"):
        return _Affix(factor / 100, "%", side)
    noun = _CURRENCIES.get(words[0]) or words[0].removesuffix("s")
    noun = _SHORT.get(noun, noun)
    if attached and noun not in _HOURS and noun not in _CURRENCIES:
        return None
    return _Affix(factor, " ".join([*filter(None, [currency]), noun, *words[1:]]), side)
