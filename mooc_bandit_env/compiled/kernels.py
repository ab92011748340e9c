"""How this project compiles: plain functions over named tuples of arrays.

A function marked ``@kernel`` can be called from compiled code, and is inlined there. It may allocate nothing
and counts no references, so handing it a tuple of arrays is free. It checks no index either: values are
validated in Python, before they reach a kernel.

Python enters compiled code through ``call``, or through ``Bound`` where the cost of a call matters. Both
compile on first use and keep the machine code on disk. Under ``NUMBA_DISABLE_JIT=1`` both run the Python.
"""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload, register_jitable

from mooc_bandit_env.compiled.cache import DiskCache
from mooc_bandit_env.compiled.fingerprint import BODIES
from mooc_bandit_env.compiled.interpreted import interpret
from mooc_bandit_env.compiled.pipeline import EntryPipeline, InlinedPipeline

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
# Forced inlining makes rounds faster, and compiling no slower: see docs/performance.md.
_INLINED = {**_OPTIONS, "forceinline": True, "pipeline_class": InlinedPipeline}
_TYPES: dict[Any, Any] = {}


def kernel(function: F) -> F:
    """Let compiled code call ``function``."""
    register_jitable(**_INLINED)(function)
    return function


def generic(function: F) -> F:
    """Declare a kernel whose body depends on the class of its first argument, a named tuple.

    Each class gives its body with ``implements``. A class that gives none gets the body written here, unless
    that only raises ``NotImplementedError``. The choice is made while compiling, so it costs nothing later.
    """
    bodies: dict[type, Callable[..., Any]] = {}
    default = None if "NotImplementedError" in function.__code__.co_names else function

    def choose_body(*types: Any) -> Callable[..., Any] | None:
        return bodies.get(types[0].instance_class, default)

    @functools.wraps(function)
    def run_body(*args: Any) -> Any:
        return bodies.get(type(args[0]), function)(*args)

    declared = cast(F, run_body if numba.config.DISABLE_JIT else function)
    BODIES[declared] = bodies
    overload(declared, jit_options=_INLINED, strict=False)(choose_body)
    return declared


def implements(declared: Callable[..., Any], state: type) -> Callable[[F], F]:
    """Make a function the body of the generic kernel ``declared`` for the named tuple ``state``."""

    def register(function: F) -> F:
        is_new = function not in BODIES[declared].values()
        BODIES[declared][state] = function
        return kernel(function) if is_new else function

    return register


@functools.cache
def dispatcher_for(function: Callable[..., Any], **options: Any) -> Any:
    """The Numba dispatcher that compiles ``function`` and keeps it in our cache."""
    dispatcher = numba.njit(**_OPTIONS, pipeline_class=EntryPipeline, **options)(function)
    dispatcher._cache = DiskCache(function)
    return dispatcher


def type_of(value: Any) -> Any:
    """``numba.typeof``, remembered, since it takes milliseconds for a tuple of many arrays."""
    key = _layout(value)
    return _TYPES[key] if key in _TYPES else _TYPES.setdefault(key, numba.typeof(value))


def _layout(value: Any) -> Any:
    if type(value) is np.ndarray:
        return value.dtype, value.dtype.alignment, value.ndim, value.flags.num
    return (type(value), *map(_layout, value)) if isinstance(value, tuple) else numba.typeof(value)


def _body(function: Callable[..., Any], args: tuple[Any, ...]) -> Callable[..., Any]:
    return BODIES[function].get(type(args[0]), function) if function in BODIES else function


def call(function: Callable[P, R], *args: P.args, **_: P.kwargs) -> R:
    """Run a kernel from Python, compiling it for these argument types if need be."""
    if numba.config.DISABLE_JIT:
        return cast(R, interpret(function, *args))
    return cast(R, dispatcher_for(_body(function, args))(*args))


class Bound:
    """A kernel with its leading arguments fixed. ``run(*rest)`` calls it with no dispatch on types.

    It compiles on first use. The types of ``rest`` are not checked again, so they must be the same on
    every call: Python numbers, callbacks, or arrays of one type and layout.
    """

    def __init__(self, function: Callable[..., Any], *args: Any) -> None:
        self._function, self._args = function, args

    def compile(self, *rest: Any) -> None:
        """Compile now, for trailing arguments like ``rest``."""
        if numba.config.DISABLE_JIT:
            self.run = functools.partial(interpret, self._function, *self._args)  # type: ignore[method-assign]
            return
        types = tuple(map(type_of, (*self._args, *rest)))
        machine_code = dispatcher_for(_body(self._function, self._args)).compile(types)
        self.run = functools.partial(machine_code, *self._args)  # type: ignore[method-assign]

    def run(self, *rest: Any) -> Any:
        """Only the first call comes here; ``compile`` puts the machine code in this method's place."""
        self.compile(*rest)
        return self.run(*rest)

    def __reduce__(self) -> tuple[Any, ...]:
        return Bound, (self._function, *self._args)
