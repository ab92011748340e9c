"""Operations on vectors of ``WIDTH`` float32 numbers, as whole-vector instructions.

Written as loops they are slow to run and to compile, since Numba may not reorder a sum. Here the order of
every sum is fixed, so a result depends neither on the processor nor on where the call is inlined.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mooc_bandit_env.compiled import Records, Singles, kernel

WIDTH = 64
_VECTOR, _INDEX = ir.VectorType(ir.FloatType(), WIDTH), ir.IntType(32)
_ALIGNMENT = 32


def padded(*fields: tuple[Any, ...]) -> np.dtype[Any]:
    """A record type that begins with its vectors, and keeps them aligned all through an array."""
    spare = -np.dtype([*fields]).itemsize % _ALIGNMENT
    return np.dtype([*fields, ("padding", "u1", spare)] if spare else [*fields], align=True)


def zeros(shape: tuple[int, ...], dtype: Any) -> Records:
    """An array on which these operations are fastest. They are right on any other too."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _ALIGNMENT, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % _ALIGNMENT)


def _are_vectors(*kinds: Any) -> bool:
    return all(kind.dtype == types.float32 and kind.ndim == 1 and kind.layout == "C" for kind in kinds)


def _pointer(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return builder.bitcast(context.make_array(kind)(context, builder, array).data, _VECTOR.as_pointer())


def _lanes(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(lanes))(lanes))


def _dot(_: Any, left: Any, right: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arrays: Any) -> Any:
        pointers = (_pointer(context, builder, *pair) for pair in zip(signature.args, arrays, strict=True))
        terms, half = builder.fmul(*(builder.load(pointer, align=4) for pointer in pointers)), WIDTH // 2
        while half:
            halves = (_lanes(builder, terms, [*range(start, start + half)]) for start in (0, half))
            terms, half = builder.fadd(*halves), half // 2
        return builder.extract_element(terms, _INDEX(0))

    return (types.float32(left, right), build) if _are_vectors(left, right) else None


def _scaling(*, adds: bool) -> Any:
    def typed(_: Any, total: Any, factor: Any, vector: Any) -> Any:
        return (types.none(total, types.float32, vector), build) if _are_vectors(total, vector) else None

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target, source = (_pointer(context, builder, signature.args[at], values[at]) for at in (0, 2))
        factors = _lanes(builder, builder.insert_element(_VECTOR(None), values[1], _INDEX(0)), [0] * WIDTH)
        result = builder.fmul(factors, builder.load(source, align=4))
        if adds:
            result = builder.fadd(builder.load(target, align=4), result)
        builder.store(result, target, align=4)
        return context.get_dummy_value()

    return intrinsic(typed)


dot: Callable[[Singles, Singles], float] = intrinsic(_dot)
"""The scalar product."""
add_scaled: Callable[[Singles, Any, Singles], None] = _scaling(adds=True)
"""``add_scaled(total, factor, vector)`` is ``total += factor * vector``."""
set_scaled: Callable[[Singles, Any, Singles], None] = _scaling(adds=False)
"""``set_scaled(total, factor, vector)`` is ``total[:] = factor * vector``."""


@kernel
def blend(mean: Singles, share: float, factor: float, vector: Singles) -> None:
    """Move a running mean towards ``factor * vector``."""
    add_scaled(mean, -share, mean)
    add_scaled(mean, share * factor, vector)
