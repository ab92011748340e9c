"""Names for the kinds of array that kernels take."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
SmallInts = NDArray[np.int32]
Records = NDArray[Any]
"""An array with named fields. One of length 1 holds a state's changing scalars."""
Record = Any
"""One element of ``Records``; writing to a field changes the array."""


def own_copy(state: Any) -> Any:
    """A named tuple, at any depth, with writable and aligned copies of its arrays.

    joblib, Dask and Ray hand over arrays that are neither, and a kernel that writes to one crashes.
    """
    if isinstance(state, tuple) and hasattr(state, "_make"):
        return state._make(map(own_copy, state))
    return np.array(state, order="C") if isinstance(state, np.ndarray) else state
