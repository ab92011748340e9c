"""Studies of agents on the course environment: run them, keep them, and read them back.

``run`` plays a study and writes its report, ``load_results`` opens a folder of results, and both return
``Results``.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .cli.api import run
    from .running import Results, load_results

__all__ = ["Results", "load_results", "run"]

_HOMES = {"Results": "running", "load_results": "running", "run": "cli.api"}


def __getattr__(name: str) -> Any:
    # Not through ``mooc_bandit_env.lazy``: that loads NumPy, and ``fit`` must set its threads before then.
    if name == "__version__":
        return importlib.import_module("mooc_bandit_env").__version__
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
