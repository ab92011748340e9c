"""How this project compiles: plain functions over named tuples of arrays.

A ``kernel`` allocates nothing and counts no references, so handing it a tuple of arrays is free. It
checks no index either: values are validated in Python, before they reach one. Python enters compiled
code through ``Bound`` (on hot paths) or ``call`` (elsewhere).
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numba
from numba.extending import overload, register_jitable

from mooc_bandit_env.compiled.cache import BODY_MODULES, DiskCache, source_of
from mooc_bandit_env.compiled.pipeline import pipeline_options

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

_FOR_ENTRY, _FOR_INLINED = pipeline_options()
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INLINED = {**_OPTIONS, "forceinline": True, **_FOR_INLINED}
_implementations: dict[Callable[..., Any], dict[type, Callable[..., Any]]] = {}


def kernel(function: F) -> F:
    """Let compiled code call ``function``."""
    source_of(function.__module__)
    register_jitable(**_INLINED)(function)
    return function


def generic(function: F) -> F:
    """Declare a kernel whose body is chosen, when compiling, by the class of its first argument.

    A class that gives no body gets the one declared here, unless that only raises.
    """
    bodies = _implementations[function] = {}
    default = None if "NotImplementedError" in function.__code__.co_names else function

    def choose(*types: Any) -> Callable[..., Any] | None:
        return bodies.get(types[0].instance_class, default)

    overload(function, jit_options=_INLINED, strict=False)(choose)
    return function


def implements(declared: Callable[..., Any], state: type) -> Callable[[F], F]:
    """Make a function the body of the generic kernel ``declared`` for the named tuple ``state``."""

    def register(function: F) -> F:
        _implementations[declared][state] = function
        if function.__module__ != declared.__module__:  # That one is known from the caller's imports.
            BODY_MODULES[state].add(function.__module__)
        return kernel(function)

    return register


@functools.cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    if numba.config.DISABLE_JIT:
        raise ValueError("NUMBA_DISABLE_JIT is set, and these kernels run only compiled; unset it")
    dispatcher = numba.njit(**_OPTIONS, **_FOR_ENTRY)(function)
    if _cache_fits(dispatcher):
        dispatcher._cache = DiskCache(function)
    return dispatcher


def _cache_fits(dispatcher: Any) -> bool:
    """Whether Numba's own cache still has the two methods that ours replaces, with the same arguments."""
    methods = (
        getattr(getattr(dispatcher, "_cache", None), name, None)
        for name in ("load_overload", "save_overload")
    )
    return all(callable(method) and len(inspect.signature(method).parameters) == 2 for method in methods)


def _body(function: Callable[..., Any], args: tuple[Any, ...]) -> Callable[..., Any]:
    return (
        _implementations[function].get(type(args[0]), function) if function in _implementations else function
    )


def call(function: Callable[P, R], *args: P.args, **_: P.kwargs) -> R:
    """Run a kernel from Python, compiling it for these argument types if need be."""
    result: R = _dispatcher(_body(function, args))(*args)
    return result


class Bound:
    """A kernel with its leading arguments fixed. ``run(*rest)`` calls it with no dispatch on types.

    It compiles on first use. ``rest`` must hold Python numbers, of the same types on every call.
    """

    def __init__(self, function: Callable[..., Any], *args: Any) -> None:
        self._function, self._args = function, args

    def compile(self, *rest: float) -> None:
        """Compile now, for trailing arguments like ``rest``."""
        types = tuple(numba.typeof(value) for value in (*self._args, *rest))
        machine_code = _dispatcher(_body(self._function, self._args)).compile(types)
        self.run = functools.partial(machine_code, *self._args)  # type: ignore[method-assign]

    def run(self, *rest: float) -> Any:
        """Only the first call comes here; ``compile`` puts the machine code in this method's place."""
        self.compile(*rest)
        return self.run(*rest)

    def __reduce__(self) -> tuple[Any, ...]:
        return Bound, (self._function, *self._args)
