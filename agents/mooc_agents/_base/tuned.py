"""Default settings."""

import math
from typing import Any

from mooc_agents._base.problem import Problem


def rht(problem: Problem, horizon: int) -> dict[str, Any]:
    n_slices = max(1, round((horizon / 3000) ** (1 / (problem.context_dim + 1))))
    return {"k1": 0.3, "m": 0.8, "k2": 0.005, "n_slices": n_slices}


def unit_depth(problem: Problem, horizon: int, n_slices: int) -> int:
    if problem.catalog.unit_names:
        return (len(problem.catalog.unit_names) - 1).bit_length()
    return max(0, int(math.log2(horizon) - problem.context_dim * math.log2(n_slices)) // 2)


def hct(problem: Problem) -> dict[str, Any]:
    return {"nu": 1.0, "rho": 0.8, "c": 0.03}


def acr(problem: Problem) -> dict[str, Any]:
    return {"A": 0.0003, "radius": 0.5}
