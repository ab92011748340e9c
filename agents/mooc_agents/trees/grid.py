"""The grid over students."""

import numpy as np

from mooc_bandit_env.compiled import Singles, kernel

MAX_CELLS = 2**24


@kernel
def cell_of(student: Singles, n_slices: int) -> int:
    """The number of the student's cell; the first feature is the most significant digit."""
    cell = 0
    for feature in student:
        cell = cell * n_slices + min(int(np.float64(feature) * n_slices), n_slices - 1)
    return cell


def count_cells(n_slices: int, context_dim: int) -> int:
    cells: int = n_slices**context_dim
    if cells > MAX_CELLS:
        count = f"{cells:,}" if cells < 10**18 else f"{n_slices}^{context_dim}"
        raise ValueError(
            f"n_slices={n_slices} cuts {context_dim} student features into {count} cells and the limit "
            f"is {MAX_CELLS:,}; lower n_slices"
        )
    return cells
