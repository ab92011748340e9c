"""Balls of one radius around the centres of the grid over students."""

import numpy as np

from mooc_agents.trees.grid import cell_of
from mooc_bandit_env.compiled import Records, Singles, kernel

MEMBER = np.dtype([("number", "i8"), ("squared_distance", "f8")])


@kernel
def find_balls(student: Singles, n_slices: int, radius: float, found: Records) -> int:
    """List the cells whose centre is within ``radius`` of the student; failing any, the student's own.

    ``found`` has two rows of ``MEMBER``, each one longer than the number of cells. The list grows a
    feature at a time, from row to row, and ends in row 0. Returns its length.
    """
    row, count = len(student) & 1, 1
    found[row, 0].number, found[row, 0].squared_distance = 0, 0.0
    for feature in student:
        source, target, kept = found[row], found[1 - row], 0
        value = np.float64(feature)
        first = max(int((value - radius) * n_slices), 0)
        for position in range(first, min(int((value + radius) * n_slices) + 1, n_slices)):
            gap = ((position + 0.5) / n_slices - value) ** 2
            for member in range(count):
                target[kept].number = source[member].number * n_slices + position
                target[kept].squared_distance = source[member].squared_distance + gap
                kept += target[kept].squared_distance <= radius**2
        row, count = 1 - row, kept
    if not count:
        found[0, 0].number, count = cell_of(student, n_slices), 1
    return count
