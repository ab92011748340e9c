"""The pieces from which the families other than peaks are built."""

import math

import numpy as np

from mooc_bandit_env.compiled import Floats, Singles, kernel
from mooc_bandit_env.rewards.protocol import Space

STEEPEST_BLEND = 1.5
"""The largest slope of ``blend``'s share, in units of the distance between two knots."""


@kernel
def affine(base: Floats, slopes: Floats, student: Singles, values: Floats) -> None:
    """``values = base + (2 * student - 1) @ slopes``"""
    for number in range(len(values)):
        values[number] = base[number]
    for feature in range(len(student)):
        centred = 2.0 * np.float64(student[feature]) - 1.0
        for number in range(len(values)):
            values[number] += slopes[feature, number] * centred


@kernel
def logistic(score: float, margin: float) -> float:
    """A score as a mean reward that stays ``margin`` away from 0 and 1."""
    return margin + (1.0 - 2.0 * margin) / (1.0 + math.exp(-score))


@kernel
def blend(knots: Floats, value: float) -> tuple[int, float]:
    """The evenly spaced knot below ``value``, and the next one's share, which rises smoothly from 0 to 1."""
    place = min(max((value - knots[0]) / (knots[1] - knots[0]), 0.0), len(knots) - 1.0)
    below = min(int(place), len(knots) - 2)
    past = place - below
    return below, past * past * (3.0 - 2.0 * past)


def slope_in_dissimilarity(steepest: Floats, space: Space) -> float:
    """A bound on the slope in the catalogue's dissimilarity, from a bound on each axis."""
    with np.errstate(divide="ignore"):
        return float(np.linalg.norm(steepest / space.weights))


def refuse_quality(space: Space) -> None:
    if space.quality_axis is not None:
        raise ValueError("quality= acts only on scenarios of peaks; leave it out, or choose one of those")
