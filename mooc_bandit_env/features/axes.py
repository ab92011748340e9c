"""An axis of the unit cube. It is fixed once, so later rows move no earlier ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from mooc_bandit_env.columns import ValueFormat
from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.encoding import Encoding

STEPS, UNCHANGED = "in equal steps", "as they are"
_MOST_KNOTS, _ENCODED_KNOTS, _MOST_BANDS = 257, 65, 20
_ENDS = np.array([0.0, 1.0])


@dataclass(frozen=True, eq=False)
class Axis:
    """The value ``knots[i]`` lies at ``coordinates[i]``, and values between knots lie on straight lines."""

    name: str
    knots: Floats
    coordinates: Floats
    missing: float
    """The coordinate of a missing value."""
    description: str

    def at(self, values: Floats) -> Floats:
        """The coordinates of values. One beyond the knots goes to the nearer end."""
        return np.where(
            np.isnan(values), self.missing, np.interp(values, self.knots, self.coordinates).clip(0, 1)
        )

    def at_one(self, value: float) -> float:
        return _at_one(self, value) if value == value else self.missing

    def encoding(self, unit: str = "", words: Mapping[Any, str] | None = None) -> Encoding:
        """What an agent keeps of this axis: all its ``words`` by their ranks, or some of its knots."""
        kept = np.arange(len(self.knots))
        if not words and len(kept) > 2:
            kept = np.searchsorted(
                abs(self.coordinates - self.coordinates[0]), np.linspace(0, 1, _ENCODED_KNOTS)
            )
            kept = np.unique(np.concatenate([kept, kept[1:-1] - 1]))
        values = tuple((words or {}).get(knot, knot) for knot in self.knots[kept].tolist())
        return Encoding(self.name, values, tuple(self.coordinates[kept].tolist()), unit)


@lru_cache(maxsize=2**12)
def _at_one(axis: Axis, value: float) -> float:
    return min(max(float(np.interp(value, axis.knots, axis.coordinates)), 0.0), 1.0)


def flag_axis(name: str, description: str) -> Axis:
    """An axis for 0 and 1, on which a missing value is 0."""
    return Axis(name, _ENDS, _ENDS, 0, description)


def fit_axis(name: str, values: Floats, form: ValueFormat, *, steps: int = 0, closed: bool = False) -> Axis:
    """The axis for a column's values, which are NaN where missing. ``steps`` counts those of a given order.

    No row is ever added to a ``closed`` table. So its numbers stay as they are if they lie in [0, 1], and
    their ranks are exact. The description is only the spacing.
    """
    known = values[~np.isnan(values)]
    closed = closed and form.kind == "number" and not form.banded
    if closed and known.min() >= 0 and known.max() <= 1:
        knots, coordinates, spacing = _ENDS, _ENDS, UNCHANGED
    else:
        knots, coordinates, spacing = _spacing(known, form, steps, closed)
    if form.kind == "reversed":
        coordinates, spacing = 1 - coordinates, f"{spacing}, reversed"
    if closed:  # The usual median, which is needed only if a value is missing.
        middle = np.median(np.interp(known, knots, coordinates)) if len(known) < len(values) else 0.5
    else:
        middle = np.interp(np.quantile(known, 0.5, method="lower"), knots, coordinates)
    return Axis(name, knots, coordinates, float(middle), spacing)


def _spacing(known: Floats, form: ValueFormat, steps: int, closed: bool) -> tuple[Floats, Floats, str]:
    distinct, counts = np.unique(known, return_counts=True)
    distinct = np.arange(float(steps)) if steps else distinct
    if len(distinct) == 1:
        return distinct, np.array([0.5]), "one value"
    if form.kind == "ordered" or (form.kind == "number" and form.banded and len(distinct) <= _MOST_BANDS):
        return distinct, np.linspace(0, 1, len(distinct)), STEPS
    low, high = np.quantile(known / 2, [0.25, 0.75])
    # A long tail: on a linear axis the middle half of the rows would fit into an eighth of it.
    is_crowded = len(distinct) > 2 and high - low < (0.125 if closed else 0.1251) * np.ptp(distinct / 2)
    if form.kind == "linear" or not (is_crowded or form.kind == "rank"):
        return distinct[[0, -1]], _ENDS, "linear"
    ranks = np.cumsum(counts) - counts / 2
    ranks = (ranks - ranks[0]) / (ranks[-1] - ranks[0])
    if len(distinct) > _MOST_KNOTS and not closed:
        kept = np.unique(np.searchsorted(ranks, np.linspace(0, 1, _MOST_KNOTS)))
        distinct, ranks = distinct[kept], ranks[kept]
    return distinct, ranks, "by rank (long tail)" if is_crowded else "by rank"
