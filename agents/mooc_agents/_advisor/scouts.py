"""The scouts of a cell: regions of the course tree, played optimistically and split once they earn it."""

import numpy as np

from mooc_agents._advisor.state import MAX_SCOUTS, note_reward, upper_bound
from mooc_agents._base.protocol import draw_course
from mooc_bandit_env._catalog.protocol import Tree, child, has_several, is_empty, path, region_at
from mooc_bandit_env._jit import kernel
from mooc_bandit_env._jit.arrays import Record, Records

_LONG_CHAIN = 8
_UNSEEN_COUNT, _UNSEEN_VARIANCE = 0.05, 0.1


@kernel
def _ripe_count(scout: Record, cell: Record, rules: Record) -> float:
    return float(
        (rules["ripe"] + rules["ripe_per_noise"] * cell["noise"]) * rules["ripe_growth"] ** scout["forks"]
    )


@kernel
def _score(scout: Record, cell: Record, rules: Record, tree: Tree, published: int) -> None:
    region = region_at(tree, scout["path"], scout["depth"])
    optimism = upper_bound(scout, cell, rules) + rules["curiosity"] * cell["log_rounds"] / scout["tried"]
    # A region's mean says little of its best course, so one that can still split stays attractive.
    is_young = scout["count"] < _ripe_count(scout, cell, rules) and cell["scouts"] < MAX_SCOUTS
    if is_young and has_several(tree, published, region, scout["depth"]):
        optimism += cell["survey"] / np.sqrt(scout["tried"])
    scout["optimism"] = -np.inf if is_empty(tree, published, region) else optimism


@kernel
def rank(
    scouts: Records, cell: Record, rules: Record, tree: Tree, published: int, first: int, last: int
) -> None:
    """Score the scouts from ``first`` to ``last`` anew, and find the best of all."""
    for index in range(first, last + 1):
        _score(scouts[index], cell, rules, tree, published)
    best = 0
    for index in range(cell["scouts"]):
        if scouts[index].optimism > scouts[best].optimism:
            best = index
    cell["best_scout"], cell["published"] = best, published


@kernel
def send(scout: Record, tree: Tree, published: int, draws: int) -> int:
    """A course of the scout's region. The play counts at once, so late rewards do not pin the choice."""
    scout["tried"] += 1
    return draw_course(tree, published, region_at(tree, scout["path"], scout["depth"]), scout["depth"], draws)


@kernel
def hear(
    scouts: Records, cell: Record, rules: Record, tree: Tree, published: int, course: int, reward: float
) -> tuple[int, int]:
    """Credit the scout whose region has the course. Returns the first and last scout that changed."""
    sides, index = path(tree, course), 0
    while (sides ^ scouts[index].path) & ((1 << scouts[index].depth) - 1):
        index += 1
    scout, added = scouts[index], 0
    note_reward(scout, reward)
    if scout.count >= _ripe_count(scout, cell, rules):
        added = _levels_to_fork(tree, published, region_at(tree, scout.path, scout.depth), scout.depth)
        # Identical courses lie at the end of a long chain of empty halves, which must not fill the table.
        if cell["scouts"] + added > (MAX_SCOUTS if added < _LONG_CHAIN else MAX_SCOUTS // 2):
            added = 0
        holder = index
        for level in range(added):
            holder = _halve(scouts, cell, holder, sides, level == added - 1)
    return index, index + added


@kernel
def _levels_to_fork(tree: Tree, published: int, region: int, depth: int) -> int:
    """The halvings after which a region's courses lie on both sides; 0 for a lone course."""
    levels = 0
    while has_several(tree, published, region, depth + levels):
        left, right = child(tree, region, depth + levels, 0), child(tree, region, depth + levels, 1)
        levels += 1
        if not is_empty(tree, published, left) and not is_empty(tree, published, right):
            break
        region = right if is_empty(tree, published, left) else left
    return levels


@kernel
def _halve(scouts: Records, cell: Record, index: int, sides: int, is_fork: bool) -> int:
    """Replace a scout by two that start from its mean, and return the one on the path ``sides``."""
    for later in range(cell["scouts"], index, -1):
        scouts[later] = scouts[later - 1]
    cell["scouts"] += 1
    depth = scouts[index].depth
    side = (sides >> depth) & 1
    scouts[index + 1].path |= 1 << depth
    for half in scouts[index : index + 2]:
        half.depth = depth + 1
        if is_fork:
            half.count, half.tried, half.forks = 1.0, 1.0, half.forks + 1
    if not is_fork:  # The other half is empty, and will be tried as soon as it has a course.
        empty = scouts[index + 1 - side]
        empty.count, empty.tried, empty.variance = _UNSEEN_COUNT, _UNSEEN_COUNT, _UNSEEN_VARIANCE
    return index + int(side)
