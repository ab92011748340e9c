"""Logs of who took which course and how it went: reading them, and fitting a world to them."""

from .assessment import Assessment, assess
from .estimates import Estimate, mean_of, reward_of
from .fitting import Fit, fit_log, world_of
from .log import Log, read_log
from .outcomes import noise_of
from .request import LogRequest, with_preset
