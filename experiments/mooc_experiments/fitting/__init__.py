"""Fitting a world to a log, and judging what there is to gain from personalising."""

from .assessment import Assessment, assess
from .encoded_log import EncodedLog, encode_log
from .fitting import Fit, fit_log, noise_of, population_of, world_of
from .presets import with_preset
