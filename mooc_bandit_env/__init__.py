"""Contextual bandits over a huge, growing course catalogue. Importing this registers the environments."""

import importlib
from typing import TYPE_CHECKING, Any

from mooc_bandit_env._registration import register_all

if TYPE_CHECKING:
    from mooc_bandit_env._catalog.view import Catalog
    from mooc_bandit_env._env import MOOCCourseEnv

__all__ = ["Catalog", "MOOCCourseEnv"]
_HOMES = {"Catalog": "_catalog.view", "MOOCCourseEnv": "_env"}

register_all()


def __getattr__(name: str) -> Any:
    # Numba loads only when an environment is wanted.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
