"""Turns the features of students and courses into *terms*, the inputs of the models.

Features are standardised, so that neither their units nor their outliers matter. The terms are a 1, and then
those features or, if they are many, their coordinates on the leading principal axes. Courses with few
features also have some cosines of each as terms, from which a model can build a curve along it.
"""

import math
from typing import NamedTuple

import numpy as np

from mooc_agents.mentor.vectors import add_scaled, clear, zeros
from mooc_agents.models import CLIP, principal_axes
from mooc_bandit_env.catalog import Tree, locate
from mooc_bandit_env.compiled import Floats, Records, Singles, kernel

COSINES = 7
_SCALE = np.dtype([("centre", "f8"), ("factor", "f8"), ("limit", "f8")])
_OUTLIERS = 0.01


class FeatureMap(NamedTuple):
    """For students, or for courses."""

    scales: Records
    """For each feature. Standardised features have a mean of 0, and together a mean square length of 1."""
    axes: Singles
    """[feature, term]"""
    linear_terms: int
    """The number of terms before the cosines."""
    curved: int
    """The first so many features have cosines."""
    amplitudes: Floats
    """Of a feature's cosines."""
    standardised: Singles
    """Working space, for the student or the course that was encoded last."""
    terms: Singles


def new_feature_map(features: int, linear_terms: int, curved: int) -> FeatureMap:
    """Return a map that still needs ``fit``. Quicker waves are weaker, so that curves start smooth."""
    amplitudes = np.sqrt(2 / max(curved, 1) / np.arange(1, 1 + COSINES))
    scales, axes = np.zeros(features, _SCALE), zeros(features, linear_terms)
    work = zeros(features), zeros(linear_terms + COSINES * curved)
    return FeatureMap(scales, axes, linear_terms, curved, amplitudes, *work)


def fit(mapping: FeatureMap, sample: Floats | Singles) -> None:
    """Fit to rows of features. Those of 0 and 1 alone are only centred, so that rare ones stay small."""
    sample = sample[:, : len(mapping.scales)].astype(np.float64)
    low, high = np.quantile(sample, [_OUTLIERS, 1 - _OUTLIERS], axis=0, method="nearest")
    inliers = np.where(low < high, sample.clip(low, high), sample)
    centres, deviations = inliers.mean(axis=0), inliers.std(axis=0)
    deviations[((sample == 0) | (sample == 1)).all(axis=0) | (deviations < 1e-9)] = 0.5
    rows = ((sample - centres) / deviations).clip(-CLIP, CLIP)
    length = max((rows**2).sum() / len(rows), 1.0) ** 0.5
    mapping.scales["centre"], mapping.scales["factor"] = centres, 1 / (deviations * length)
    mapping.scales["limit"] = CLIP / length
    mapping.axes[:, 1 : mapping.linear_terms] = principal_axes(
        rows.astype(np.float32), mapping.linear_terms - 1
    )


@kernel
def standardise(mapping: FeatureMap, feature: int, value: float) -> float:
    scale = mapping.scales[feature]
    return float(min(max((value - scale.centre) * scale.factor, -scale.limit), scale.limit))


@kernel
def set_cosines(mapping: FeatureMap, feature: int, value: float) -> int:
    """Write the terms cos(2π value), cos(3π value) and so on, and return the index of the first.

    Half a wave is left out, since it is much like the feature itself.
    """
    first, half_wave = mapping.linear_terms + feature * COSINES, math.cos(math.pi * value)
    earlier, wave = 1.0, half_wave
    for number, amplitude in enumerate(mapping.amplitudes):
        earlier, wave = wave, 2.0 * half_wave * wave - earlier
        mapping.terms[first + number] = amplitude * wave
    return first


@kernel
def encode(mapping: FeatureMap, features: Floats | Singles) -> None:
    """Set ``standardised`` and ``terms``."""
    clear(mapping.terms)
    for feature in range(len(mapping.scales)):
        mapping.standardised[feature] = standardise(mapping, feature, np.float64(features[feature]))
        add_scaled(mapping.terms, mapping.standardised[feature], mapping.axes[feature], mapping.linear_terms)
    mapping.terms[0] = 1.0
    for feature in range(mapping.curved):
        set_cosines(mapping, feature, np.float64(features[feature]))


@kernel
def encode_course(mapping: FeatureMap, tree: Tree, course: int, point: Floats) -> None:
    """Write a course's features to ``point``, and encode them."""
    locate(tree, course, point)
    encode(mapping, point)
