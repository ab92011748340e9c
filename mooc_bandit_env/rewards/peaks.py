"""The simulated reward: the highest of several peaks, whose places and heights move with the student.

f(x, c) = floor + span * max_k height_k(x) / (1 + steepness_k * D(c, centre_k(x))^2)

Each peak falls with the catalogue's dissimilarity D, so its best course is the one nearest its centre.
That is why the oracle is exact at any catalogue size.
"""

import math
from typing import NamedTuple

import numpy as np

from mooc_bandit_env.catalog import Tree, locate, nearest, nearest_squared_distance
from mooc_bandit_env.compiled import Floats, Singles, implements, kernel
from mooc_bandit_env.rewards import protocol

_SLACK = 1e-9
"""Far more than any rounding of a reward."""
_STEEPEST_WAVE = 6.0
_STEEPEST_FALL = 3 * math.sqrt(3) / 8


class Peaks(NamedTuple):
    """Each peak has d + 1 numbers in a row, its centre and then its height, and each number is
    ``base + swing * wave(phase + slopes . x + drift * progress)``."""

    base: Floats
    swing: Floats
    phase: Floats
    slopes: Floats
    """[student feature, number]"""
    drift: float
    steepness: Floats
    floor: float
    span: float
    now: Floats
    """The numbers for the student in hand."""
    point: Floats
    """Working space."""


@kernel
def wave(angle: float) -> float:
    """A smooth wave of period 1 from -1 to 1. Unlike a sine it vectorises, and rounds alike everywhere."""
    ramp = abs(2.0 * (angle - np.floor(angle)) - 1.0)
    return float(2.0 * ramp * ramp * (3.0 - 2.0 * ramp) - 1.0)


@implements(protocol.set_student, Peaks)
def _set_student(peaks: Peaks, student: Singles, progress: float) -> None:
    now = peaks.now
    for number in range(len(now)):
        now[number] = peaks.phase[number] + peaks.drift * progress
    for feature in range(len(student)):
        value = float(student[feature])
        for number in range(len(now)):
            now[number] += peaks.slopes[feature, number] * value
    for number in range(len(now)):
        now[number] = peaks.base[number] + peaks.swing[number] * wave(now[number])


@kernel
def _centre_and_height(peaks: Peaks, peak: int) -> tuple[Floats, float]:
    dim = len(peaks.point)
    start = peak * (dim + 1)
    return peaks.now[start : start + dim], peaks.now[start + dim]


@implements(protocol.mean_reward, Peaks)
def _mean_reward(peaks: Peaks, tree: Tree, course: int) -> float:
    locate(tree, course, peaks.point)
    highest = 0.0
    for peak in range(len(peaks.steepness)):
        centre, height = _centre_and_height(peaks, peak)
        if height > highest:
            squared = 0.0
            for axis in range(len(centre)):
                squared += (tree.weights[axis] * (peaks.point[axis] - centre[axis])) ** 2
            highest = max(highest, height / (1.0 + peaks.steepness[peak] * squared))
    return peaks.floor + peaks.span * highest


@implements(protocol.best_course, Peaks)
def _best_course(peaks: Peaks, tree: Tree, published: int) -> tuple[int, float]:
    best, best_value = 0, -1.0
    for peak in range(len(peaks.steepness)):
        centre, height = _centre_and_height(peaks, peak)
        if peaks.floor + peaks.span * height > best_value:
            course = nearest(tree, published, centre)
            value = _mean_reward(peaks, tree, course)
            if value > best_value:
                best, best_value = course, value
    return best, best_value


@implements(protocol.best_reward, Peaks)
def _best_reward(peaks: Peaks, tree: Tree, published: int, known: float) -> float:
    """No course needs naming, and a peak is searched only as far out as it could pay more."""
    for peak in range(len(peaks.steepness)):
        centre, height = _centre_and_height(peaks, peak)
        if peaks.floor + peaks.span * height > known:
            steepness, needed = peaks.steepness[peak], max(known - peaks.floor - _SLACK, 0.0)
            reach = (peaks.span * height / needed - 1.0) / steepness
            squared = nearest_squared_distance(tree, published, centre, reach, peaks.point)
            known = max(known, peaks.floor + peaks.span * (height / (1.0 + steepness * squared)))
    return known


def lipschitz_constants(peaks: Peaks, weights: Floats) -> tuple[float, float]:
    """Bounds on f's slope: in the student (Euclidean), and in the course (the dissimilarity)."""
    count = len(peaks.steepness)
    speeds = (_STEEPEST_WAVE * peaks.swing * peaks.slopes).T.reshape(count, len(weights) + 1, -1)
    tallest = (peaks.base + np.abs(peaks.swing)).reshape(count, -1)[:, -1]
    in_course = tallest * _STEEPEST_FALL * np.sqrt(peaks.steepness)
    centre_speed = np.linalg.norm(weights[:, None] * speeds[:, :-1], ord=2, axis=(1, 2))
    in_student = in_course * centre_speed + np.linalg.norm(speeds[:, -1], axis=1)
    return peaks.span * float(in_student.max()), peaks.span * float(in_course.max())
