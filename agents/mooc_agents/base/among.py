"""Reads the arguments ``among=`` and ``action_masks=``, which limit a choice to some of the courses."""

import math
from collections.abc import Iterable, Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.checks import untensored

Allowed = NDArray[np.int64] | None
"""The courses that may be chosen, as distinct published ids in ascending order. None allows them all."""

_MOST_IDS = 2**24


def checked_among(among: Any, published: int) -> Allowed:
    """Check ``among`` for one student. Returns its sorted ids, or None if it allows all published courses."""
    if among is None:
        return None
    among = untensored(among)
    if isinstance(among, range) and among == range(published):
        return None
    if isinstance(among, range | list | set) and len(among) > _MOST_IDS:
        raise ValueError(f"among may hold {_MOST_IDS:,} ids, and holds {len(among):,}; give fewer")
    try:
        is_array_like = isinstance(among, np.ndarray | str | bytes) or not isinstance(among, Iterable)
        ids = np.asarray(among if is_array_like else list(among))
    except ValueError:  # Ragged.
        ids = np.empty((1, 1))
    if ids.ndim == 1 and not len(ids):
        raise ValueError("among is empty, so there is nothing to choose; give at least one course id")
    if ids.dtype == bool:
        raise ValueError("among takes course ids, and got booleans; give np.flatnonzero(mask)")
    if ids.ndim != 1 or ids.dtype.kind not in "iuf" or not (ids == np.floor(ids)).all():
        raise ValueError(
            f"among must be a sequence of course ids, which are whole numbers, got {among!r:.200}"
        )
    for extreme in (ids.min(), ids.max()):
        if not 0 <= extreme < published:
            raise ValueError(
                f"course {extreme} is not published; among and action_masks may offer only ids from 0 to "
                f"{published - 1:,}. If the ids are another environment's, call agent.attach(env)"
            )
    ids = np.unique(ids).astype(np.int64)
    return None if len(ids) == published else ids


def checked_among_rows(among: Any, published: int, students: int) -> list[Allowed]:
    """Return the allowed ids for each student of a batch, from one sequence for all, or one for each."""
    among = untensored(among)
    is_indexed = isinstance(among, list | tuple) or (isinstance(among, np.ndarray) and among.ndim)
    first = among[0] if is_indexed and len(among) else None
    if not isinstance(first, Sized) or isinstance(first, str) or getattr(first, "ndim", 1) == 0:
        return [checked_among(among, published)] * students
    if len(among) != students:
        raise ValueError(
            f"among has {len(among):,} rows for {students:,} students; give one row, or one each"
        )
    return [checked_among(row, published) for row in among]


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
