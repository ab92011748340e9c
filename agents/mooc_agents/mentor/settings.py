"""Mentor's settings. Those with a range to search have the defaults that its search script returns."""

from dataclasses import dataclass
from typing import Any

from mooc_agents.base import Settings, integer, real


def _searched(
    meaning: str, default: float, search: tuple[float, float], low: float = 1e-4, high: float = 1e3
) -> Any:
    return real(meaning, low, high, default=default, search=search)


@dataclass(frozen=True)
class MentorSettings(Settings):
    megabytes: float = real("the cap on its memory; 64, or twice the least that it needs", 0, ends="(]")
    trees: int = integer("the boosted trees of each course; 0 for none", 0, 1024, default=64)
    centres: int = integer("the most rounds in a course's Gaussian process; 0 for none", 0, 2048, default=512)
    replays: int = integer("the past rounds that the network learns from in a round", 0, 1000, default=8)

    exploration: float = _searched("the weight of a course's exploration bonus", 0.84, (0.3, 3.0), low=0)
    spread: float = _searched("Thompson sampling's noise, in posterior deviations", 0.49, (0.1, 1.5), low=0)
    advisor_bonus: float = _searched("Advisor's first bonus; 0 for no Advisor", 1.9, (0.5, 10.0), low=0)
    shared_variance: float = _searched("the prior variance of weights that courses share", 0.67, (0.05, 5.0))
    bias_variance: float = _searched("the prior variance of a course's own bias", 2.8, (0.3, 10.0))
    slope_variance: float = _searched("the prior variance of a course's own slopes", 5.0, (0.5, 30.0))
    network_rate: float = _searched("the network's step size; 0 for no network", 1.1, (0.2, 3.0), low=0)
    network_decay: float = _searched("the network's weight decay", 0.063, (0.01, 3.0))
    length_scale: float = _searched("the length scale of the Gaussian processes' kernel", 0.95, (0.5, 3.0))
    kernel_noise: float = _searched("the variance of rewards in the Gaussian processes", 0.16, (0.02, 0.5))
    learning_rate: float = _searched("the weight of each tree", 0.17, (0.05, 0.5), high=1)
    leaf_penalty: float = _searched("the ridge penalty of a leaf, over the squared error", 13.0, (2.0, 100.0))
    stacking_penalty: float = _searched("how firmly the models start as equals", 4.7, (0.1, 10.0), high=1e9)
