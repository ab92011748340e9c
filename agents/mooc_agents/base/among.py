"""``among=`` and ``action_masks=``: the courses to which a choice is limited."""

import math
from collections.abc import Iterable, Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.checks import untensored

Limit = NDArray[np.int64] | None
"""Distinct published ids, ascending; None for the whole catalogue."""

_MOST_IDS = 2**24
_GREED = 4.0


def checked_limit(among: Any, published: int) -> Limit:
    if among is None:
        return None
    among = untensored(among)
    if isinstance(among, range) and among == range(published):
        return None
    if isinstance(among, range | list | set) and len(among) > _MOST_IDS:
        raise ValueError(f"among may hold {_MOST_IDS:,} ids, and holds {len(among):,}; give fewer")
    try:
        is_plain = isinstance(among, np.ndarray | str | bytes) or not isinstance(among, Iterable)
        ids = np.asarray(among if is_plain else list(among))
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


def checked_limits(among: Any, published: int, students: int) -> list[Limit]:
    """One for each student of a batch, from a sequence of ids for all or from a sequence for each."""
    among = untensored(among)
    is_indexed = isinstance(among, list | tuple) or (isinstance(among, np.ndarray) and among.ndim)
    first = among[0] if is_indexed and len(among) else None
    if not isinstance(first, Sized) or isinstance(first, str) or getattr(first, "ndim", 1) == 0:
        return [checked_limit(among, published)] * students
    if len(among) != students:
        raise ValueError(
            f"among has {len(among):,} rows for {students:,} students; give one row, or one each"
        )
    return [checked_limit(row, published) for row in among]


def ids_of_masks(masks: Any, is_batch: bool, most: int | None) -> Any:
    """``action_masks`` as ``among``. Ids from ``most`` on are dropped: some copies still lack them."""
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
    rows = [np.flatnonzero(row[:most] if row[:most].any() else row) for row in np.atleast_2d(masks)]
    return rows if masks.ndim == 2 else rows[0]


def draw_by_gaps(estimates: NDArray[np.float64], rounds: int, fraction: float) -> int:
    """An index, by SquareCB's inverse gap weighting. What has no estimate counts as the best there can be."""
    values = np.where(np.isnan(estimates), 1.0, estimates)
    size, best = len(values), values.argmax()
    chances = 1 / (size + _GREED * math.sqrt(size * rounds) * (values[best] - values))
    is_best = values == values[best]
    chances[is_best] += (1 - chances.sum()) / is_best.sum()
    return min(int(chances.cumsum().searchsorted(fraction)), size - 1)
