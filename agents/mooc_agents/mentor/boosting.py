"""Gradient-boosted trees for each course, on the student's features, with the logistic loss.

A course's trees are fitted again in a never-ending cycle, one tree at a time: each to what the trees before
it in the cycle leave unexplained. Meanwhile the later trees of the cycle before still predict. The more
rounds a course has, the rarer a new tree is, so the time of a round levels off.

A split is the best of a few random thresholds for each feature, as in extremely randomised trees. That needs
neither sorting nor bins, and 16 features are tried at once.
"""

from typing import NamedTuple

import numpy as np

from mooc_agents.mentor.logistic import logistic, logit_of
from mooc_agents.mentor.memory import Memory, history
from mooc_agents.mentor.vectors import LANES, load, repeated, store, total, zeros
from mooc_bandit_env.compiled import Ints, Record, Records, Singles, kernel, random_below, random_bits

DEPTH = 5
_LEAVES = 2**DEPTH
_ROWS_A_ROUND, _MOST_TREES_A_ROUND, _MOST_ROWS = 250.0, 2.0, 8192
"""These set the time that the trees take."""
_THRESHOLDS, _MOST_FEATURES = 2, 128
"""What a split tries: thresholds for each feature, and features."""

_NODE = np.dtype([("feature", "i4"), ("value", "f4")])
"""Node 1 is the root, and node n has the children 2n and 2n + 1. A split's value is its threshold."""
_CYCLE = np.dtype([("next_tree", "i8"), ("due", "f8"), ("base", "f8")])
"""``due`` is the share of a tree that is owed, and ``base`` the logit of the course's mean reward."""
_ROW = np.dtype([("index", "i8"), ("gradient", "f4"), ("curvature", "f4")])


class Work(NamedTuple):
    indices: Ints
    rows: Records
    """The rounds to which a tree is being fitted. Those of node n are ``rows[spans[n, 0] : spans[n, 1]]``."""
    spans: Ints
    thresholds: Singles
    gains: Singles


class Ensembles(NamedTuple):
    nodes: Records
    """[slot, tree, node]"""
    cycles: Records
    work: Work


def new_ensembles(courses: int, trees: int, rounds: int) -> Ensembles:
    rows = min(rounds, _MOST_ROWS) if courses else 0
    spans = np.zeros((2 * _LEAVES, 2), np.int64)
    work = Work(np.zeros(rows, np.int64), np.zeros(rows, _ROW), spans, zeros(LANES), zeros(LANES))
    return Ensembles(np.zeros((courses, trees, 2 * _LEAVES), _NODE), np.zeros(courses, _CYCLE), work)


@kernel
def predict(ensembles: Ensembles, slot: int, student: Singles, trees: int) -> float:
    """Return the logit that a course's first ``trees`` trees give to a student."""
    logit: float = ensembles.cycles[slot].base
    for tree in range(trees):
        nodes, node = ensembles.nodes[slot, tree], 1
        for _ in range(DEPTH):
            node = 2 * node + (student[np.uint32(nodes[node].feature)] > nodes[node].value)
        logit += nodes[node].value
    return logit


@kernel
def learn(
    ensembles: Ensembles, slot: int, memory: Memory, rounds: float, rate: float, penalty: float, draws: int
) -> None:
    """Learn from the newest round in memory, which is of the course in ``slot``. That has had ``rounds``."""
    cycle, work, newest = ensembles.cycles[slot], ensembles.work, memory.added[0] - 1
    index = newest % len(memory.rounds)
    memory.rounds[index].boosted = predict(ensembles, slot, memory.students[index], cycle.next_tree)
    cycle.due += min(_ROWS_A_ROUND / min(rounds, _MOST_ROWS), _MOST_TREES_A_ROUND)
    while cycle.due >= 1.0:
        count = history(memory, newest, work.indices)
        if not cycle.next_tree:
            _begin_cycle(cycle, memory, work.indices[:count])
        for row in range(count):
            past = memory.rounds[work.indices[row]]
            chance, work.rows[row].index = logistic(past.boosted), work.indices[row]
            work.rows[row].gradient, work.rows[row].curvature = past.reward - chance, chance * (1.0 - chance)
        work.spans[1, 0], work.spans[1, 1] = 0, count
        _fit_tree(
            ensembles.nodes[slot, cycle.next_tree], work, memory, rate, penalty, draws + cycle.next_tree
        )
        cycle.next_tree, cycle.due = (cycle.next_tree + 1) % ensembles.nodes.shape[1], cycle.due - 1.0


@kernel
def _begin_cycle(cycle: Record, memory: Memory, indices: Ints) -> None:
    rewards = 0.5
    for index in indices:
        rewards += memory.rounds[index].reward
    cycle.base = logit_of(rewards / (len(indices) + 1))
    for index in indices:
        memory.rounds[index].boosted = cycle.base


@kernel
def _fit_tree(nodes: Records, work: Work, memory: Memory, rate: float, penalty: float, draws: int) -> None:
    """Grow a tree on ``work.rows``, and add it to their rounds' logits. A leaf takes one step of Newton's."""
    for number in range(1, 2 * _LEAVES):
        node, start, end = nodes[number], work.spans[number, 0], work.spans[number, 1]
        rows, gradient, curvature = work.rows[start:end], 0.0, 0.0
        for row in rows:
            gradient, curvature = gradient + row.gradient, curvature + row.curvature
        if number < _LEAVES:
            sums = gradient, curvature, penalty
            _choose_split(node, rows, sums, memory.students, work, random_bits(draws, number))
            middle = start + _partition(node, rows, memory.students)
            work.spans[2 * number, 0], work.spans[2 * number, 1] = start, middle
            work.spans[2 * number + 1, 0], work.spans[2 * number + 1, 1] = middle, end
        else:
            node.value = rate * gradient / (curvature + penalty)
            for row in rows:
                memory.rounds[row.index].boosted += node.value


@kernel
def _choose_split(
    node: Record, rows: Records, sums: tuple[float, float, float], students: Singles, work: Work, draws: int
) -> None:
    """Each threshold lies midway between two random rows. If no split gains, all rows go left."""
    gradient, curvature, penalty = sums
    best, width = gradient * gradient / (curvature + penalty), students.shape[1]
    node.feature, node.value = 0, 2.0
    first = LANES * random_below(draws, 0, width // LANES)
    for trial in range(1, 1 + _THRESHOLDS * (len(rows) > 2)):
        one = students[rows[random_below(draws, trial, len(rows))].index]
        other = students[rows[random_below(draws, -trial, len(rows))].index]
        for offset in range(first, first + min(width, _MOST_FEATURES), LANES):
            start = offset - width * (offset >= width)
            thresholds = 0.5 * (load(one, start) + load(other, start))
            right_gradient, right_curvature = repeated(0.0), repeated(0.0)
            for row in rows:
                is_right = load(students[np.uint64(row.index)], start) > thresholds
                right_gradient += is_right * row.gradient
                right_curvature += is_right * row.curvature
            left_gradient = gradient - right_gradient
            gains = right_gradient * right_gradient / (right_curvature + penalty)
            gains += left_gradient * left_gradient / (curvature + penalty - right_curvature)
            if total(gains > best):
                store(work.gains, 0, gains * (right_curvature > 0.0))
                store(work.thresholds, 0, thresholds)
                for lane in range(LANES):
                    if work.gains[lane] > best:
                        best, node.feature, node.value = work.gains[lane], start + lane, work.thresholds[lane]


@kernel
def _partition(node: Record, rows: Records, students: Singles) -> int:
    """Move the rows that go left to the front, and return their number. It swaps always, to save a branch."""
    count = 0
    for row in rows:
        front, index, gradient, curvature = rows[count], row.index, row.gradient, row.curvature
        row.index, row.gradient, row.curvature = front.index, front.gradient, front.curvature
        front.index, front.gradient, front.curvature = index, gradient, curvature
        count += students[index, node.feature] <= node.value
    return count
