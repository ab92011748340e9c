"""The Gymnasium faces of a world: box and discrete actions, vector copies, rendering and the ids."""

from typing import TYPE_CHECKING

from mooc_bandit_env.lazy import lazy_names

if TYPE_CHECKING:
    from .box import MOOCCourseEnv, simulator_of
    from .registration import register_all
else:
    __getattr__, __dir__, __all__ = lazy_names(__name__)
