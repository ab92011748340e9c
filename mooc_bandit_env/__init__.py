"""Contextual bandits over a huge, growing course catalogue. Importing this registers the environments."""

from typing import TYPE_CHECKING

from mooc_bandit_env.envs import register_all
from mooc_bandit_env.lazy import lazy_names

if TYPE_CHECKING:
    from .catalog import Catalog, Region
    from .envs import MOOCCourseEnv

__version__ = "0.2.0"
__all__ = ["Catalog", "MOOCCourseEnv", "Region"]
__getattr__, __dir__, _ = lazy_names(__name__)
register_all()
