"""Dates in their usual spellings, as seconds since 1970 in UTC."""

import math
import re
from contextlib import suppress
from datetime import UTC, date, datetime

import numpy as np

from mooc_bandit_env.columns.cells import Cells, to_float
from mooc_bandit_env.compiled import Floats

_NAMES = (
    "january janvier januar enero",
    "february février februar febrero",
    "march mars märz marzo",
    "april avril abril",
    "may mai mayo",
    "june juin juni junio",
    "july juillet juli julio",
    "august août agosto",
    "september sept septembre septiembre",
    "october octobre oktober octubre",
    "november novembre noviembre",
    "december décembre dezember diciembre",
)
MONTHS = {
    name: number
    for number, names in enumerate(_NAMES, 1)
    for full in names.split()
    for name in (full, full[:3])
    if name != "jui"
}
_TIME = (
    r"(?:(?:t|,? |,? at )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DAY, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?", r"(?P<year>\d{4}|\d\d)"
_NAME = r"(?P<month>[^\W\d_]{3,})\.?"
_SPELLINGS = [
    re.compile(_WEEKDAY + spelling + _TIME)
    for spelling in (
        r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)日?",
        rf"(?P<day>\d\d?)(?P<mark>[-/.]) ?(?P<month>\d\d?)[-/.] ?{_YEAR}",
        rf"{_DAY}(?:[-/ ]| de | of ){_NAME}(?:[-/ ]|, | de ){_YEAR}",
        rf"{_NAME}[- ]{_DAY}(?:[- ]|, ?){_YEAR}",
        rf"{_NAME},?[- ](?P<year>\d{{4}})",
        r"(?P<year>(?:19|20)\d\d)[-/](?P<month>\d\d)",
        r"(?P<month>\d\d?)/(?P<year>(?:19|20)\d\d)",
    )
]
_ISO = re.compile(r"\d{4}-\d\d-\d\d([t ]\d\d:.*)?")
_STORED = r"^(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d|\d{5}(\.\d+)?)$"
"""How a date comes that a spreadsheet has stored as one."""
_DAY_SECONDS, _SERIAL_OF_1970, _FIRST_DAY = 86_400, 25_569, date(1970, 1, 1)
_LAST_SHORT_YEAR = 39


def date_readings(text: str) -> tuple[float, float]:
    """A folded cell's seconds with the day first, and with the month first. NaN is no such date."""
    if _ISO.fullmatch(text):
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(text.upper())
            return (moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(),) * 2
    for spelling in _SPELLINGS:
        if found := spelling.fullmatch(text):
            parts = found.groupdict()
            day, month = int(parts.get("day", 1)), MONTHS.get(parts["month"]) or to_float(parts["month"])
            first = _seconds(parts, month, day)
            return first, _seconds(parts, day, month) if "mark" in parts else first
    return np.nan, np.nan


def date_value(text: str, day_first: bool | None) -> float:
    """A cell's seconds, which may be a bare number. It is NaN if the order is not known and matters."""
    one, other = date_readings(text)
    if math.isnan(one) and math.isnan(other):
        return bare_date(text)
    if day_first is None and abs(one - other) > 0:
        return one if "." in text[:3] else math.nan
    return other if day_first is False or (day_first is None and math.isnan(one)) else one


def bare_date(text: str) -> float:
    """The seconds of a year, a number like 20240131, a spreadsheet's serial number or a Unix time."""
    value = to_float(text)
    if re.fullmatch(r"(19|20)\d\d(\d{4})?", text):
        return date_readings(f"{text[:4]}-{text[4:6] or '01'}-{text[6:] or '01'}")[0]
    if 1e4 < value < 1e5:
        return (value - _SERIAL_OF_1970) * _DAY_SECONDS
    return value if 1e8 < value < 1e10 else value / 1000 if 1e11 < value < 1e13 else np.nan


def read_dates(cells: Cells, known: bool | None) -> tuple[Floats, bool | None]:
    """Each cell's seconds, and whether the day comes first: by the option, the column or ``known``."""
    one, other = np.array([date_readings(text) for text in cells.texts]).T
    day_first, unclear = cells.table.options.day_first, np.abs(one - other) > 0
    if day_first is None:
        lead = int(np.isnan(other).sum()) - int(np.isnan(one).sum())
        day_first = lead > 0 if lead else known
        _check_year_is_last(cells, np.fmin(one, other))
    if day_first is None and unclear.any():
        remedy = "say which with read.day_first=true or read.day_first=false"
        cells.refuse(unclear & ~cells.matching(r"^\d+\."), f"could have the day or the month first; {remedy}")
        day_first = True
    seconds = (one if day_first else other).copy()
    is_bare = np.isnan(seconds)
    seconds[is_bare] = [bare_date(cells.texts[index]) for index in np.flatnonzero(is_bare)]
    cells.note(is_bare & ~np.isnan(seconds), "is a bare number and was read as a date")
    return _unswapped(cells, seconds), day_first


def _check_year_is_last(cells: Cells, seconds: Floats) -> None:
    """Dates such as 24-06-28 lie closer together if they are read rightly."""
    is_short = cells.matching(r"^\d\d[-/.]\d\d[-/.]\d\d\b")
    if is_short.sum() > 1:
        turned = [date_readings(f"20{cells.texts[index]}")[0] for index in np.flatnonzero(is_short)]
        cells.refuse(
            is_short & (np.ptp(turned) < np.ptp(seconds[is_short])),
            "is a date that could start with its year. If it does, write the years with four digits, and "
            "otherwise set read.day_first=true or read.day_first=false",
        )


def _unswapped(cells: Cells, seconds: Floats) -> Floats:
    """A spreadsheet that expects the other order swaps the days up to 12, and leaves the rest as text."""
    choice, is_date = cells.table.options.swap_dates, ~np.isnan(seconds)
    stored = is_date & cells.matching(rf"{_STORED}|^\d{{4}}-\d\d-\d\d" if choice else _STORED)
    days = np.nan_to_num(seconds // _DAY_SECONDS).astype("datetime64[D]")
    months, years = days.astype("datetime64[M]"), days.astype("datetime64[Y]")
    day, month = (days - months).astype(int), (months - years).astype(int)  # Both count from 0.
    differ, typed = stored & (day != month) & (day[stored] < 12).all(), is_date & ~stored
    if choice is None:
        cells.refuse(
            differ & typed.any() & (day[typed] >= 12).all(),
            "is a date whose day and month a spreadsheet may have swapped, since the dates with days past 12 "
            "are still text; read.swap_dates=true swaps them back, and read.swap_dates=false keeps them",
        )
    if choice is False or differ.any():
        cells.table.used.add("swap_dates")
    if not choice:
        return seconds
    cells.note(differ, "had its day and month swapped, as read.swap_dates asks")
    swapped = (years.astype("datetime64[M]") + day).astype("datetime64[D]") + month
    return np.where(differ, seconds + (swapped - days).astype(float) * _DAY_SECONDS, seconds)


def _seconds(parts: dict[str, str], month: float, day: float) -> float:
    hour, minute, second, zone_hour, zone_minute = (
        float(parts[name] or 0) for name in ("hour", "minute", "second", "zone_hour", "zone_minute")
    )
    hour = hour % 12 + 12 * (parts["half"] == "pm") if parts["half"] else hour
    zone = (-1 if parts["sign"] == "-" else 1) * (60 * zone_hour + zone_minute)
    year = int(parts["year"])
    year += 0 if len(parts["year"]) == 4 else 2000 if year <= _LAST_SHORT_YEAR else 1900
    try:
        days = (date(year, int(month), int(day)) - _FIRST_DAY).days
    except ValueError:
        return np.nan
    seconds = days * _DAY_SECONDS + (60 * hour + minute - zone) * 60 + second
    return seconds if hour <= 24 and minute < 60 else np.nan
