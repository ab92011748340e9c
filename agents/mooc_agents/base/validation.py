"""Validates the arrays of a saved agent. Compiled code checks no index, so a damaged file could crash it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mooc_agents.base.protocol import MAX_ROUNDS, State
from mooc_bandit_env.storage import Arrays


class StateSchema(NamedTuple):
    """Says which fields of an agent's state may differ from those of a new agent with the same settings.

    Each attribute is a string of field names, separated by spaces. All other fields must be equal.
    """

    changing: str = ""
    """The fields whose values change in play. ``tally`` always does, and need not be named."""
    growing: str = ""
    """The fields whose values and length both change."""
    infinite: str = ""
    """The plain arrays, and the columns of record arrays, that may hold infinity."""


def require(what: str, *conditions: Any) -> None:
    """Raise ``ValueError`` about the stored ``what`` unless every condition holds. Each may be an array."""
    if not all(np.all(condition) for condition in conditions):
        raise ValueError(f"the stored {what} is out of range, or contradicts the rest")


def within(values: Any, low: Any, high: Any) -> Any:
    return (values >= low) & (values <= high)


def stored(
    arrays: Arrays, name: str, dtype: DTypeLike, shape: tuple[int | None, ...], infinite: str = ""
) -> NDArray[Any]:
    """Return a writable copy of ``arrays[name]``, after checking its type, its shape and that it is finite.

    None in ``shape`` allows any length. ``infinite`` names the plain arrays, and the columns of record
    arrays, that may hold infinity.
    """
    array = arrays.get(name)
    if array is None or array.dtype != dtype or array.ndim != len(shape):
        raise ValueError(f"the stored {name!r} is missing or of another type")
    if any(size not in (None, found) for size, found in zip(shape, array.shape, strict=True)):
        raise ValueError(f"the stored {name!r} has the shape {array.shape}")
    for field, values in _columns(name, array).items():
        if not (~np.isnan(values) if field in infinite.split() else np.isfinite(values)).all():
            raise ValueError(f"the stored {name!r} is not finite")
    return np.array(array, order="C")


def read_state(arrays: Arrays, new: State, schema: StateSchema) -> State:
    """Build a state from ``arrays``, after checking them against ``new``, the state of a new agent."""
    values, growing = {}, schema.growing.split()
    for name, value in new._asdict().items():
        model = np.asarray(value)
        shape = (None, *model.shape[1:]) if name in growing else model.shape
        array = stored(arrays, name, model.dtype, shape, schema.infinite)
        if name not in ("tally", *schema.changing.split(), *growing):
            _require_same(name, array, model)
        values[name] = array if array.ndim else array.item()
    tally = values["tally"][0]
    require("tally", within(tally["rounds"], 0, MAX_ROUNDS), within(tally["choices"], 0, 2**62))
    return type(new)(**values)


def _require_same(name: str, array: NDArray[Any], model: NDArray[Any]) -> None:
    """Raise ``ValueError`` unless the arrays are equal, up to the rounding of another machine."""
    for one, other in zip(_columns(name, array).values(), _columns(name, model).values(), strict=True):
        require(repr(name), np.isclose(one, other, 1e-6, 1e-12) if one.dtype.kind == "f" else one == other)


def _columns(name: str, array: NDArray[Any]) -> Arrays:
    return {field: array[field] for field in array.dtype.names} if array.dtype.names else {name: array}
