"""Machine code kept on disk between processes.

Numba's own cache misses an edited callee in another file, fails where no folder is writable, crashes
on a damaged file, and lets two processes claim one file for different signatures. This one keeps a
checksummed file for each function and signature, and compiles afresh whenever that file will not do.
"""

import contextlib
import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numba.cpython.hashing  # With `rtsys`, it defines all the symbols that stored code may need.
import numpy as np
import platformdirs
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from mooc_bandit_env.compiled.fingerprint import fingerprint, tuple_classes

_COMPILER_SOURCE = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("[!.]*.py")))
"""This folder decides how kernels are compiled, so an edit here outdates every entry."""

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
            # First, so that the kernels are recorded as they are now even if there is no file yet.
            fingerprint(self._function, _argument_types(signature))
            rtsys.initialize(context)  # Numba's `context.refresh()` also loads the whole compiler.
            stored = self._file(signature, context.codegen()).read_bytes()
            checksum, payload = stored[:32], stored[32:]
            if checksum == self._checksum(signature, payload):
                result = CompileResult._rebuild(context, *pickle.loads(payload))
                # A class from a script or a notebook is unpickled as a copy, which no argument would match.
                return result._replace(signature=result.signature.replace(args=_argument_types(signature)))
        for listener in ON_COMPILING:
            listener()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            if not result.library.has_dynamic_globals:
                payload = dumps(result._reduce())
                self.cache_path.mkdir(parents=True, exist_ok=True)
                # A write that is cut short, or crosses another, fails the checksum and so does no harm.
                stored = self._checksum(signature, payload) + payload
                self._file(signature, result.codegen).write_bytes(stored)

    def _file(self, signature: Any, codegen: Any) -> Path:
        function, arguments = self._function, _argument_types(signature)
        versions = sys.version, numba.__version__, np.__version__, numba.config.BOUNDSCHECK
        # A signature names a tuple's class without its module, and a copied agent keeps the class's name.
        modules = [each.__module__ for each in (function, *tuple_classes(arguments))]
        identity = repr((modules, str(signature), codegen.magic_tuple(), versions)).encode()
        name = function.__qualname__.rpartition(".")[2].strip("<>")
        return self.cache_path / f"{name}-{hashlib.sha256(identity).hexdigest()[:24]}"

    def _checksum(self, signature: Any, payload: bytes) -> bytes:
        """A digest of the machine code and of all the Python that went into it."""
        source = fingerprint(self._function, _argument_types(signature))
        return hashlib.sha256(_COMPILER_SOURCE + source + payload).digest()


def _argument_types(signature: Any) -> Any:
    """Numba passes either a whole signature or only its arguments."""
    return getattr(signature, "args", signature)
