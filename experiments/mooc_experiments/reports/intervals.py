"""Means over seeds, with their uncertainty."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit


def mean_and_margin(values: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The mean along the first axis, and the half-width of its 95% Student-t interval: NaN for one value."""
    array = np.asarray(values, dtype=np.float64)
    count, mean = len(array), array.mean(axis=0)
    if count < 2:
        return mean, np.full_like(mean, np.nan)
    return mean, stdtrit(count - 1, 0.975) * array.std(axis=0, ddof=1) / np.sqrt(count)


def with_margin(values: ArrayLike, form: str) -> str:
    """``mean ± margin`` in a format such as ``".3f"``; the mean alone for one value, and a dash for none."""
    mean, margin = mean_and_margin(values)
    if np.isnan(mean):
        return "–"
    return f"{mean:{form}}" if np.isnan(margin) else f"{mean:{form}} ± {margin:{form}}"
