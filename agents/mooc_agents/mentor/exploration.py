"""The bonus that is added to a course's estimate in choosing, for what is unknown about that course alone."""

import math

from mooc_agents.mentor.logistic import dispersion
from mooc_bandit_env.compiled import Record, kernel


@kernel
def bonus(
    seen: tuple[float, float, float], courses: int, bias_variance: float, settings: Record, summary: Record
) -> float:
    """Return a multiple of the standard error of a course's mean reward.

    As in MOSS (Audibert and Bubeck, 2009), the multiple is small once a course has had its share of plays.
    As in KL-UCB, the error is small for a course that has never paid, so one success is soon followed up.

    ``seen`` holds the course's plays, the number of its rewards, and their sum.
    """
    plays, rewards, earned = seen
    neglect = math.log(1.0 + (summary.plays + 1.0) / courses / (plays + 1.0))
    mean = (earned + neglect) / (rewards + 2.0 * neglect)
    slope = mean * (1.0 - mean)
    precision = plays / (dispersion(summary) * slope) + 1.0 / (bias_variance * slope * slope)
    return float(settings.exploration * math.sqrt(neglect / precision))
