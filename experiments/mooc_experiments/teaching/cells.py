"""Finds the cells into which an agent divides the toy world's students, who have one feature."""

import itertools
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mooc_agents import TreeAgent
from mooc_agents.trees import cell_of, partition
from mooc_bandit_env.compiled import Singles, call

_MOST_CELLS = 32
_PROBES = np.linspace(0, 1, 2 * _MOST_CELLS + 1).tolist()


class Stretch(NamedTuple):
    """Students from ``low`` to ``high``, who all have one key. Another stretch may have it too."""

    low: float
    high: float
    key: Hashable


class CellFinder:
    """A user's cells may be any, and may change in any round. So they are found by asking for keys."""

    def __init__(self, agent: Any) -> None:
        self._agent = agent
        self._found: list[Stretch] = []

    def key(self, student: ArrayLike) -> Hashable:
        point = np.array(student, np.float32).reshape(1)
        if isinstance(self._agent, TreeAgent):
            return self._agent.cell(point)
        state = self._agent.kernel_state
        if len(getattr(state, "halves", ())):
            return call(partition.cell, state, point)
        return call(cell_of, point, getattr(state, "n_slices", 1))

    def stretches(self, student: Singles) -> list[Stretch]:
        """The cells from left to right. One too narrow for the probes is found if it holds ``student``."""
        own = float(student[0]), self.key(student)
        is_known = any(low <= own[0] <= high and key == own[1] for low, high, key in self._found)
        if not (
            is_known
            and all(self.key(low) == key == self.key(_before(high)) for low, high, key in self._found)
        ):
            self._found = self._search(sorted({*_PROBES, own[0]}))
        return self._found

    def _search(self, probes: list[float]) -> list[Stretch]:
        lows = [0.0]
        for left, right in itertools.pairwise(probes):
            while self.key(left) != self.key(right):
                lows.append(left := self._first_change(left, right))
                if len(lows) > _MOST_CELLS + 1:
                    break
        lows = [low for low in lows if low < 1]
        if len(lows) > _MOST_CELLS:
            fix = "raise radius" if hasattr(self._agent.settings, "radius") else "lower n_slices or cells"
            raise ValueError(
                f"the students fall into more cells than the {_MOST_CELLS} that a picture holds; {fix}"
            )
        return [Stretch(low, high, self.key(low)) for low, high in itertools.pairwise([*lows, 1.0])]

    def _first_change(self, left: float, right: float) -> float:
        """By bisection, a student who lacks the key of ``left``, just above one who has it."""
        key = self.key(left)
        while left < (middle := float(np.float32((left + right) / 2))) < right:
            left, right = (middle, right) if self.key(middle) == key else (left, middle)
        return right


def _before(student: float) -> float:
    return float(np.nextafter(np.float32(student), np.float32(0)))
