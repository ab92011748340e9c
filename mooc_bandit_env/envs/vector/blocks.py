"""The lattice's ``nearest`` and the peaks' rewards, for a block of copies side by side.

These repeat the arithmetic of ``lattice.py`` and ``peaks.py`` in the same order, so results are equal to
the last bit. Only the layout differs: the copy is the last index and the innermost loop, and
a branch becomes a choice between two values. That is what lets the compiler use vector instructions.
"""

from typing import Any, NamedTuple

import numpy as np

from mooc_bandit_env.catalog import Lattice, bit_length, nearest_tick, tick_to_feature
from mooc_bandit_env.compiled import Floats, Ints, kernel
from mooc_bandit_env.rewards import Peaks, wave

WIDTH = 64
_SEARCHING, _KEEP_TICKS, _KEEP_BEST = range(3)


class Block(NamedTuple):
    """Working space. Every array's last index is the copy."""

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


def make_block(context_dim: int, tree: Lattice, peaks: Peaks) -> Block:
    rows = dict.fromkeys(("points", "ticks", "squared_gaps", "best_ticks"), len(tree.weights))
    rows |= {"students": context_dim, "now": len(peaks.now)}
    arrays = {
        name: np.zeros(
            (rows[name], WIDTH) if name in rows else WIDTH, np.int64 if kind is Ints else np.float64
        )
        for name, kind in Block.__annotations__.items()
    }
    return Block(**arrays)  # type: ignore[arg-type]


@kernel
def find_nearest(block: Block, tree: Lattice, published: int, points: Floats) -> None:
    """Leave in ``block.ticks`` the published course nearest to each column of ``points``."""
    last, depth = published - 1, bit_length(published - 1)
    _start_search(block, tree, depth, points)
    for bit in range(depth - 1, -1, -1):
        axis, shift = tree.levels[bit].axis, tree.levels[bit].shift
        _try_flipping(block, tree.weights[axis], points[axis], axis, shift)
        if (last >> bit) & 1:
            _note_candidates(block, axis, tree.axes[axis].mask, shift)
        else:
            _pin_to_zero(block, axis, tree.axes[axis].mask, shift)
        searching = 0
        for copy in range(WIDTH):
            searching += block.status[copy] == _SEARCHING
        if not searching:
            break
    for axis in range(len(points)):
        ticks, best_ticks = block.ticks[axis], block.best_ticks[axis]
        for copy in range(WIDTH):
            ticks[copy] = _either(block.status[copy] == _KEEP_BEST, best_ticks[copy], ticks[copy])


@kernel
def _either(condition: Any, chosen: Any, otherwise: Any) -> Any:
    """Both values are at hand before the choice, so it compiles to no branch."""
    return chosen if condition else otherwise


@kernel
def _start_search(block: Block, tree: Lattice, depth: int, points: Floats) -> None:
    for copy in range(WIDTH):
        block.cost[copy], block.best_cost[copy], block.status[copy] = 0.0, np.inf, _SEARCHING
    for axis in range(len(points)):
        weight, mask, bits = tree.weights[axis], tree.axes[axis].mask, tree.fixed_bits[depth, axis]
        features, ticks, gaps = points[axis], block.ticks[axis], block.squared_gaps[axis]
        for copy in range(WIDTH):
            ticks[copy], gaps[copy] = nearest_tick(features[copy], weight, mask, bits)
        for copy in range(WIDTH):
            block.cost[copy] += gaps[copy]


@kernel
def _try_flipping(block: Block, weight: float, features: Floats, axis: int, shift: int) -> None:
    ticks = block.ticks[axis]
    for copy in range(WIDTH):
        flipped = ticks[copy] ^ (1 << shift)
        block.moved_ticks[copy], block.moved_gaps[copy] = nearest_tick(
            features[copy], weight, flipped, shift + 1
        )


@kernel
def _note_candidates(block: Block, axis: int, mask: int, shift: int) -> None:
    """The last id has a 1 here. A copy with a 0 is published; one with a 1 would be, if it were flipped."""
    ticks, gaps, status = block.ticks[axis], block.squared_gaps[axis], block.status
    for copy in range(WIDTH):
        has_zero = ((ticks[copy] ^ mask) >> shift) & 1 == 0
        status[copy] = _either((status[copy] == _SEARCHING) & has_zero, _KEEP_TICKS, status[copy])
    for copy in range(WIDTH):
        cost = block.cost[copy] - gaps[copy] + block.moved_gaps[copy]
        improves = (status[copy] == _SEARCHING) & (cost < block.best_cost[copy])
        block.improves[copy], block.best_cost[copy] = improves, _either(improves, cost, block.best_cost[copy])
    for other in range(len(block.ticks)):
        source, target = block.moved_ticks if other == axis else block.ticks[other], block.best_ticks[other]
        for copy in range(WIDTH):
            target[copy] = _either(block.improves[copy] != 0, source[copy], target[copy])


@kernel
def _pin_to_zero(block: Block, axis: int, mask: int, shift: int) -> None:
    """The last id has a 0 here, so a copy with a 1 must move; it stops if that is no better than its best."""
    ticks, gaps, status, moves = block.ticks[axis], block.squared_gaps[axis], block.status, block.improves
    for copy in range(WIDTH):
        moves[copy] = (status[copy] == _SEARCHING) & ((ticks[copy] ^ mask) >> shift)
        ticks[copy] = _either(moves[copy] != 0, block.moved_ticks[copy], ticks[copy])
    for copy in range(WIDTH):
        cost = block.cost[copy] - gaps[copy] + block.moved_gaps[copy]
        block.cost[copy] = _either(moves[copy] != 0, cost, block.cost[copy])
        gaps[copy] = _either(moves[copy] != 0, block.moved_gaps[copy], gaps[copy])
    for copy in range(WIDTH):
        stops = (moves[copy] != 0) & (block.cost[copy] >= block.best_cost[copy])
        status[copy] = _either(stops, _KEEP_BEST, status[copy])


@kernel
def name_courses(block: Block, tree: Lattice, published: int) -> None:
    """Leave in ``block.courses`` the ids of the courses at ``block.ticks``."""
    for copy in range(WIDTH):
        block.courses[copy] = 0
    for bit in range(bit_length(published - 1)):
        level = tree.levels[bit]
        ticks, mask, shift = block.ticks[level.axis], tree.axes[level.axis].mask, level.shift
        for copy in range(WIDTH):
            block.courses[copy] |= (((ticks[copy] ^ mask) >> shift) & 1) << bit


@kernel
def set_students(block: Block, peaks: Peaks, progress: float) -> None:
    for number in range(len(peaks.now)):
        now, phase = block.now[number], peaks.phase[number] + peaks.drift * progress
        for copy in range(WIDTH):
            now[copy] = phase
        for feature in range(len(block.students)):
            slope, values = peaks.slopes[feature, number], block.students[feature]
            for copy in range(WIDTH):
                now[copy] += slope * values[copy]
        base, swing = peaks.base[number], peaks.swing[number]
        for copy in range(WIDTH):
            now[copy] = base + swing * wave(now[copy])


@kernel
def find_rewards(block: Block, peaks: Peaks, tree: Lattice, values: Floats) -> None:
    """Leave in ``values`` the mean reward of the courses at ``block.ticks``."""
    dim, squared = len(tree.weights), block.squared
    for copy in range(WIDTH):
        values[copy] = 0.0
    for peak in range(len(peaks.steepness)):
        for copy in range(WIDTH):
            squared[copy] = 0.0
        for axis in range(dim):
            weight, ticks, centre = tree.weights[axis], block.ticks[axis], block.now[peak * (dim + 1) + axis]
            for copy in range(WIDTH):
                squared[copy] += (weight * (tick_to_feature(ticks[copy]) - centre[copy])) ** 2
        height, steepness = block.now[peak * (dim + 1) + dim], peaks.steepness[peak]
        for copy in range(WIDTH):
            values[copy] = max(values[copy], height[copy] / (1.0 + steepness * squared[copy]))
    for copy in range(WIDTH):
        values[copy] = peaks.floor + peaks.span * values[copy]


@kernel
def find_best(block: Block, peaks: Peaks, tree: Lattice, published: int) -> None:
    """Leave in ``block.best`` the mean reward of each copy's best course."""
    dim, best = len(tree.weights), block.best
    for copy in range(WIDTH):
        best[copy] = -1.0
    for peak in range(len(peaks.steepness)):
        height, hopeful = block.now[peak * (dim + 1) + dim], 0
        for copy in range(WIDTH):
            hopeful += peaks.floor + peaks.span * height[copy] > best[copy]
        if hopeful:
            find_nearest(block, tree, published, block.now[peak * (dim + 1) : peak * (dim + 1) + dim])
            find_rewards(block, peaks, tree, block.values)
            for copy in range(WIDTH):
                counts = peaks.floor + peaks.span * height[copy] > best[copy]
                best[copy] = _either(counts, max(best[copy], block.values[copy]), best[copy])
