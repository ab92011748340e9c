"""Values given from Python, such as a reward function or a class written in a notebook."""

import hashlib
import sys
import types
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from mooc_experiments.studies.user_modules import OUR_PACKAGES, is_installed

# Members that Python adds to a class, and that say nothing of what the class does.
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl", "__dataclass_fields__"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__"),
}
_WRITTEN_IN_PYTHON = 1 << 9  # Py_TPFLAGS_HEAPTYPE


def fingerprint(value: Any) -> str:
    """A digest that is the same in every process, and changes with the code and data that ``value`` reaches.

    Pickles will not do: they hold a function by its name only, and differ from one process to the next.
    """
    return hashlib.sha256(repr(_Outline().of(value)).encode()).hexdigest()


def pack(value: Any, reaching: Any) -> bytes:
    """A pickle of ``value`` that carries the code of the user's functions and classes in ``reaching``."""
    outline = _Outline()
    outline.of(reaching)
    names = outline.user_modules - cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in names]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(value))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


class _Outline:
    """Reduces any value to nested lists of plain ones, and notes the user's modules on the way."""

    def __init__(self) -> None:
        self.user_modules: set[str] = set()
        self._met: dict[int, tuple[int, Any]] = {}

    def of(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return value
        if type(value) in (list, tuple):
            return [self.of(item) for item in value]
        if type(value) in (set, frozenset):
            return sorted(repr(self.of(item)) for item in value)
        if id(value) in self._met:
            return ["again", self._met[id(value)][0]]
        self._met[id(value)] = (len(self._met), value)  # Held, so that its id is not used again.
        try:
            return self._compound(value)
        except Exception:  # What cannot be looked into must never match an earlier run.
            return uuid.uuid4().hex

    def _compound(self, value: Any) -> Any:
        if type(value) in (dict, types.MappingProxyType):
            return ["dict", self.of(list(value.items()))]
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if isinstance(value, types.ModuleType):
            return self._module(value)
        if isinstance(value, type | types.FunctionType):
            return self._definition(value)
        if isinstance(value, types.CodeType):
            return [value.co_code, value.co_names, value.co_varnames, self.of(value.co_consts)]
        if isinstance(value, property):
            return self.of([value.fget, value.fset])
        if callable(value) or isinstance(value, classmethod):
            wrapped = None if isinstance(value, types.MethodType) else getattr(value, "__wrapped__", None)
            if wrapped is not None:
                return [type(value).__name__, self.of(wrapped)]
        return self._state(value)

    def _state(self, value: Any) -> Any:
        reduced = value.__reduce__() if isinstance(value, np.ufunc) else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return [getattr(value, "__module__", None), reduced]
        return self.of([list(part) if isinstance(part, Iterator) else part for part in reduced])

    def _module(self, module: types.ModuleType) -> Any:
        if not self._is_users(module.__name__):
            return module.__name__
        return [module.__name__, Path(str(module.__file__)).read_bytes()]

    def _definition(self, value: Any) -> Any:
        compiled = isinstance(value, type) and not value.__flags__ & _WRITTEN_IN_PYTHON
        if compiled or (not self._is_users(value.__module__) and _importable(value)):
            return [value.__module__, value.__qualname__]
        if isinstance(value, type):
            members = sorted(item for item in vars(value).items() if item[0] not in _BOOKKEEPING)
            return self.of([value.__name__, value.__bases__, members])
        used = _globals_used(value.__code__, value.__globals__)
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        return self.of([value.__code__, value.__defaults__, value.__kwdefaults__, closure, used, vars(value)])

    def _is_users(self, name: str) -> bool:
        path = getattr(sys.modules.get(name), "__file__", None)
        if name == "__main__":
            return True
        if path is None or name.partition(".")[0] in OUR_PACKAGES or is_installed(path):
            return False
        self.user_modules.add(name)
        return True


def _importable(definition: Any) -> bool:
    found: Any = sys.modules.get(definition.__module__)
    for part in definition.__qualname__.split("."):
        found = getattr(found, part, None)
    return found is definition


def _globals_used(code: types.CodeType, namespace: Mapping[str, Any]) -> list[tuple[str, Any]]:
    used = [(name, namespace[name]) for name in code.co_names if name in namespace]
    inner = (constant for constant in code.co_consts if isinstance(constant, types.CodeType))
    return used + [pair for constant in inner for pair in _globals_used(constant, namespace)]
