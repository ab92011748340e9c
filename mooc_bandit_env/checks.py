"""Checks of users' values. Each error names the value and says what would do."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> ValueError:
    """The one-line error for a misspelt name, with the nearest valid one."""
    names = {option.casefold(): option for option in valid}
    if not names:
        return ValueError(f"unknown {kind} {name!r}; there is none to give, so leave it out")
    nearest = difflib.get_close_matches(str(name).casefold(), names, n=1, cutoff=0)[0]
    listed = ", ".join(list(names.values())[:30]) + (", ..." if len(names) > 30 else "")
    return ValueError(f"unknown {kind} {name!r}; did you mean {names[nearest]!r}? (valid: {listed})")


class KeywordError(TypeError, ValueError):
    """An unknown keyword. Libraries that probe for one catch ``TypeError``, as for any Python call."""


def unknown_keyword(kind: str, name: object, valid: Iterable[str]) -> KeywordError:
    """``unknown_name`` for a keyword. It uses Python's own phrase, for which those libraries look."""
    return KeywordError(f"{unknown_name(kind, name, valid)}; got an unexpected keyword argument {name!r}")


def missing_extra(needs: str, extra: str, module: str | None) -> ModuleNotFoundError:
    """The error for a missing optional library. ``needs`` is like ``"tuning needs Optuna"``."""
    return ModuleNotFoundError(
        f'{needs}; in a clone of mooc-bandit-env, run: pip install ".[{extra}]"', name=module
    )


def whole(name: str, value: Any, low: int, high: int = 2**62) -> int:
    """``value`` as an int from ``low`` to ``high``. A float such as 1e6 counts when it is whole."""
    is_whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not is_whole or not low <= value <= high:
        raise ValueError(f"{name} must be a whole number from {low:,} to {high:,}, got {value!r}")
    return int(value)


def number(name: str, value: Any, low: float, high: float = math.inf, *, ends: str = "[]") -> float:
    """``value`` as a finite float in an interval; ``ends`` gives its brackets, such as ``"(]"``."""
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        result = float(value)
        above = result >= low if ends[0] == "[" else result > low
        below = result <= high if ends[1] == "]" else result < high
        if above and below:
            return result
    closing = ")" if high == math.inf else ends[1]
    raise ValueError(f"{name} must be a number in {ends[0]}{low:g}, {high:g}{closing}, got {value!r}")


def untensored(value: Any) -> Any:
    """A torch tensor as an array, whatever its device, type and gradient; anything else as it is."""
    if hasattr(value, "detach"):
        tensor = value.detach().cpu()
        return (tensor.double() if tensor.is_floating_point() else tensor).numpy()
    if isinstance(value, list | tuple) and value and hasattr(value[0], "detach"):
        return list(map(untensored, value))
    return value


def vector(name: str, value: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    """``value`` as a numeric array of the given shape. Whether it is finite is left to the caller."""
    try:
        array = np.asarray(value if type(value) is np.ndarray else untensored(value))
    except (TypeError, ValueError, RuntimeError):
        array = np.empty(0, dtype=object)
    if array.dtype.kind not in "fiub":
        raise ValueError(f"{name} must be an array of numbers with shape {shape}, got {value!r}")
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, got shape {array.shape}")
    return array


def not_finite(name: str, value: Any) -> ValueError:
    """The error for a vector that holds NaN or infinity."""
    return ValueError(f"{name} must be finite, with no NaN or infinity, got {value!r}")


def finite_vector(name: str, value: Any, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """A float64 copy of ``value``, checked for shape, NaN and infinity."""
    array = vector(name, value, shape).astype(np.float64, order="C")
    if not np.isfinite(array).all():
        raise not_finite(name, value)
    return array


def counted(count: int, noun: str) -> str:
    """``1 row``, ``2,000 rows``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
