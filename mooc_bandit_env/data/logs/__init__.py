"""Logs of who took which course and how it went: reading them, and fitting a world to them."""

from typing import TYPE_CHECKING

from mooc_bandit_env.lazy import lazy_names

if TYPE_CHECKING:
    from .assessment import Assessment, assess
    from .estimates import Estimate, doubly_robust, is_far_from_one, mean_of, reward_of
    from .fitting import Fit, fit_log, world_of
    from .log import Log, read_log
    from .outcomes import RewardScale, noise_of
    from .request import LogRequest, with_preset
else:
    __getattr__, __dir__, __all__ = lazy_names(__name__)
