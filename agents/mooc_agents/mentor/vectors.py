"""Vectors of 16 float32 numbers for compiled code, on which arithmetic is one instruction (SIMD).

Plain loops are slow to run and to compile, since Numba may not reorder a sum. Here the order of every sum is
fixed, so a result does not depend on the processor.

A kernel gets a vector with ``load``, and combines it with vectors or numbers by ``+ - * /`` and ``>``, which
gives 1 or 0. Arrays are read in whole vectors, so their rows must be ``padded`` with zeros.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from mooc_bandit_env.compiled import Singles, kernel

LANES = 16
Vector = Any
_MACHINE_VECTOR, _INDEX = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)
_INSTRUCTIONS = {operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul", operator.truediv: "fdiv"}


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_VECTOR = _VectorType("vector")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _MACHINE_VECTOR))


def padded(length: int) -> int:
    """Round ``length`` up to whole vectors."""
    return -(-length // LANES) * LANES


def zeros(*shape: int) -> Singles:
    """Return float32 zeros with padded rows, placed so that no vector straddles two cache lines."""
    shape = (*shape[:-1], padded(shape[-1]))
    memory = np.zeros(math.prod(shape) + LANES, np.float32)
    return np.ndarray(shape, np.float32, memory, -memory.ctypes.data % (4 * LANES))


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _MACHINE_VECTOR.as_pointer())


def _shuffled(builder: Any, vector: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(lanes))([*lanes]))


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _VECTOR:
        return value
    single = context.cast(builder, value, kind, types.float32)
    return _shuffled(builder, builder.insert_element(_MACHINE_VECTOR(None), single, _INDEX(0)), [0] * LANES)


def _load(_: Any, array: Any, start: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=4)

    return _VECTOR(types.float32[::1], types.intp), build


def _store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _pointer(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return types.none(types.float32[::1], types.intp, _VECTOR), build


def _repeated(_: Any, number: Any) -> Any:
    return _VECTOR(number), lambda context, builder, _, values: _as_vector(
        context, builder, number, values[0]
    )


def _total(_: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms = values[0]
        while half := terms.type.count // 2:
            terms = builder.fadd(*(_shuffled(builder, terms, range(at, at + half)) for at in (0, half)))
        return builder.extract_element(terms, _INDEX(0))

    return types.float32(_VECTOR), build


def _define(operation: Any, instruction: str) -> None:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = (
            _as_vector(context, builder, *each) for each in zip(signature.args, values, strict=True)
        )
        if instruction == ">":
            return builder.uitofp(builder.fcmp_ordered(">", left, right), _MACHINE_VECTOR)
        return getattr(builder, instruction)(left, right)

    type_callable(operation)(lambda _: lambda left, right: _VECTOR if _VECTOR in (left, right) else None)
    for kinds in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(operation, *kinds)(build)


for _operation, _instruction in (_INSTRUCTIONS | {operator.iadd: "fadd", operator.gt: ">"}).items():
    _define(_operation, _instruction)

load: Callable[[Singles, int], Vector] = intrinsic(_load)
"""``load(array, start)`` is ``array[start : start + LANES]``."""
store: Callable[[Singles, int, Vector], None] = intrinsic(_store)
"""``store(array, start, vector)`` is ``array[start : start + LANES] = vector``."""
repeated: Callable[[float], Vector] = intrinsic(_repeated)
"""A vector with the same number in every lane."""
total: Callable[[Vector], float] = intrinsic(_total)
"""The sum of a vector's lanes."""


@kernel
def dot(left: Singles, right: Singles, length: int) -> float:
    """Return the scalar product of two arrays, up to ``length`` rounded up to whole vectors."""
    sums = repeated(0.0)
    for start in range(0, length, LANES):
        sums += load(left, start) * load(right, start)
    return total(sums)


@kernel
def add_scaled(target: Singles, factor: float, source: Singles, length: int) -> None:
    """Add ``factor * source`` to ``target``, up to ``length`` rounded up to whole vectors."""
    for start in range(0, length, LANES):
        store(target, start, load(target, start) + factor * load(source, start))


@kernel
def clear(target: Singles) -> None:
    for start in range(0, len(target), LANES):
        store(target, start, repeated(0.0))
