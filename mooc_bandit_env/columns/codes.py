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
_DAYS = np.array(
    ["0001-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1970-01-01", "9999-12-31"], "M8[s]"
)


def check_codes(cells: Cells, values: Floats, kind: str, *, are_ratings: bool) -> None:
    """``values`` has a number for each row."""
    known, uses = np.unique(values[~np.isnan(values)], return_counts=True)
    words = set(words_of(cells.name))
    if kind == "date":
        codes = _apart(known, _DAYS.astype(float), 1)
    else:
        high = [9, 77, 88, 97, 99.9, *_NINES] if are_ratings or words & RATINGS else _NINES
        codes = _apart(
            known, [*high * (not words & _PRICES), *(-code for code in high)], 1 if 9 in high else 2
        )
        codes = codes or _low_codes(known, uses, are_stars=bool(words & _STARS))
    if codes:
        places = [cells.at(np.argmax(values == code)) for code in codes]
        raise TableError(
            places[0],
            "looks like a code for a missing value. If it is one, set read.missing="
            f"{','.join(f'{cells.name}:{fold(place.cell)}' for place in places)} and if it counts as it stands, "
            f"set columns.{cells.name}={kind}",
        )


def _apart(known: Floats, usual: Floats | list[float], spans: float) -> list[float]:
    """The usual codes that lie at least so many times the span of the other values away from them."""
    is_code = np.isin(known, usual)
    if (rest := known[~is_code]).size < 2 + (spans > 1):
        return []
    distance = np.maximum(known - rest[-1], rest[0] - known)
    return list(known[is_code & (distance >= spans * np.ptp(rest)) & (distance > np.diff(rest).max())])


def _low_codes(known: Floats, uses: np.ndarray, *, are_stars: bool) -> list[float]:
    """-1 or -9 as the only negative number, and 0 among stars where it is no rating."""
    rest = known[1:]
    if len(rest) < 3 or rest[0] < 0:
        return []
    if known[0] in (-1, -9, *(-code for code in _NINES)):
        return [known[0]] * bool(rest[0] > 0 or len(rest) > 4)
    # Real ratings thin out towards the worst.
    stands_out = uses[0] > 2 * uses[1] + 3 * np.sqrt(uses[0]) and uses[1] < uses[2:].max()
    return [0.0] * bool(
        are_stars and known[0] == 0 and rest[-1] <= 10 and (stands_out or 2 * rest[0] > rest[-1])
    )
