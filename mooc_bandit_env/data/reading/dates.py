"""Dates in their usual spellings, as seconds since 1970 in UTC."""

import numpy as np
import polars as pl

from mooc_bandit_env.data.reading.cells import Cells, Floats

_MONTHS = (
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
_MONTH_NUMBERS = {
    name: str(number)
    for number, names in enumerate(_MONTHS, 1)
    for full in names.split()
    for name in (full, full[:3])
    if name != "jui"
}
_TIME = (
    r"(?:(?:t|,? |,? at )(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d(?:\.\d+)?))? ?(?<half>[ap]m)?"
    r" ?(?:z|utc|gmt)?(?:(?<sign>[-+])(?<zone_hour>\d\d):?(?<zone_minute>\d\d)?)?)?$"
)
_WEEKDAY = r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DAY, _NAME, _YEAR = r"(?<day>\d\d?)(?:st|nd|rd|th|\.)?", r"(?<month>\p{L}{3,})\.?", r"(?<year>\d{4}|\d\d)"
_SPELLINGS = (
    r"(?<year>\d{4})[-/.年] ?(?<month>\d\d?)[-/.月] ?(?<day>\d\d?)日?",
    rf"(?<day>\d\d?)(?<mark>[-/.]) ?(?<month>\d\d?)[-/.] ?{_YEAR}",
    rf"{_DAY}(?:[-/ ]| de | of ){_NAME}(?:[-/ ]|, | de ){_YEAR}",
    rf"{_NAME}[- ]{_DAY}(?:[- ]|, ?){_YEAR}",
    rf"{_NAME},?[- ](?<year>\d{{4}})",
    r"(?<year>(?:19|20)\d\d)[-/](?<month>\d\d)",
    r"(?<month>\d\d?)/(?<year>(?:19|20)\d\d)",
)
_DAY_SECONDS = 86_400
_SERIAL_OF_1970 = 25_569


def read_dates(cells: Cells, notes: list[str], *, guess: bool = False) -> Floats:
    """Seconds for each distinct value of a column: NaN where there is no date.

    Years, spreadsheet serial numbers and Unix times count too, unless this is a ``guess`` at the kind.
    """
    seconds = np.full(len(cells.texts), np.nan)
    for spelling in _SPELLINGS:
        left = np.flatnonzero(cells.present & np.isnan(seconds))
        if not len(left):
            break
        parts = cells.texts.gather(left).str.extract_groups(_WEEKDAY + spelling + _TIME).struct.unnest()
        if parts["year"].null_count() == len(left):
            continue
        if "mark" in parts.columns:
            seconds[left] = _either_order(cells, parts, left, notes, guess)
        else:
            seconds[left] = _seconds(parts)
    if guess:
        return seconds
    if (cells.present & np.isnan(seconds)).any():
        numbers = _from_numbers(cells.texts)
        bare = np.isnan(seconds) & ~np.isnan(numbers)
        cells.note(notes, bare, "is a bare number and was read as a date")
        seconds[bare] = numbers[bare]
    return _unswapped(cells, seconds, notes)


def are_bare_dates(cells: Cells) -> bool:
    """Whether all cells are serial numbers, Unix times or numbers like 20240131, from 1980 to 2060."""
    seconds = _from_numbers(cells.texts)[cells.present]
    are_years = cells.texts.str.len_chars().max() == 4
    return bool(((seconds > 3.2e8) & (seconds < 2.85e9)).all()) and not are_years


def _unswapped(cells: Cells, seconds: Floats, notes: list[str]) -> Floats:
    """A spreadsheet that expects the other order swaps the days up to 12, and leaves the rest as text."""
    stored = cells.texts.str.contains(r"^(\d{4}-\d\d-\d\d|\d{5}(\.|$))").fill_null(False).to_numpy()
    stored, typed = stored & ~np.isnan(seconds), ~stored & ~np.isnan(seconds)
    if not (stored.any() and typed.any()):
        return seconds
    days = np.nan_to_num(seconds // _DAY_SECONDS).astype("datetime64[D]")
    months, years = days.astype("datetime64[M]"), days.astype("datetime64[Y]")
    day, month = (days - months).astype(int), (months - years).astype(int)  # Both count from 0.
    choice, differ = cells.table.options.swap_dates, stored & (day != month) & (day < 12)
    is_likely = choice is None and (day[stored] < 12).all() and (day[typed] >= 12).all()
    if not (choice or (is_likely and differ.sum() >= 3)):
        doubt = "may have day and month swapped; read.swap_dates=true swaps them back"
        cells.note(notes, differ & is_likely, doubt)
        return seconds
    cells.note(
        notes,
        differ,
        "had day and month swapped by a spreadsheet, and was put right; read.swap_dates=false keeps it",
    )
    swapped = (years.astype("datetime64[M]") + day).astype("datetime64[D]") + month
    return np.where(differ, seconds + (swapped - days).astype(float) * _DAY_SECONDS, seconds)


def _either_order(
    cells: Cells, parts: pl.DataFrame, left: np.ndarray, notes: list[str], guess: bool
) -> Floats:
    """Dates such as 01/02/2024, whose order another date of the column has to show."""
    day_first = _seconds(parts)
    month_first = _seconds(parts.rename({"day": "month", "month": "day"}))
    if guess:
        return np.fmin(day_first, month_first)
    choice = cells.table.options.day_first
    if choice is None:
        lead = int(np.isnan(month_first).sum()) - int(np.isnan(day_first).sum())
        unclear = np.zeros(len(cells.texts), bool)
        unclear[left] = np.abs(day_first - month_first) > 0
        if lead == 0 and unclear.any():
            if not (parts["mark"].drop_nulls() == ".").all():
                raise ValueError(
                    f"{cells.first(unclear)} could have the day or the month first; "
                    "say which with read.day_first=true or read.day_first=false"
                )
            cells.note(notes, unclear, "was read with the day first; read.day_first overrules it")
        choice = lead >= 0
    return day_first if choice else month_first


def _seconds(parts: pl.DataFrame) -> Floats:
    def number(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Float64, strict=False).fill_null(0)

    year = pl.col("year")
    century = pl.when(year.str.len_chars() == 4).then(pl.lit("")).when(year < "69").then(pl.lit("20"))
    day = pl.col("day") if "day" in parts.columns else pl.lit("1")
    month = pl.col("month").replace(_MONTH_NUMBERS)
    date = pl.concat_str(century.otherwise(pl.lit("19")) + year, month, day, separator="-")
    days = date.str.to_date("%Y-%m-%d", strict=False).cast(pl.Int32).cast(pl.Float64)
    afternoon = (pl.col("half") == "pm").cast(pl.Float64)
    hour = (number("hour") % 12 + 12 * afternoon).fill_null(number("hour"))
    east = pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    zone = east * (60 * number("zone_hour") + number("zone_minute"))
    total = days * _DAY_SECONDS + (60 * hour + number("minute") - zone) * 60 + number("second")
    valid = (hour <= 24) & (number("minute") < 60)
    return parts.select(pl.when(valid).then(total)).to_series().to_numpy()


def _from_numbers(texts: pl.Series) -> Floats:
    value = texts.cast(pl.Float64, strict=False).to_numpy()
    compact = texts.str.replace(r"^((?:19|20)\d\d)$", "${1}0101").str.extract(r"^((?:19|20)\d{6})$")
    days = compact.str.to_date("%Y%m%d", strict=False).cast(pl.Int32).cast(pl.Float64).to_numpy()
    readings = (
        (~np.isnan(days), days * _DAY_SECONDS),
        ((value > 1e4) & (value < 1e5), (value - _SERIAL_OF_1970) * _DAY_SECONDS),
        ((value > 1e8) & (value < 1e10), value),
        ((value > 1e11) & (value < 1e13), value / 1000),
    )
    seconds: Floats = np.select([fits for fits, _ in readings], [found for _, found in readings], np.nan)
    return seconds
