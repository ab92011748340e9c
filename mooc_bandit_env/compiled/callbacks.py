"""Lets one piece of compiled code call another that was compiled separately.

A kernel (a function that Numba compiles) is normally inlined into its caller, so a loop over an agent and a
world would be compiled again for each pair of them. Handed a ``Callback``, the loop knows only a memory
address and a signature. The loop is then compiled once for each world, and the kernel behind the callback
once for each agent.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import NativeValue, intrinsic, lower_builtin, models, register_model, typeof_impl, unbox

from mooc_bandit_env.compiled.kernels import call, dispatcher_for, type_of

_WORD = ir.IntType(64)


class Callback:
    """A kernel with its leading arguments fixed, which another kernel can be given and can call.

    Args:
        function: The kernel.
        signature: The Numba signature of a call, without the fixed arguments: ``int64(float32[::1])``.
        *args: The fixed arguments: numbers, arrays, callbacks, or tuples of those. They are not copied, so
            the kernel's writes reach the arrays.
    """

    def __init__(self, function: Callable[..., Any], signature: Any, *args: Any) -> None:
        self._function, self.signature, self._args = function, signature, args

    def __call__(self, *rest: Any) -> Any:
        return call(self._function, *self._args, *rest)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle without the cached address, which is valid only for this object."""
        return Callback, (self._function, self.signature, *self._args)

    @functools.cached_property
    def address(self) -> int:
        """The address of a uint64 array: the function's pointer, then the fixed arguments. It compiles."""
        dispatcher = dispatcher_for(_entry_point(self._function), no_cpython_wrapper=True)
        arguments = _PackedType(type_of(self._args)), types.Tuple(self.signature.args)
        dispatcher.compile(self.signature.return_type(*arguments))
        compiled = dispatcher.overloads[arguments]
        machine_code = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        self._words = np.array([machine_code, *_pack(self._args)], np.uint64)
        return self._words.ctypes.data

    def compile(self) -> None:
        """Compile now, and not when the callback is first passed to compiled code."""
        if not numba.config.DISABLE_JIT:
            self.address  # noqa: B018


@functools.cache
def _entry_point(function: Callable[..., Any]) -> Callable[..., Any]:
    def entry_point(packed: Any, rest: Any) -> Any:
        return function(*(_unpack(packed) + rest))

    entry_point.__module__, entry_point.__qualname__ = function.__module__, f"{function.__name__}_callback"
    return entry_point


def _pack(value: Any) -> Iterator[int]:
    """Flatten a value into 64-bit words. ``_load`` reverses this."""
    if isinstance(value, tuple):
        for part in value:
            yield from _pack(part)
    elif isinstance(value, np.ndarray):
        yield from (value.ctypes.data, *value.shape, *(stride % 2**64 for stride in value.strides))
    else:
        scalar = np.array(value.address if isinstance(value, Callback) else value)
        yield np.frombuffer(scalar.tobytes().ljust(8, b"\0"), np.uint64).item()


def _load(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """Emit the code that reads a value of the Numba type ``kind``. ``words`` yields pointers to its words."""
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_load(context, builder, part, words) for part in kind])
    if not isinstance(kind, types.Array):
        pointer = builder.bitcast(next(words), context.get_data_type(kind).as_pointer())
        return context.unpack_value(builder, kind, pointer)
    array = context.make_array(kind)(context, builder)
    data = builder.inttoptr(builder.load(next(words)), array.data.type)
    shape, strides = ([builder.load(next(words)) for _ in range(kind.ndim)] for _ in range(2))
    itemsize = _WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=itemsize, meminfo=None)
    return array._getvalue()


class _PackedType(types.Type):  # type: ignore[misc]
    """A callback's address as the callee sees it: followed by arguments of the tuple type ``dtype``."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Packed({dtype})")

    @property
    def key(self) -> Any:
        return self.dtype


class _CallbackType(types.Callable):  # type: ignore[misc]
    """A callback's address as the caller sees it, which says nothing of the fixed arguments."""

    def __init__(self, signature: Any) -> None:
        self.signature = signature
        super().__init__(f"Callback({signature})")

    def get_call_type(self, context: Any, args: Any, keywords: Any) -> Any:
        fits = not keywords and context.resolve_overload(self, [self.signature], args, {})
        return self.signature.replace(recvr=self) if fits else None

    def get_call_signatures(self) -> Any:
        return [self.signature], False

    def get_impl_key(self, signature: Any) -> Any:
        return _CallbackType


def _type_unpack(_: Any, packed: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = builder.bitcast(values[0], _WORD.as_pointer())
        words = (builder.gep(start, [_WORD(index)]) for index in range(1, 2**31))
        return _load(context, builder, packed.dtype, words)

    return packed.dtype(packed), build


def _emit_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Call by Numba's own convention, so that an exception in the callee reaches Python."""
    address, rest = values[0], types.Tuple(signature.args[1:])
    result, arguments = signature.return_type, (signature.args[0], rest)
    pointer = context.call_conv.get_function_type(result, arguments).as_pointer()
    callee = builder.load(builder.bitcast(address, pointer.as_pointer()))
    given = address, context.make_tuple(builder, rest, values[1:])
    status, value = context.call_conv.call_function(builder, callee, result, arguments, given)
    with builder.if_then(status.is_error, likely=False):
        context.call_conv.return_status_propagate(builder, status)
    return value


def _emit_unbox(kind: Any, callback: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(callback, "address")
    native = c.builder.alloca(c.pyapi.voidptr)
    with c.builder.if_then(c.builder.icmp_unsigned("!=", address, address.type(None))):
        c.builder.store(c.pyapi.long_as_voidptr(address), native)
        c.pyapi.decref(address)
    return NativeValue(c.builder.load(native), is_error=c.pyapi.c_api_error())


_unpack = intrinsic(_type_unpack)
for _kind in (_PackedType, _CallbackType):
    register_model(_kind)(models.OpaqueModel)
typeof_impl.register(Callback)(lambda callback, _: _CallbackType(callback.signature))
lower_builtin(_CallbackType, _CallbackType, types.VarArg(types.Any))(_emit_call)
unbox(_CallbackType)(_emit_unbox)
