"""The box of course space that a region of the course tree covers. Each level fixes one bit of one tick."""

import numpy as np

from mooc_bandit_env.catalog.copied import CELL_BITS, Copied, lone_original
from mooc_bandit_env.catalog.lattice import Lattice
from mooc_bandit_env.catalog.protocol import AXIS_BITS, TICKS
from mooc_bandit_env.catalog.state import CatalogState
from mooc_bandit_env.compiled import Floats, Ints

Splits = list[tuple[int, int, int]]
"""For each level: an axis, the position of a bit in its tick, and that bit."""


def box_of(state: CatalogState, sides: int, depth: int) -> tuple[Floats, Floats]:
    """The lowest and the highest corner of the region with the path ``sides``."""
    low, width = np.zeros(state.dim, np.int64), np.full(state.dim, TICKS)
    for axis, shift, bit in _splits(state, sides, depth):
        low[axis] |= bit << shift
        width[axis] = 1 << shift
    return low / TICKS, (low + width) / TICKS


def _splits(state: CatalogState, sides: int, depth: int) -> Splits:
    tree = state.tree
    if isinstance(tree, Lattice):
        return _along(tree.levels["axis"], tree.levels["shift"], sides, depth, tree.axes["mask"])
    levels = state.levels
    axes, shifts, first = levels.axes, levels.shifts, levels.unit_depth
    splits = _along(axes, shifts, sides >> first, max(depth - first, 0), np.zeros(state.dim, np.int64))
    return _of_copies(tree, sides, depth, splits) if isinstance(tree, Copied) else splits


def _of_copies(tree: Copied, sides: int, depth: int, splits: Splits) -> Splits:
    """Copies fill the cell in which their original lies, however finely the originals are told apart."""
    original, cell_shift = lone_original(tree, sides, depth), AXIS_BITS - CELL_BITS
    if original is None:
        return [split for split in splits if split[1] >= cell_shift]
    ticks, above, levels = tree.originals.ticks[original], tree.leaf_depths[original], tree.lattice.levels
    cell = [(axis, cell_shift, tick >> cell_shift) for axis, tick in enumerate(ticks.tolist())]
    below = min(depth - above, tree.copy_bits)
    return cell + _along(levels["axis"], levels["shift"] - CELL_BITS, sides >> above, below, ticks)


def _along(axes: Ints, shifts: Ints, sides: int, depth: int, masks: Ints) -> Splits:
    """The first ``depth`` of these levels. Side 0 has the bit of the axis's mask."""
    levels = enumerate(zip(axes[:depth].tolist(), shifts[:depth].tolist(), strict=True))
    return [
        (axis, shift, (sides >> level ^ int(masks[axis]) >> shift) & 1) for level, (axis, shift) in levels
    ]
