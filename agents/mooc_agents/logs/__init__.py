"""Logs of who took which course and how it went, for ``fit``, ``replay`` and the recommender alike."""

from .estimates import Estimate, doubly_robust, is_far_from_one, mean_of, reward_of, widened
from .features import PRIVATE_WORDS, feature_columns
from .log import Log, absent_rows, read_log
from .repeats import Mask, Rows, hashed, row_hashes
from .overlaps import digest, in_shared_runs, is_telling, known_logs, overlaps, with_known_stamps
from .request import LogRequest
from .stamps import text_hashes
from .rewards import WIDEN, RewardScale, reward_scale
