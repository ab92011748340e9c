"""Runs kernels as ordinary Python under ``NUMBA_DISABLE_JIT=1``, so that a debugger can stop in them."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np


def require_compiler(what: str) -> None:
    """Refuse ``what`` under ``NUMBA_DISABLE_JIT``, since it uses vector instructions with no Python form."""
    if numba.config.DISABLE_JIT:
        raise ValueError(
            f"{what} runs only compiled, and NUMBA_DISABLE_JIT is set; unset it, or debug with RHT, DSRHT, "
            "ACR or HCT on the generated catalogue"
        )


def interpret(function: Callable[..., Any], *args: Any) -> Any:
    """Call a kernel in Python, with arguments and a result that behave as they do when it is compiled."""
    # Compiled code lets integers wrap and floats overflow in silence, and the random streams rely on it.
    with np.errstate(all="ignore"):
        return _to_python(function(*map(_to_kernel, args)))


def _to_kernel(value: Any) -> Any:
    """The same value, in which the fields of records can be read and written as attributes."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_to_kernel, value))
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view((np.record, value.dtype))
    return value


def _to_python(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_to_python, value))
    return value.item() if isinstance(value, np.generic) else value
