"""Checks of the arrays in a file. Kernels check no index, so none may see an array before it has passed."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mooc_agents.base.protocol import MAX_ROUNDS, State
from mooc_bandit_env.storage import Arrays


class Layout(NamedTuple):
    """How a state may differ from a new agent's. Any field not named here must be as its settings give it."""

    changing: str = ""
    """The fields, apart by spaces, whose values change in play. ``tally`` always does."""
    growing: str = ""
    """Those whose length changes too."""
    infinite: str = ""
    """The fields, or fields of records, that may hold infinity."""


def require(what: str, *conditions: Any) -> None:
    """Each condition is a truth value, or an array of them that must all hold."""
    if not all(np.all(condition) for condition in conditions):
        raise ValueError(f"the stored {what} is out of range, or contradicts the rest")


def within(values: Any, low: Any, high: Any) -> Any:
    return (values >= low) & (values <= high)


def stored(
    arrays: Arrays, name: str, dtype: DTypeLike, shape: tuple[int | None, ...], infinite: str = ""
) -> NDArray[Any]:
    """A checked, writable copy of a stored array. None in ``shape`` stands for any length."""
    array = arrays.get(name)
    if array is None or array.dtype != dtype or array.ndim != len(shape):
        raise ValueError(f"the stored {name!r} is missing or of another type")
    if any(size not in (None, found) for size, found in zip(shape, array.shape, strict=True)):
        raise ValueError(f"the stored {name!r} has the shape {array.shape}")
    for field, values in _columns(name, array).items():
        if not (~np.isnan(values) if field in infinite.split() else np.isfinite(values)).all():
            raise ValueError(f"the stored {name!r} is not finite")
    return np.array(array, order="C")


def read_state(arrays: Arrays, new: State, layout: Layout) -> State:
    """The state that ``arrays`` hold, with the types, shapes and constants of the state ``new``."""
    values, growing = {}, layout.growing.split()
    for name, value in new._asdict().items():
        model = np.asarray(value)
        shape = (None, *model.shape[1:]) if name in growing else model.shape
        array = stored(arrays, name, model.dtype, shape, layout.infinite)
        if name not in ("tally", *layout.changing.split(), *growing):
            _require_same(name, array, model)
        values[name] = array if array.ndim else array.item()
    tally = values["tally"][0]
    require("tally", within(tally["rounds"], 0, MAX_ROUNDS), within(tally["choices"], 0, 2**62))
    return type(new)(**values)


def _require_same(name: str, array: NDArray[Any], model: NDArray[Any]) -> None:
    """Real numbers may differ by the rounding of another machine."""
    for one, other in zip(_columns(name, array).values(), _columns(name, model).values(), strict=True):
        require(repr(name), np.isclose(one, other, 1e-6, 1e-12) if one.dtype.kind == "f" else one == other)


def _columns(name: str, array: NDArray[Any]) -> Arrays:
    return {field: array[field] for field in array.dtype.names} if array.dtype.names else {name: array}
