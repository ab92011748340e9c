"""Logs of who took which course and how it went, for ``fit``, ``replay`` and the recommender alike."""

from .estimates import Estimate, doubly_robust, is_far_from_one, mean_of, reward_of
from .features import feature_columns
from .log import Log, absent_rows, read_log
from .request import LogRequest
from .rewards import RewardScale, reward_scale
