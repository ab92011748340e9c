"""Default settings: smooth rules through the optima found for ``experiments/tuning/defaults.toml``."""

import math
from typing import Any

from mooc_agents.base import Problem

_FEWEST_ROUNDS_A_CELL = 100
_MOST_DEFAULT_CELLS = 2**20


def _relative(horizon: int) -> float:
    """The horizon against 10^5 rounds, held to the range in which the rules were tried."""
    return min(max(horizon, 10**3), 10**7) / 10**5


def _extra_noise(problem: Problem) -> float:
    """The variance of rewards beyond that of the default world."""
    return max(problem.noise_variance - 0.001, 0.0)


def rht(problem: Problem, horizon: int) -> dict[str, Any]:
    dim, noise = problem.context_dim, _extra_noise(problem)
    worth = horizon / (1 + 40 * noise)
    # The cost of a cell's width and that of learning in each cell balance at a power 1 / (d_X + 2).
    balanced = round((worth / 130) ** (1 / (dim + 2)))
    affordable = int(min(worth / _FEWEST_ROUNDS_A_CELL, _MOST_DEFAULT_CELLS) ** (1 / dim))
    k2 = 0.003 / math.sqrt(_relative(horizon)) + 0.7 * noise
    return {"k1": 1.0, "m": 0.6, "k2": k2, "n_slices": max(1, min(balanced, affordable))}


def unit_depth(problem: Problem, horizon: int, n_slices: int) -> int:
    """The platforms' depth; without platforms, about as many units as each gets rounds in a cell."""
    if problem.catalog.unit_names:
        return (len(problem.catalog.unit_names) - 1).bit_length()
    return max(0, int(math.log2(horizon) - problem.context_dim * math.log2(n_slices)) // 2)


def hct(problem: Problem) -> dict[str, Any]:
    c = 0.06 / _relative(problem.horizon) ** 0.2 + 0.25 * math.sqrt(_extra_noise(problem))
    return {"nu": 0.5, "rho": 0.8, "c": c}


def acr(problem: Problem) -> dict[str, Any]:
    return {"A": 0.0005 + 0.1 * _extra_noise(problem), "radius": 0.6 / _relative(problem.horizon) ** 0.125}
