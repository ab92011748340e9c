"""Numbers that look like codes for "no value", such as -1 or 99 among ratings from 1 to 5.

Only the user knows whether they are, so they are refused until the user has said.
"""

import numpy as np

from mooc_bandit_env.columns.cells import Cells
from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.tables import TableError, fold, words_of

_STARS = {"rating", "ratings", "stars", "star"}
RATINGS = _STARS | {"score", "grade", "mark", "reward", "satisfaction", "quality"}
_PRICES = {"price", "cost", "fee", "fees", "tuition"}
_NINES = [10**digits - less for digits in range(2, 10) for less in (1, 2)]
_OF_RATINGS = [9, 77, 88, 97, 99.9, *_NINES]
_DAYS = ["0001-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1970-01-01", "9999-12-31"]


def check_codes(cells: Cells, values: Floats, *, are_dates: bool, are_ratings: bool) -> None:
    """``values`` has a number for each row."""
    known, uses = np.unique(values[~np.isnan(values)], return_counts=True)
    words = set(words_of(cells.name))
    if are_dates:
        codes = _apart(known, np.array(_DAYS, "M8[s]").astype(float), 1)
    else:
        are_ratings = are_ratings or bool(words & RATINGS)
        high = _OF_RATINGS if are_ratings else _NINES
        usual = [-code for code in high] + ([] if words & _PRICES else high)
        largest = np.abs(known[~np.isin(known, usual)]).max(initial=0)
        codes = [code for code in _apart(known, usual, 2 - are_ratings) if abs(code) >= 1.8 * largest]
        codes = codes or _low_codes(known, uses, are_ratings, bool(words & _STARS))
    if codes:
        found = [cells.at(np.argmax(values == code)) for code in codes]
        missing = ",".join(f"{cells.name}:{fold(each.cell)}" for each in found)
        raise TableError(
            found[0],
            f"looks like a code for a missing value. If it is one, set read.missing={missing} and if it "
            f"counts as it stands, set columns.{cells.name}={'date' if are_dates else 'number'}",
        )


def _apart(known: Floats, usual: Floats | list[float], spans: float) -> list[float]:
    """The usual codes that lie at least so many times the span of the other values away from them."""
    is_code = np.isin(known, usual)
    if (rest := known[~is_code]).size < 2:
        return []
    spans *= 4 if len(rest) == 2 else 1
    distance = np.maximum(known - rest[-1], rest[0] - known)
    return list(known[is_code & (distance >= spans * np.ptp(rest)) & (distance > np.diff(rest).max())])


def _low_codes(known: Floats, uses: np.ndarray, are_ratings: bool, are_stars: bool) -> list[float]:
    """-1 or -9 as the only negative number, and 0 among stars where it is no rating."""
    rest = known[1:]
    if len(rest) < 3 or rest[0] < 0:
        return []
    if known[0] in (-1, -9, *(-code for code in _NINES)):
        return [known[0]] * bool(rest[0] > 0 or (are_ratings and len(rest) > 4))
    # Real ratings thin out towards the worst.
    stands_out = uses[0] > 2 * uses[1] + 3 * np.sqrt(uses[0]) and uses[1] < uses[2:].max()
    is_code = are_stars and known[0] == 0 and rest[-1] <= 10 and (stands_out or 2 * rest[0] > rest[-1])
    return [0.0] if is_code else []
