"""The fixed partition of the students into cells: the paper's grid, or cells that are learnt once.

To learn cells, a plane cuts the first students in two across the direction in which they differ most (Boley,
1998), and is moved into the gap between the two groups. The fullest part is cut next. Part 0 is everyone,
and a part that is not cut is a cell. So until the planes are learnt, all students share cell 0.

The functions take a ``Partition``, or any state that has its fields.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mooc_agents.base import Problem, State, require, within
from mooc_agents.trees import defaults
from mooc_agents.trees.grid import cell_of, count_cells
from mooc_bandit_env.compiled import Floats, Ints, Singles, call, kernel

_EVERYONE = 0
_POWER_STEPS, _TWO_MEANS_STEPS = 8, 6


class Partition(NamedTuple):
    """For a grid, the arrays are empty."""

    n_slices: int
    halves: Ints
    """Part i is cut into the parts ``halves[i]`` and the next; 0 stands for no cut."""
    planes: Floats
    """Row ``halves[i] // 2`` cuts part i. It has a weight for each feature, and then a constant."""
    first_students: Singles
    """Room for the students from whom the planes are learnt. It has no rows once they are."""


def _first_rounds(settings: Any) -> int:
    return int(min(128 + 6 * settings.cells, 1 + settings.horizon // 8))


def unlearnt(settings: Any, context_dim: int) -> Partition:
    cells = settings.cells
    if cells == 1:
        return Partition(settings.n_slices, np.zeros(0, np.int64), np.zeros((0, 0)), np.zeros((0, 0), "f4"))
    first_students = np.zeros((_first_rounds(settings), context_dim), np.float32)
    return Partition(
        1, np.zeros(2 * cells - 1, np.int64), np.zeros((cells - 1, context_dim + 1)), first_students
    )


def count(partition: State, context_dim: int) -> int:
    """The numbers of all cells are below this one."""
    return len(partition.halves) or count_cells(partition.n_slices, context_dim)


@kernel
def cell(partition: State, student: Singles) -> int:
    if not len(partition.halves):
        return cell_of(student, partition.n_slices)
    part = _EVERYONE
    while partition.halves[part]:
        plane = partition.planes[partition.halves[part] // 2]
        height = plane[len(student)]
        for feature in range(len(student)):
            height += plane[feature] * student[feature]
        part = partition.halves[part] + (height > 0)
    return part


def ranking_cells(
    partition: State, student: Singles, problem: Problem, settings: Any, rounds: int
) -> list[int]:
    """The student's cell, and then those whose trees help it to recommend after so many rounds.

    Learnt cells are sized for the whole horizon, so they help each other across cuts that are still too fine.
    """
    own, halves, first_rounds = call(cell, partition, student), partition.halves, _first_rounds(settings)
    if not len(halves):
        return [own]
    since = rounds - first_rounds
    filled = max(defaults.filled_cells(problem, since), math.ceil(settings.cells * since / settings.horizon))
    if filled == 1 and since < first_rounds:  # The tree that all shared still knows most.
        own = _EVERYONE
    parts = [call(cell, partition._replace(halves=halves * (halves < 2 * filled - 1)), student)]
    for part in parts:
        if first := halves.item(part):
            parts += [first, first + 1]
    return [own, *(part for part in parts if part != own)]


@kernel
def meet(partition: State, earlier_rounds: int, student: Singles) -> None:
    """Keep a student whose reward has come, if the cells are still to be learnt."""
    if earlier_rounds < len(partition.first_students):
        for feature in range(len(student)):
            partition.first_students[earlier_rounds, feature] = student[feature]


@kernel
def is_due(partition: State, rounds: int) -> bool:
    return 0 < len(partition.first_students) <= rounds


def learnt(partition: State) -> State:
    """A copy with the cells of its first students. Equal students stay together, so cells may be fewer."""
    halves, planes = np.zeros_like(partition.halves), np.zeros_like(partition.planes)
    uncut, cuts = {_EVERYONE: partition.first_students.astype(np.float64)}, 0
    while uncut and cuts < len(planes):
        part = max(uncut, key=lambda part: len(uncut[part]))
        members = uncut.pop(part)
        if np.ptp(members, axis=0).max() > 1e-6:
            planes[cuts], is_above = _cut(members)
            halves[part] = 2 * cuts + 1
            uncut[2 * cuts + 1], uncut[2 * cuts + 2] = members[~is_above], members[is_above]
            cuts += 1
    return partition._replace(
        halves=halves, planes=planes, first_students=partition.first_students[:0].copy()
    )


def learnt_if_due(partition: State, rounds: int) -> State:
    return learnt(partition) if call(is_due, partition, rounds) else partition


def check(partition: State, rounds: int) -> None:
    """Check a loaded partition: every way down ends, and the first students have their room."""
    halves, room = partition.halves, len(partition.first_students)
    require("'halves'", (halves == 0) | (within(halves, np.arange(len(halves)) + 1, len(halves) - 2)))
    require("'first_students'", within(partition.first_students, 0, 1), not room or rounds <= room)


def _cut(students: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """A plane between students who differ, and whether each of them is above it."""
    mean = students.mean(axis=0)
    offsets = students - mean
    direction = offsets[np.linalg.norm(offsets, axis=1).argmax()]
    for _ in range(_POWER_STEPS):
        direction = offsets @ direction @ offsets
        direction /= np.linalg.norm(direction)
    is_above = offsets @ direction > 0
    for _ in range(_TWO_MEANS_STEPS):
        below, above = offsets[~is_above].mean(axis=0), offsets[is_above].mean(axis=0)
        direction, middle = above - below, (above + below) / 2
        is_above = (offsets - middle) @ direction > 0
    return np.r_[direction, -(mean + middle) @ direction], is_above
