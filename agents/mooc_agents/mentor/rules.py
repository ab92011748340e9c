"""Mentor's twelve tuned constants: one set for every problem, from ``experiments/tuning/mentor.py``."""

from typing import NamedTuple


class Rules(NamedTuple):
    replays: float = 12.0
    """Remembered rounds that the better network learns from again, each round. More costs time."""
    window: float = 1700.0
    """The rounds of gradients that the quick network's step sizes remember, so that it keeps learning.

    The steady network remembers ten times as many.
    """

    # The quick network is for rewards that the student all but decides, the steady one for noisy rewards.
    quick_rate: float = 0.065
    """This and the next are step sizes of the students' side."""
    steady_rate: float = 0.029
    quick_own_rate: float = 0.24
    """This and the next are step sizes of a course's own weights, which see only that course's rounds."""
    steady_own_rate: float = 0.018
    quick_decay: float = 0.087
    """This and the next are precisions of the weights' prior, which keeps noise from being learnt."""
    steady_decay: float = 6.6
    course_rate: float = 0.19
    """The step size of the course features' side, in both networks."""

    optimism: float = 0.67
    """Standard errors of a course's own mean that are added to it, so that bad luck does not bury it."""
    boldness: float = 0.47
    """The spread of sampled tastes, over that of the belief. It leads to kinds of course not yet tried."""
    patience: float = 2.4
    """Advisor's bonus, times the root of its plays: it needs plays of its own before it is good."""
