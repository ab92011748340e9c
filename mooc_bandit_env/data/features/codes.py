"""Numbers that look like codes for "no value", such as -1 or 99 among ratings from 1 to 5.

Only the user knows whether they are, so they get a note and are read as they stand.
"""

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.data.reading import Cells, Floats, words_of

_NINES = [10**digits - less for digits in range(2, 10) for less in (1, 2, 3)]
_HIGH = (9, 77, 88, 888, 255, 99.9, 99.99, 999.9, 999.99, *_NINES)
_LOW = (*range(-9, 0), *(-code for code in _HIGH))
_DAYS = np.array(
    ["0001-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1970-01-01", "9999-12-31"], "M8[s]"
)
_PRICES = {"price", "cost", "fee", "fees", "tuition"}
RATINGS = {
    "rating",
    "ratings",
    "stars",
    "star",
    "score",
    "grade",
    "mark",
    "reward",
    "satisfaction",
    "quality",
}


def note_codes(cells: Cells, values: Floats, notes: list[str], *, are_dates: bool, are_ratings: bool) -> None:
    """``values`` has a number for each distinct cell."""
    known, uses = np.unique(values[cells.codes][np.isfinite(values)[cells.codes]], return_counts=True)
    words = set(words_of(cells.name))
    if are_dates:
        codes = [day for day in _DAYS.astype(float) if day in known and len(known) > 2]
    else:
        codes = (
            []
            if words & _PRICES and (known >= 0).all()
            else _codes(known, uses, are_ratings or bool(words & RATINGS))
        )
    if len(codes):
        chosen = np.isin(values, codes)
        written = ",".join(f"{cells.name}:{cells.texts[int(np.argmax(values == code))]}" for code in codes)
        cells.note(
            notes,
            chosen,
            f"looks like a code for a missing value, but counts; if it is one, set read.missing={written}",
        )


def _codes(known: Floats, uses: NDArray[np.intp], are_ratings: bool) -> list[float]:
    """The usual codes that lie at an end of the values, apart from the others."""
    codes: list[float] = []
    if len(known) < 3:
        return codes
    is_centred = known[0] == -known[-1] and not (are_ratings and known[0] == -1 and len(known) == 3)
    low, high = known[known < 0], known[known > 8]
    if len(low) and np.isin(low, _LOW).all() and len(known) - len(low) >= 2 and not is_centred:
        codes += low.tolist() if len(low) <= 3 else []
    elif len(known) > 2 and known[0] in _LOW and known[1] - known[0] > known[-1] - known[1]:
        codes.append(known[0])
    top = high[np.logical_and.accumulate(np.isin(high, _HIGH)[::-1])[::-1]]
    rest = np.setdiff1d(known, [*codes, *top])
    if len(top) and len(rest) >= 2 and top[0] - rest[-1] >= rest[-1] - rest[0]:
        codes += top.tolist()
    rest, uses = known[~np.isin(known, codes)], uses[~np.isin(known, codes)]
    if len(rest) > 3 and rest[0] == 0:
        is_apart = 2 * rest[1] > rest[-1] - rest[1] and rest[1] > 1.5 * np.diff(rest[1:]).max()
        # Real ratings thin out towards the worst.
        stands_out = are_ratings and len(rest) > 4 and uses[0] > uses[1] + 3 * np.sqrt(uses[0] + uses[1])
        codes += [0.0] * bool(
            is_apart or stands_out or (are_ratings and rest[1] > 2 * np.diff(rest[1:]).max())
        )
    return codes
