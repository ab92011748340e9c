"""A run's running sums and its last rounds, in constant memory."""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env._jit import kernel
from mooc_bandit_env._jit.arrays import Records, Singles

SUMS = ("regret", "reward", "best_reward", "cell_regret")
RECENT = 2000


class Ledger(NamedTuple):
    sums: Records
    students: Singles
    """A ring over the rounds, as is ``feedback``. Delayed rewards wait in them."""
    feedback: Records
    centre: Singles
    """Working space."""
    delay: int
    cell_slices: int
    """0 where regret against the centre of a cell is not wanted."""


def make_ledger(context_dim: int, delay: int, cell_slices: int) -> Ledger:
    length = 1 << max(delay, RECENT).bit_length()
    return Ledger(
        sums=np.zeros(1, [("round", "i8"), ("courses", "i8"), *((name, "f8") for name in SUMS)]),
        students=np.zeros((length, context_dim), np.float32),
        feedback=np.zeros(length, [("course", "i8"), ("reward", "f8")]),
        centre=np.zeros(context_dim, np.float32),
        delay=delay,
        cell_slices=cell_slices,
    )


@kernel
def slot_of(ledger: Ledger, round_index: int) -> int:
    return round_index & (len(ledger.feedback) - 1)


@kernel
def find_centre(ledger: Ledger, student: Singles) -> None:
    slices = ledger.cell_slices
    for feature in range(len(student)):
        ledger.centre[feature] = (min(int(np.float64(student[feature]) * slices), slices - 1) + 0.5) / slices


@kernel
def enter(
    ledger: Ledger, course: int, courses: int, reward: float, expected: float, best: float, cell_best: float
) -> None:
    """Close a round whose student is already in the ring."""
    sums = ledger.sums[0]
    feedback = ledger.feedback[slot_of(ledger, sums["round"])]
    feedback.course, feedback.reward = course, reward
    sums.regret += best - expected
    sums.reward += reward
    sums.best_reward += best
    sums.cell_regret += cell_best - expected
    sums.courses = courses
    sums["round"] += 1
