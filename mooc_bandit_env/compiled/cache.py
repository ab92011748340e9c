"""Machine code kept on disk between processes.

Numba's own cache misses an edited callee in another file, fails where no folder is writable, crashes
on a damaged file, and lets two processes claim one file for different signatures. This one keeps a
checksummed file for each function and signature, and compiles afresh whenever that file will not do.
It reaches below Numba's public interface, so where a release of Numba does not fit, nothing is cached.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs

from mooc_bandit_env.lazy import homes_of, imports_in

BODY_MODULES: defaultdict[type, set[str]] = defaultdict(set)
"""For each named tuple, the modules that hold its bodies of generic kernels."""


ON_COMPILING: list[Callable[[], None]] = []
"""Each is called before a kernel is compiled, so that a command can say why it keeps the user waiting."""


class DiskCache:
    """What a Numba dispatcher asks of its cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @property
    def cache_path(self) -> Path:
        chosen = os.environ.get("NUMBA_CACHE_DIR")
        return Path(chosen) / "mooc-bandit" if chosen else platformdirs.user_cache_path("mooc-bandit")

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            from numba.core.compiler import CompileResult

            context.refresh()
            stored = self._file(signature, context.codegen()).read_bytes()
            seal, payload = stored[:32], stored[32:]
            if seal == self._seal(signature, payload):
                return CompileResult._rebuild(context, *pickle.loads(payload))
        for listener in ON_COMPILING:
            listener()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            from numba.core.serialize import dumps

            if not result.library.has_dynamic_globals:
                payload = dumps(result._reduce())
                self.cache_path.mkdir(parents=True, exist_ok=True)
                # A write that is cut short, or crosses another, breaks the seal and so does no harm.
                self._file(signature, result.codegen).write_bytes(self._seal(signature, payload) + payload)

    def _file(self, signature: Any, codegen: Any) -> Path:
        function = self._function
        versions = sys.version, numba.__version__, np.__version__, numba.config.BOUNDSCHECK
        identity = repr((function.__module__, str(signature), codegen.magic_tuple(), versions))
        return self.cache_path / f"{function.__name__}-{hashlib.sha256(identity.encode()).hexdigest()[:24]}"

    def _seal(self, signature: Any, payload: bytes) -> bytes:
        """A digest of the machine code and of every source file that can have gone into it."""
        digest = hashlib.sha256(payload)
        for module in sorted(_with_imports({self._function.__module__, *_state_modules(signature)})):
            digest.update(source_of(module))
        return digest.digest()


def _state_modules(types: Iterable[Any]) -> Iterator[str]:
    """The modules that define the named tuples among ``types``, or their generic kernels' bodies."""
    for numba_type in types:
        if isinstance(numba_type, numba.types.BaseNamedTuple):
            yield numba_type.instance_class.__module__
            yield from BODY_MODULES[numba_type.instance_class]
            yield from _state_modules(numba_type.types)


def _with_imports(modules: set[str]) -> set[str]:
    pending = list(modules)
    while pending:
        for imported in _kernel_imports(pending.pop()) - modules:
            modules.add(imported)
            pending.append(imported)
    return modules


@functools.cache
def _kernel_imports(module: str) -> frozenset[str]:
    """The modules of this project that ``module`` imports and that take part in compiling."""
    names = set()
    for origin, member in imports_in(source_of(module).decode()):
        if origin.startswith("mooc_"):
            is_folder = hasattr(sys.modules.get(origin), "__path__")
            names |= {homes_of(origin).get(member, origin) if is_folder else origin, f"{origin}.{member}"}
    return frozenset(name for name in names if b"mooc_bandit_env.compiled" in source_of(name))


@functools.cache
def source_of(module: str) -> bytes:
    """A module's text as first read. Ask at import, so that a later edit cannot seal older code."""
    path = getattr(sys.modules.get(module), "__file__", None)
    return Path(path).read_bytes() if path else b""
