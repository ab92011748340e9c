"""Reads ``among=``, ``exclude=`` and ``action_masks=``, which limit a choice to some courses."""

import math
from collections.abc import Iterable, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.checks import untensored
from mooc_bandit_env.compiled import Ints

Allowed = NDArray[np.int64] | None
"""The courses that may be chosen, as distinct published ids in ascending order. None allows them all."""

_MOST_IDS = 2**24


@dataclass(frozen=True)
class AllBut:
    """The published courses, which may be too many to list, but for some distinct, ascending ones."""

    excluded: Ints
    published: int

    def __len__(self) -> int:
        return self.published - len(self.excluded)

    def __contains__(self, course: int) -> bool:
        return course not in self.excluded

    def listed(self) -> Ints:
        return np.delete(np.arange(self.published), self.excluded)

    def draw(self, count: int, generator: np.random.Generator) -> Ints:
        """Return ``count`` distinct courses at random, in ascending order; or all, if they are no more."""
        if len(self) <= count:
            return self.listed()
        ranks = np.sort(generator.choice(len(self), count, replace=False, shuffle=False))
        return ranks + (self.excluded - np.arange(len(self.excluded))).searchsorted(ranks, side="right")


Limit = Allowed | AllBut
"""What ``among`` and ``exclude`` together leave to choose from."""


def permitted(limit: Limit, courses: Ints) -> Ints:
    """Return those of ``courses`` that may be chosen, in the same order."""
    if limit is None:
        return courses
    if isinstance(limit, AllBut):
        return courses[(courses < limit.published) & ~_are_in(limit.excluded, courses)]
    return courses[_are_in(limit, courses)]


def _are_in(ascending: Ints, courses: Ints) -> NDArray[np.bool_]:
    return np.asarray(ascending.searchsorted(courses, side="right") > ascending.searchsorted(courses))


def checked_limit(among: Any, exclude: Any, published: int) -> Limit:
    """Check both for one student. An excluded id need not be published."""
    return _without(checked_among(among, published), exclude, published)


def checked_limits(among: Any, exclude: Any, published: int, students: int) -> list[Limit]:
    """Return the limit of each student of a batch. Each argument is one sequence for all, or one for each."""
    rows = _rows("among", among, students)
    allowed = (
        [checked_among(row, published) for row in rows]
        if rows
        else [checked_among(among, published)] * students
    )
    excluded = (
        _rows("exclude", exclude, students)
        or [exclude if exclude is None else _ids("exclude", exclude)] * students
    )
    return [_without(*pair, published) for pair in zip(allowed, excluded, strict=True)]


def _without(allowed: Allowed, exclude: Any, published: int) -> Limit:
    if exclude is None or not len(ids := _ids("exclude", exclude)):
        return allowed
    if ids.min() < 0:
        raise ValueError(f"exclude holds {ids.min()}, but course ids count from 0")
    others = AllBut(np.unique(ids[ids < published]).astype(np.int64), published)
    limit = others if allowed is None else permitted(others, allowed)
    if not len(limit):
        raise ValueError("exclude leaves no course to choose; exclude fewer, or pass this student over")
    return None if len(limit) == published else limit


def checked_among(among: Any, published: int) -> Allowed:
    """Check ``among`` for one student. Returns its sorted ids, or None if it allows all published courses."""
    if among is None:
        return None
    among = untensored(among)
    if isinstance(among, range) and among == range(published):
        return None
    if not len(ids := _ids("among", among)):
        raise ValueError("among is empty, so there is nothing to choose; give at least one course id")
    for extreme in (ids.min(), ids.max()):
        if not 0 <= extreme < published:
            raise ValueError(
                f"course {extreme} is not published; among and action_masks may offer only ids from 0 to "
                f"{published - 1:,}. If the ids are another environment's, call agent.attach(env)"
            )
    ids = np.unique(ids).astype(np.int64)
    return None if len(ids) == published else ids


def _ids(name: str, given: Any) -> NDArray[Any]:
    """Return a sequence of whole numbers as an array."""
    given = untensored(given)
    if isinstance(given, range | list | set) and len(given) > _MOST_IDS:
        raise ValueError(f"{name} may hold {_MOST_IDS:,} ids, and holds {len(given):,}; give fewer")
    try:
        is_array_like = isinstance(given, np.ndarray | str | bytes) or not isinstance(given, Iterable)
        ids = np.asarray(given if is_array_like else list(given))
    except ValueError:  # Ragged.
        ids = np.empty((1, 1))
    if ids.shape == (0,):
        return ids
    if ids.dtype == bool:
        raise ValueError(f"{name} takes course ids, and got booleans; give np.flatnonzero(mask)")
    if ids.ndim != 1 or ids.dtype.kind not in "iuf" or not (ids == np.floor(ids)).all():
        raise ValueError(
            f"{name} must be a sequence of course ids, which are whole numbers, got {given!r:.200}"
        )
    return ids


def _rows(name: str, given: Any, students: int) -> list[Any]:
    """Return the sequence, or None, of each student; or nothing if ``given`` is one for all of them."""
    given = given.to_numpy() if hasattr(given, "to_numpy") else untensored(given)
    is_indexed = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim)
    first = given[0] if is_indexed and len(given) else 0
    if first is not None and (
        not isinstance(first, Sized) or isinstance(first, str) or getattr(first, "ndim", 1) == 0
    ):
        return []
    if len(given) != students:
        raise ValueError(
            f"{name} has {len(given):,} rows for {students:,} students; give one row, or one each"
        )
    return list(given)


def ids_of_masks(masks: Any, is_batch: bool, published: int | None) -> Any:
    """Convert ``action_masks`` to the ids that ``among`` takes.

    For a vector of environments, ``published`` is the number of courses that every copy has published, and
    ids from there on are dropped. If that would empty a row they are kept, so that the next check names them.
    """
    masks = np.asarray(untensored(masks))
    if masks.ndim == 2 and len(masks) == 1:
        masks = masks[0]
    is_binary = masks.dtype == bool or (masks.dtype.kind in "iuf" and np.isin(masks, (0, 1)).all())
    if not is_binary or not 1 <= masks.ndim <= 1 + is_batch:
        raise ValueError(
            "action_masks must have a boolean for each course id, and for a batch may have a row for each "
            f"student; got {masks.dtype} values of shape {masks.shape}"
        )
    if not masks.any(axis=-1).all():
        raise ValueError("action_masks is empty: it allows no course, so set at least one entry to True")
    rows = [np.flatnonzero(row[:published] if row[:published].any() else row) for row in np.atleast_2d(masks)]
    return rows if masks.ndim == 2 else rows[0]


def draw_by_gaps(estimates: NDArray[np.float64], rounds: int, fraction: float, greed: float = 4.0) -> int:
    """Draw an index of ``estimates`` by SquareCB's rule: the further below the best, the less likely.

    Its γ is ``greed`` times the root of ``rounds`` times the number of estimates. ``fraction`` is a uniform
    random number in [0, 1). An estimate of NaN counts as 1, so that unknown courses are tried.
    """
    values = np.where(np.isnan(estimates), 1.0, estimates)
    size, best = len(values), values.argmax()
    chances = 1 / (size + greed * math.sqrt(size * rounds) * (values[best] - values))
    is_best = values == values[best]
    chances[is_best] += (1 - chances.sum()) / is_best.sum()
    return min(int(chances.cumsum().searchsorted(fraction)), size - 1)
