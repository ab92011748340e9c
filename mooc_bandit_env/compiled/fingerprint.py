"""A digest of all the Python that goes into a piece of machine code, by which the cache knows a stale entry.

It is taken from the live objects and not from files: the bytecode of a function, of every function that it
can call, and the value of every constant that they read. So it does not matter what a package is called or
how it imports, and a kernel may be defined in a notebook. An edit to a comment, a docstring or a function
that is not compiled changes nothing.
"""

import enum
import functools
import hashlib
from collections.abc import Callable, Iterable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.typing.templates import builtin_registry

BODIES: dict[Callable[..., Any], dict[type, Callable[..., Any]]] = {}
"""For each generic kernel, its body for each named tuple that implements it."""

_LIBRARIES = ("builtins", "llvmlite", "math", "numba", "numpy")
"""Their code is not followed. The cache tells their releases apart by number."""


def fingerprint(function: Callable[..., Any], argument_types: Iterable[Any]) -> bytes:
    """The digest for ``function`` compiled with these Numba types."""
    digest, seen = hashlib.sha256(), dict[Any, None]()
    pending: list[Any] = [function, *tuple_classes(argument_types)]
    while pending:
        if (item := pending.pop()) not in seen:
            seen[item] = None
            own_digest, used = _describe(item)
            digest.update(own_digest)
            pending += used
        if not pending:  # The bodies that generic kernels have for the named tuples met so far.
            bodies = (BODIES[generic].get(each) for generic in seen if generic in BODIES for each in seen)
            pending = [body for body in bodies if body and body not in seen]
    return digest.digest()


def tuple_classes(numba_types: Iterable[Any]) -> Iterator[type]:
    """The classes of the named tuples among Numba types, at any depth."""
    for kind in numba_types:
        if isinstance(kind, numba.types.BaseNamedTuple):
            yield kind.instance_class
        if isinstance(kind, numba.types.BaseTuple):
            yield from tuple_classes(kind)
        elif hasattr(kind, "dtype"):
            yield from tuple_classes([kind.dtype])


@functools.cache
def _describe(item: Any) -> tuple[bytes, list[Any]]:
    """The digest of one function or class, and the functions and classes that it uses.

    The answer is kept because Numba, too, keeps a kernel as it first found it. A constant that is changed
    afterwards must not be recorded as part of the earlier code.
    """
    used: list[Any] = []
    if isinstance(item, type):
        members = [(member.name, member.value) for member in item] if issubclass(item, enum.Enum) else None
        parts = [members, getattr(item, "_fields", None), getattr(item, "_field_defaults", None)]
        names = []
    else:
        names = _names_in(item.__code__)
        parts = [
            _without_docstring(item),
            item.__defaults__,
            item.__kwdefaults__,
            [cell.cell_contents for cell in item.__closure__ or ()],
            {name: item.__globals__[name] for name in names if name in item.__globals__},
            _overloads_of(item),
        ]
    text = _spell([item.__module__, item.__qualname__, parts], names, used)
    return hashlib.sha256(text.encode()).digest(), used


def _spell(value: Any, names: list[str], used: list[Any]) -> str:
    """``value`` as text that is the same in every process.

    Of a module, only the attributes in ``names`` count. Functions and classes are appended to ``used``.
    """
    spell = functools.partial(_spell, names=names, used=used)
    if isinstance(value, FunctionType | type):
        used += [] if _is_from_library(value.__module__) else [value]
        return f"{value.__module__}.{value.__qualname__}"
    if isinstance(value, ModuleType):
        own = [] if _is_from_library(value.__name__) else [name for name in names if hasattr(value, name)]
        others = [name for name in names if name not in own]  # Or modules that import each other never end.
        return value.__name__ + _spell({name: getattr(value, name) for name in own}, others, used)
    if isinstance(value, CodeType):
        return spell([value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_argcount])
    if isinstance(value, np.ndarray | np.generic):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, dict):
        return spell(list(value.items()))
    if isinstance(value, set | frozenset):
        return spell(sorted(value, key=repr))
    if isinstance(value, tuple | list | enum.Enum):
        parts = [value.name] if isinstance(value, enum.Enum) else value
        return f"{spell(type(value))}({','.join(map(spell, parts))})"
    if hasattr(value, "__wrapped__"):  # What `numba.njit`, `vectorize` or `intrinsic` has made of a function.
        return spell([value.__wrapped__, getattr(value, "targetoptions", None)])
    # An object that prints as its address never matches, which costs a compile and is never wrong.
    return repr(value)


def _is_from_library(module: str | None) -> bool:
    return str(module).partition(".")[0] in _LIBRARIES


def _names_in(code: CodeType) -> list[str]:
    """The names of the globals and attributes that a function reads, those of inner functions included."""
    inner = [name for each in code.co_consts if isinstance(each, CodeType) for name in _names_in(each)]
    return [*code.co_names, *inner]


def _without_docstring(function: FunctionType) -> CodeType:
    code = function.__code__
    return code.replace(co_consts=("", *code.co_consts[1:])) if function.__doc__ else code


def _overloads_of(function: FunctionType) -> list[Any]:
    """What ``numba.extending.overload`` compiles in a function's place."""
    if function in BODIES:
        return []
    registered = [kind for value, kind in builtin_registry.globals if value is function]
    return [getattr(template, "_overload_func", None) for kind in registered for template in kind.templates]
