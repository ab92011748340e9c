"""How nodes are stored: the record of RHT's, and arrays that grow."""

import numpy as np

from mooc_bandit_env.compiled import Records

NODE = np.dtype([("estimate", "f8"), ("total", "f8"), ("count", "u4"), ("children", "i4", 2)])
UNEXPLORED = 0
"""Node 0 stands for every node not yet made: its estimate is infinite and its children are itself."""
_MAX_NODES = 2**31 - 1


def enlarged(array: Records, expected: int = 0) -> Records:
    """A longer copy: twice as long, or just the ``expected`` final length once that is near.

    The new part is zeros that the system does not back with memory until they are written.
    """
    if len(array) >= _MAX_NODES:
        raise ValueError(f"an agent holds at most {_MAX_NODES:,} nodes; start a new one")
    length = max(2 * len(array), 1024)
    if len(array) < expected <= 4 * length:
        length = expected
    longer = np.zeros((min(length, _MAX_NODES), *array.shape[1:]), array.dtype)
    longer[: len(array)].view(np.uint8)[:] = array.view(np.uint8)  # Field by field is ten times slower.
    return longer
