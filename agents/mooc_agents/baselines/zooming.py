"""Contextual zooming (Slivkins, 2011), on boxes of the joint space of students and courses.

A round plays, among the active boxes that hold the student, a random course of the one with the largest

    index = mean + L r + c sqrt(ln T / (1 + count))        r is the box's diameter; the whole space has 1

and a box gives way to its halves after ``patience`` / r² plays. Where this departs from the paper:

- Boxes that partition the space stand in for overlapping balls. A split halves the widest side: a student
  feature, or the course region as the course tree does.
- The index is the paper's pre-index. It is not capped by those of other boxes; in its place, a new box
  takes its parent's mean as one play.
- L, c and ``patience`` are settings. The paper has L = 1, c = 4, and splits when the two bonuses are equal.
- The search for the largest index goes to the most promising boxes first, and stops after 400 of them.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mooc_agents.base import (
    CompiledAgent,
    Settings,
    StateSchema,
    better_side,
    draw_course,
    next_draws,
    protocol,
    real,
    require,
)
from mooc_agents.trees import enlarged, validation
from mooc_bandit_env.catalog import MAX_DEPTH, ROOT, Tree, child, feature_to_tick, is_empty, path, split_order
from mooc_bandit_env.compiled import Floats, Records, Singles, call, implements, kernel
from mooc_bandit_env.storage import Arrays

_BOX = np.dtype([("bound", "f8"), ("total", "f8"), ("count", "u4"), ("left", "i4")])
"""``bound`` is the largest index at or below a box, and ``total`` includes the inherited play."""
_LEVEL = np.dtype([("feature", "i8"), ("shift", "i8"), ("depth", "i8"), ("slack", "f8"), ("plays", "f8")])
"""The student feature and bit that halve a level's boxes, their depth in the course tree, L r, and the
plays after which they split."""
_STEP = np.dtype([("box", "i8"), ("level", "i8"), ("region", "i8")])
_ACTIVE, _COURSES = 0, -1
_MOST_VISITS = 400


class _Boxes(NamedTuple):
    boxes: Records
    tally: Records
    levels: Records
    steps: Records
    """Working space."""
    confidence: float
    """c sqrt(ln T)"""


@kernel
def _index(state: _Boxes, box: Any, level: int) -> float:
    plays = 1.0 + box.count
    return float(box.total / plays + state.levels[level].slack + state.confidence / math.sqrt(plays))


@kernel
def _student_side(level: Any, student: Singles) -> int:
    return int(feature_to_tick(student[level.feature]) >> level.shift) & 1


@implements(protocol.choose, _Boxes)
def _choose(state: _Boxes, tree: Tree, published: int, student: Singles) -> int:
    """Branch and bound, depth first."""
    draws, boxes, steps = next_draws(state.tally), state.boxes, state.steps
    highest, best_region, best_level = -np.inf, ROOT, 0
    steps[0].box, steps[0].level, steps[0].region = 0, 0, ROOT
    waiting, visits = 1, 0
    while waiting and visits < _MOST_VISITS:
        waiting -= 1
        box, level, region = steps[waiting].box, steps[waiting].level, steps[waiting].region
        while boxes[box].bound > highest:
            left, cut = boxes[box].left, state.levels[level]
            visits += 1
            if left == _ACTIVE:
                highest, best_region, best_level = boxes[box].bound, region, level
            elif cut.feature != _COURSES:
                box, level = left + _student_side(cut, student), level + 1
            else:
                side = better_side(boxes[left].bound, boxes[left + 1].bound, draws, level)
                if is_empty(tree, published, child(tree, region, cut.depth, side)):
                    side = 1 - side
                other = steps[waiting]
                other.box, other.level = left + 1 - side, level + 1
                other.region = child(tree, region, cut.depth, 1 - side)
                waiting += not is_empty(tree, published, other.region)
                box, level, region = left + side, level + 1, child(tree, region, cut.depth, side)
    return draw_course(tree, published, best_region, state.levels[best_level].depth, draws)


@implements(protocol.learn, _Boxes)
def _learn(state: _Boxes, tree: Tree, published: int, student: Singles, course: int, reward: float) -> None:
    boxes, sides, box, level = state.boxes, path(tree, course), 0, 0
    while boxes[box].left != _ACTIVE:
        state.steps[level].box, cut = box, state.levels[level]
        side = (sides >> cut.depth) & 1 if cut.feature == _COURSES else _student_side(cut, student)
        box, level = boxes[box].left + side, level + 1
    played = boxes[box]
    played.total += reward
    played.count += 1
    played.bound = _index(state, played, level)
    if played.count >= state.levels[level].plays:
        _split(state, played, level)
    for above in range(level - 1, -1, -1):
        parent = boxes[state.steps[above].box]
        parent.bound = max(boxes[parent.left].bound, boxes[parent.left + 1].bound)


@kernel
def _split(state: _Boxes, parent: Any, level: int) -> None:
    parent.left = state.tally[0].nodes
    state.tally[0].nodes += 2
    for half in state.boxes[parent.left : parent.left + 2]:
        half.total = parent.total / (1.0 + parent.count)
        parent.bound = half.bound = _index(state, half, level + 1)


@implements(protocol.is_ready, _Boxes)
def _is_ready(state: _Boxes, published: int) -> bool:
    return bool(state.tally[0].nodes + 2 <= len(state.boxes))


def _relevant(boxes: Records, levels: Records, student: Singles, found: Records, level_of: Any) -> None:
    """Each played box that holds the student, its mean shrunk towards its parent's. Parents come first."""
    for index in range(len(boxes)):
        box, here = boxes[index], found[index]
        if level_of[index] < 0:
            continue
        cut, mean = levels[level_of[index]], box.total / (1.0 + box.count)
        here.depth = cut.depth if box.count else -1
        here.value = protocol.shrunk_mean(mean * box.count, box.count, here.value if index else mean)
        for side in range(0 if box.left == _ACTIVE else 2):
            if cut.feature == _COURSES or side == _student_side(cut, student):
                half = found[box.left + side]
                half.path = here.path | (side << cut.depth if cut.feature == _COURSES else 0)
                half.value, level_of[box.left + side] = here.value, level_of[index] + 1


@dataclass(frozen=True)
class _Settings(Settings):
    lipschitz: float = real(
        "L, how much f may vary over the whole space", 0, 1e6, default=0.5, search=(0.05, 3.0)
    )
    c: float = real("the weight of the confidence term", 0, 1e6, default=0.05, search=(0.005, 0.5))
    patience: float = real(
        "a box of diameter r splits after patience / r² plays", 0, default=0.3, search=(0.01, 5.0)
    )
    student_weight: float = real(
        "the length of a student feature, where the weightiest course feature has 1",
        0,
        1e6,
        default=0.15,
        search=(0.01, 1.0),
    )


def _plan_levels(settings: _Settings, course_weights: Floats, context_dim: int) -> Records:
    course_dim = len(course_weights)
    sides = np.r_[course_weights / course_weights.max(), np.full(context_dim, settings.student_weight)]
    axes, shifts = split_order(sides, MAX_DEPTH)
    halvings = np.vstack([np.zeros(len(sides)), np.cumsum(axes[:, None] == np.arange(len(sides)), axis=0)])
    diameters = np.linalg.norm(sides * 0.5**halvings, axis=1) / np.linalg.norm(sides)
    levels = np.zeros(len(axes) + 1, _LEVEL)
    levels["feature"][:-1] = np.where(axes < course_dim, _COURSES, axes - course_dim)
    levels["shift"][:-1] = shifts
    levels["depth"] = halvings[:, :course_dim].sum(axis=1)
    levels["slack"] = settings.lipschitz * diameters
    levels["plays"] = np.r_[settings.patience / diameters[:-1] ** 2, np.inf]
    return levels


class Zooming(CompiledAgent):
    """Refines one partition of students and courses together, wherever it plays often.

    Its settings are `lipschitz`, `c`, `patience` and `student_weight`.
    """

    Settings = _Settings
    _schema = StateSchema(changing="steps confidence", growing="boxes", infinite="plays")

    def _first_state(self) -> _Boxes:
        problem = self._problem
        boxes, tally = np.zeros(1, _BOX), np.zeros(1, protocol.TALLY)
        boxes["total"], tally["nodes"] = 0.5, 1
        levels = _plan_levels(self.settings, problem.catalog.weights, problem.context_dim)
        confidence = self.settings.c * math.sqrt(math.log(problem.horizon))
        return _Boxes(boxes, tally, levels, np.zeros(len(levels) + 1, _STEP), confidence)

    def _prepare(self) -> Any:
        return self._state._replace(boxes=enlarged(self._state.boxes))

    def _learnt(self) -> Arrays:
        return {"boxes": self._state.boxes[: self.nodes]}

    def _check(self, state: _Boxes) -> None:
        boxes, tally = state.boxes, state.tally[0]
        validation.depths_in_pairs(boxes["left"], len(state.levels) - 1)
        validation.require_sums(boxes, tally["rounds"], initial_total=1.0)
        require("tally", tally["nodes"] == len(boxes), tally["rounds"] == boxes["count"].sum())
        require("'confidence'", 0 <= state.confidence <= 10 * self.settings.c)

    def peak_bytes(self, rounds: int) -> int:
        return int(2 * rounds * _BOX.itemsize / max(self.settings.patience, 1))

    def _estimates(self, student: Singles) -> Records:
        found, level_of = np.zeros(self.nodes, protocol.ESTIMATE), np.full(self.nodes, -1)
        found["depth"], level_of[0] = -1, 0
        call(_relevant, self._learnt()["boxes"], self._state.levels, student, found, level_of)
        return found[found["depth"] >= 0]
