"""Users' files: ``reading`` types columns, ``features`` scales them, and ``logs`` fits worlds to them."""

from typing import TYPE_CHECKING

from mooc_bandit_env.lazy import lazy_names

if TYPE_CHECKING:
    from .fitted_world import FittedWorld, check_destination, load_world, save_world
else:
    __getattr__, __dir__, __all__ = lazy_names(__name__)
