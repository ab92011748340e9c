"""Lays trees out in memory in the order in which rounds walk them.

Nodes are made one a round, in any cell, so a path's nodes lie far apart and each is a cache miss. Packed
depth first, the more played child first, a well-worn path is one run of memory. No choice depends on it.
"""

import numpy as np

from mooc_agents.trees.nodes import enlarged
from mooc_bandit_env.catalog import MAX_DEPTH
from mooc_bandit_env.compiled import Ints, Records, SmallInts, call

_WORTH_PACKING = range(2**14, 2**23)
"""Fewer nodes fit in the cache anyway; with more, a second copy costs too much memory."""


def with_more_room(nodes: Records, roots: SmallInts, expected: int) -> tuple[Records, SmallInts]:
    """The same trees in a longer array. Node 0 stands for a missing child, and stays where it is."""
    if len(nodes) not in _WORTH_PACKING:
        return enlarged(nodes, expected), roots
    packed, packed_roots = np.zeros(len(nodes) * 5 // 4, nodes.dtype), np.zeros_like(roots)
    call(_pack, nodes, roots, packed, packed_roots, np.empty(MAX_DEPTH + 2, np.int64))
    return packed, packed_roots


def compile_packing(nodes: Records, roots: SmallInts) -> None:
    call(_pack, nodes, roots[:0], nodes[:1].copy(), roots[:0], np.empty(0, np.int64))


def _pack(nodes: Records, roots: SmallInts, packed: Records, packed_roots: SmallInts, waiting: Ints) -> None:
    packed[0], used = nodes[0], 1
    for cell in range(len(roots)):
        if not roots[cell]:
            continue
        packed[used], packed_roots[cell], waiting[0] = nodes[roots[cell]], used, used
        used, pending = used + 1, 1
        while pending:
            pending -= 1
            children = packed[waiting[pending]].children
            rarer = int(nodes[children[1]].count < nodes[children[0]].count)
            for side in (rarer, 1 - rarer):
                if children[side]:
                    packed[used] = nodes[children[side]]
                    children[side] = waiting[pending] = used
                    used, pending = used + 1, pending + 1
