"""A network's prediction: ``reward = logistic(taste(student) . profile(course) + bias(course))``.

The taste is a linear function of the student plus a hidden layer's. The profile comes from a curve along
each course feature, plus weights of the course's own. So one taste scores a course in one scalar product.
"""

import math

import numpy as np

from mooc_agents.mentor.scaling import NORM, scaled
from mooc_agents.mentor.state import KNOTS, LINEAR_UNITS, MOST_AXES, Network, Work
from mooc_agents.mentor.vectors import WIDTH, add_scaled, set_scaled
from mooc_bandit_env.catalog import Tree, locate
from mooc_bandit_env.compiled import Record, Records, Singles, kernel

_TURNS = np.float32(0.5 / math.pi)
_QUARTER, _HALF, _TWO, _FOUR = np.array([0.25, 0.5, 2, 4], np.float32)


@kernel
def logistic(logit: float) -> float:
    return 1.0 / (1.0 + math.exp(-logit))


@kernel
def find_taste(network: Network, scales: Records, work: Work, student: Singles) -> tuple[int, int]:
    """Set ``taste``, ``hidden``, ``inputs`` and ``active``, and return the lengths of the last two."""
    inputs, hidden, taste, count = work.inputs, work.vectors[0].hidden, work.vectors[0].taste, 1
    inputs[0].row, inputs[0].value = 0, 1.0
    for feature in range(len(student)):
        if student[feature] != scales[feature].centre:
            inputs[count].row, count = 1 + feature, count + 1
    gain = np.float32(NORM / math.sqrt(count))
    set_scaled(hidden, 1.0, network.hidden[0].weights)
    set_scaled(taste, 1.0, network.direct[0].weights)
    for given in inputs[1:count]:
        feature = given.row - 1
        given.value = gain * network.attention[feature].gain * scaled(scales[feature], student[feature])
        add_scaled(hidden, given.value, network.hidden[given.row].weights)
        add_scaled(taste, given.value, network.direct[given.row].weights)
    units = 0
    for unit in range(WIDTH):  # With no branch, which would be mispredicted half the time.
        work.active[units] = unit
        units += int(hidden[unit] > 0)
    for unit in work.active[:units]:
        add_scaled(taste, hidden[unit], network.output[unit].weights)
    return count, units


@kernel
def curve_terms(scales: Records, axis: int, value: float) -> tuple[tuple[int, float], ...]:
    """The rows of ``curves`` that a feature's value enters, and how much: the line and two knots.

    A row with the amount 0 may not exist.
    """
    place, gain = value * (KNOTS - 1), np.float64(scales[axis].gain) * (len(scales) <= MOST_AXES)
    knot = min(int(place), KNOTS - 2)
    row, share = 1 + len(scales) + KNOTS * axis + knot, place - knot
    line = np.float64(scaled(scales[axis], value))
    return (1 + axis, line), (row, gain * (1.0 - share)), (row + 1, gain * share)


@kernel
def add_curve(sums: Singles, sign: float, curves: Records, scales: Records, axis: int, value: float) -> None:
    for row, amount in curve_terms(scales, axis, value):
        if amount:
            add_scaled(sums, sign * amount, curves[row].weights)


@kernel
def activate(vectors: Record, sums: Singles) -> None:
    """Set ``profile`` and its ``slopes``. A wave is two parabolas, which vectorise as a sine would not."""
    profile, slopes = vectors.profile, vectors.slopes
    for unit in range(LINEAR_UNITS):
        profile[unit], slopes[unit] = _QUARTER * sums[unit], _QUARTER
    for unit in range(LINEAR_UNITS, WIDTH):
        turn = sums[unit] * _TURNS
        turn -= np.floor(turn + _HALF)
        profile[unit] = turn * (_TWO - _FOUR * abs(turn))
        slopes[unit] = _TURNS * _FOUR * (_HALF - _TWO * abs(turn))


@kernel
def find_profile(network: Network, scales: Records, work: Work, tree: Tree, course: int, slot: int) -> None:
    """Set ``point``, ``sums`` and ``profile``. ``slot`` is negative for a course outside the pool."""
    vectors = work.vectors[0]
    set_scaled(vectors.sums, 1.0, network.curves[0].weights)
    if len(scales):
        locate(tree, course, work.point)
    for axis in range(len(scales)):
        add_curve(vectors.sums, 1.0, network.curves, scales, axis, work.point[axis])
    activate(vectors, vectors.sums)
    if slot >= 0:
        add_scaled(vectors.profile, 1.0, network.own[slot].weights)
