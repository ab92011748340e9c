"""Studies of agents on the course environment: run them, keep them, and read them back.

``run`` plays a study and writes its report, ``load_results`` opens a folder of results, and both return
``Results``.
"""

from typing import Any

import lazy_loader

_find, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    # The version is fetched late, since that loads NumPy, and ``fit`` must set its threads before then.
    return __import__("mooc_bandit_env").__version__ if name == "__version__" else _find(name)
