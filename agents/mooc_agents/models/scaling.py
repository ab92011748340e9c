"""Standardises students from a sample of them, for models that are sensitive to the features' scales."""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env.compiled import Singles

CLIP = 4.0
"""A feature counts as at most this many standard deviations from its mean."""
_UNIFORM_VARIANCE = 1 / 12
_POWER_ITERATIONS = 3


class Scaling(NamedTuple):
    """Maps students to vectors of mean zero, whose mean square length is 1 before any axes are dropped."""

    means: Singles
    deviations: Singles
    axes: Singles
    """[feature, axis]: a multiple of the identity, or of a basis of the leading principal axes."""

    def __call__(self, students: Singles) -> Singles:
        scaled: Singles = ((students - self.means) / self.deviations).clip(-CLIP, CLIP) @ self.axes
        return scaled


def fit_scaling(students: Singles, most_axes: int) -> Scaling:
    """Fit to rows in the unit cube. One imaginary, uniform student keeps it sound for few rows, or none.

    Features that are only ever 0 or 1 are not divided by their own deviation, which would blow up rare ones.
    """
    count, width = students.shape
    means = (students.sum(axis=0) + 0.5 * (not count)) / np.float32(max(count, 1))
    centred = students - means
    variances = ((centred**2).sum(axis=0) + _UNIFORM_VARIANCE) / (count + 1)
    is_binary = ((students == 0) | (students == 1)).all(axis=0)
    deviations = np.where(is_binary, np.float32(0.5), np.sqrt(variances))
    rows = (centred / deviations).clip(-CLIP, CLIP)
    length = np.sqrt(((rows**2).sum() + 1) / (count + 1) if rows.any() else width / 3)
    axes = principal_axes(rows, most_axes)
    return Scaling(means, deviations, np.ascontiguousarray(axes / length, np.float32))


def principal_axes(rows: Singles, most_axes: int) -> Singles:
    """Return [feature, axis]: a basis of the leading principal axes of centred rows, or the identity."""
    width = rows.shape[1]
    if width <= most_axes:
        return np.eye(width, dtype=np.float32)
    axes = np.random.default_rng(0).standard_normal((width, most_axes), np.float32)
    for _ in range(_POWER_ITERATIONS):  # Subspace iteration is far quicker than a full decomposition.
        axes = np.linalg.qr(rows.T @ (rows @ axes) + 0.01 * axes)[0]
    return axes
