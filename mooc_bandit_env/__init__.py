"""Contextual bandits over a huge, growing course catalogue. Importing this registers the environments."""

from typing import TYPE_CHECKING

from mooc_bandit_env._lazy import lazy_names
from mooc_bandit_env._registration import register_all

if TYPE_CHECKING:
    from mooc_bandit_env._catalog.view import Catalog
    from mooc_bandit_env._env import MOOCCourseEnv

__all__ = ["Catalog", "MOOCCourseEnv"]
_HOMES = {"Catalog": "_catalog.view", "MOOCCourseEnv": "_env"}

__getattr__, __dir__ = lazy_names(__name__, _HOMES)

register_all()
