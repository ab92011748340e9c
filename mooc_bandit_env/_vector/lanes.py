"""The lattice's ``nearest`` and the peaks' rewards, for a block of copies side by side.

These repeat the arithmetic of ``lattice.py`` and ``peaks.py`` in the same order, so results are equal to
the last bit. Only the layout differs: the copy, or lane, is the last index and the innermost loop, and
a branch becomes a choice between two values. That is what lets the compiler use vector instructions.
"""

from typing import Any, NamedTuple

import numpy as np

from mooc_bandit_env._catalog.lattice import Lattice, _nearest_tick
from mooc_bandit_env._catalog.protocol import tick_to_feature
from mooc_bandit_env._jit import kernel
from mooc_bandit_env._jit.arrays import Floats, Ints
from mooc_bandit_env._reward.peaks import Peaks, _wave

LANES = 64
_SEARCHING, _KEEP_TICKS, _KEEP_BEST = range(3)


class Lanes(NamedTuple):
    """Working space. Every array's last index is the lane."""

    students: Floats
    points: Floats
    now: Floats
    """As ``Peaks.now``."""
    ticks: Ints
    squared_gaps: Floats
    cost: Floats
    best_ticks: Ints
    best_cost: Floats
    status: Ints
    moved_ticks: Ints
    moved_gaps: Floats
    improves: Ints
    squared: Floats
    values: Floats
    courses: Ints
    expected: Floats
    best: Floats


def make_lanes(context_dim: int, tree: Lattice, peaks: Peaks) -> Lanes:
    rows = dict.fromkeys(("points", "ticks", "squared_gaps", "best_ticks"), len(tree.weights))
    rows |= {"students": context_dim, "now": len(peaks.now)}
    arrays = {
        name: np.zeros(
            (rows[name], LANES) if name in rows else LANES, np.int64 if kind is Ints else np.float64
        )
        for name, kind in Lanes.__annotations__.items()
    }
    return Lanes(**arrays)  # type: ignore[arg-type]


@kernel
def find_nearest(lanes: Lanes, tree: Lattice, published: int, points: Floats) -> None:
    """Leave in ``lanes.ticks`` the published course nearest to each column of ``points``."""
    last, depth = published - 1, _depth(published)
    _start_search(lanes, tree, depth, points)
    for bit in range(depth - 1, -1, -1):
        axis, shift = tree.levels[bit].axis, tree.levels[bit].shift
        _try_flipping(lanes, tree.weights[axis], points[axis], axis, shift)
        if (last >> bit) & 1:
            _note_candidates(lanes, axis, tree.axes[axis].mask, shift)
        else:
            _pin_to_zero(lanes, axis, tree.axes[axis].mask, shift)
        searching = 0
        for lane in range(LANES):
            searching += lanes.status[lane] == _SEARCHING
        if not searching:
            break
    for axis in range(len(points)):
        ticks, best_ticks = lanes.ticks[axis], lanes.best_ticks[axis]
        for lane in range(LANES):
            ticks[lane] = _either(lanes.status[lane] == _KEEP_BEST, best_ticks[lane], ticks[lane])


@kernel
def _either(condition: Any, chosen: Any, otherwise: Any) -> Any:
    """Both values are at hand before the choice, so it compiles to no branch."""
    return chosen if condition else otherwise


@kernel
def _depth(published: int) -> int:
    depth = 0
    while (published - 1) >> depth:
        depth += 1
    return depth


@kernel
def _start_search(lanes: Lanes, tree: Lattice, depth: int, points: Floats) -> None:
    for lane in range(LANES):
        lanes.cost[lane], lanes.best_cost[lane], lanes.status[lane] = 0.0, np.inf, _SEARCHING
    for axis in range(len(points)):
        weight, mask, bits = tree.weights[axis], tree.axes[axis].mask, tree.fixed_bits[depth, axis]
        features, ticks, gaps = points[axis], lanes.ticks[axis], lanes.squared_gaps[axis]
        for lane in range(LANES):
            ticks[lane], gaps[lane] = _nearest_tick(features[lane], weight, mask, bits)
        for lane in range(LANES):
            lanes.cost[lane] += gaps[lane]


@kernel
def _try_flipping(lanes: Lanes, weight: float, features: Floats, axis: int, shift: int) -> None:
    ticks = lanes.ticks[axis]
    for lane in range(LANES):
        flipped = ticks[lane] ^ (1 << shift)
        lanes.moved_ticks[lane], lanes.moved_gaps[lane] = _nearest_tick(
            features[lane], weight, flipped, shift + 1
        )


@kernel
def _note_candidates(lanes: Lanes, axis: int, mask: int, shift: int) -> None:
    """The last id has a 1 here. A lane with a 0 is published; one with a 1 would be, if it were flipped."""
    ticks, gaps, status = lanes.ticks[axis], lanes.squared_gaps[axis], lanes.status
    for lane in range(LANES):
        has_zero = ((ticks[lane] ^ mask) >> shift) & 1 == 0
        status[lane] = _either((status[lane] == _SEARCHING) & has_zero, _KEEP_TICKS, status[lane])
    for lane in range(LANES):
        cost = lanes.cost[lane] - gaps[lane] + lanes.moved_gaps[lane]
        improves = (status[lane] == _SEARCHING) & (cost < lanes.best_cost[lane])
        lanes.improves[lane], lanes.best_cost[lane] = improves, _either(improves, cost, lanes.best_cost[lane])
    for other in range(len(lanes.ticks)):
        source, target = lanes.moved_ticks if other == axis else lanes.ticks[other], lanes.best_ticks[other]
        for lane in range(LANES):
            target[lane] = _either(lanes.improves[lane] != 0, source[lane], target[lane])


@kernel
def _pin_to_zero(lanes: Lanes, axis: int, mask: int, shift: int) -> None:
    """The last id has a 0 here, so a lane with a 1 must move; it stops if that is no better than its best."""
    ticks, gaps, status, moves = lanes.ticks[axis], lanes.squared_gaps[axis], lanes.status, lanes.improves
    for lane in range(LANES):
        moves[lane] = (status[lane] == _SEARCHING) & ((ticks[lane] ^ mask) >> shift)
        ticks[lane] = _either(moves[lane] != 0, lanes.moved_ticks[lane], ticks[lane])
    for lane in range(LANES):
        cost = lanes.cost[lane] - gaps[lane] + lanes.moved_gaps[lane]
        lanes.cost[lane] = _either(moves[lane] != 0, cost, lanes.cost[lane])
        gaps[lane] = _either(moves[lane] != 0, lanes.moved_gaps[lane], gaps[lane])
    for lane in range(LANES):
        stops = (moves[lane] != 0) & (lanes.cost[lane] >= lanes.best_cost[lane])
        status[lane] = _either(stops, _KEEP_BEST, status[lane])


@kernel
def name_courses(lanes: Lanes, tree: Lattice, published: int) -> None:
    """Leave in ``lanes.courses`` the ids of the courses at ``lanes.ticks``."""
    for lane in range(LANES):
        lanes.courses[lane] = 0
    for bit in range(_depth(published)):
        level = tree.levels[bit]
        ticks, mask, shift = lanes.ticks[level.axis], tree.axes[level.axis].mask, level.shift
        for lane in range(LANES):
            lanes.courses[lane] |= (((ticks[lane] ^ mask) >> shift) & 1) << bit


@kernel
def meet_all(lanes: Lanes, peaks: Peaks, progress: float) -> None:
    for number in range(len(peaks.now)):
        now, phase = lanes.now[number], peaks.phase[number] + peaks.drift * progress
        for lane in range(LANES):
            now[lane] = phase
        for feature in range(len(lanes.students)):
            slope, values = peaks.slopes[feature, number], lanes.students[feature]
            for lane in range(LANES):
                now[lane] += slope * values[lane]
        base, swing = peaks.base[number], peaks.swing[number]
        for lane in range(LANES):
            now[lane] = base + swing * _wave(now[lane])


@kernel
def find_rewards(lanes: Lanes, peaks: Peaks, tree: Lattice, values: Floats) -> None:
    """Leave in ``values`` the mean reward of the courses at ``lanes.ticks``."""
    dim, squared = len(tree.weights), lanes.squared
    for lane in range(LANES):
        values[lane] = 0.0
    for peak in range(len(peaks.steepness)):
        for lane in range(LANES):
            squared[lane] = 0.0
        for axis in range(dim):
            weight, ticks, centre = tree.weights[axis], lanes.ticks[axis], lanes.now[peak * (dim + 1) + axis]
            for lane in range(LANES):
                squared[lane] += (weight * (tick_to_feature(ticks[lane]) - centre[lane])) ** 2
        height, steepness = lanes.now[peak * (dim + 1) + dim], peaks.steepness[peak]
        for lane in range(LANES):
            values[lane] = max(values[lane], height[lane] / (1.0 + steepness * squared[lane]))
    for lane in range(LANES):
        values[lane] = peaks.floor + peaks.span * values[lane]


@kernel
def find_best(lanes: Lanes, peaks: Peaks, tree: Lattice, published: int) -> None:
    """Leave in ``lanes.best`` the mean reward of each lane's best course."""
    dim, best = len(tree.weights), lanes.best
    for lane in range(LANES):
        best[lane] = -1.0
    for peak in range(len(peaks.steepness)):
        height, hopeful = lanes.now[peak * (dim + 1) + dim], 0
        for lane in range(LANES):
            hopeful += peaks.floor + peaks.span * height[lane] > best[lane]
        if hopeful:
            find_nearest(lanes, tree, published, lanes.now[peak * (dim + 1) : peak * (dim + 1) + dim])
            find_rewards(lanes, peaks, tree, lanes.values)
            for lane in range(LANES):
                counts = peaks.floor + peaks.span * height[lane] > best[lane]
                best[lane] = _either(counts, max(best[lane], lanes.values[lane]), best[lane])
