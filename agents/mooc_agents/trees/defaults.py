"""Default settings: smooth rules through the best that ``experiments/tuning`` found on tuning worlds."""

import math
from typing import Any

from mooc_agents.base import Problem
from mooc_bandit_env.catalog import Lattice, state_of

_FEWEST_ROUNDS_A_CELL = 100
_MOST_SLICED_FEATURES = 4
_MOST_SLICED_CELLS, _MOST_LEARNT_CELLS = 2**20, 2**10


def _relative(horizon: int) -> float:
    """The horizon against 10^5 rounds, held to the range in which the rules were tried."""
    return min(max(horizon, 10**3), 10**7) / 10**5


def _extra_noise(problem: Problem) -> float:
    """The variance of rewards beyond that of the default world."""
    return max(problem.noise_variance - 0.001, 0.0)


def _noisiness(problem: Problem) -> float:
    """How many rounds tell as much as one of the default world."""
    return 1 + 40 * _extra_noise(problem)


def _narrowness(problem: Problem, horizon: int) -> float:
    """1 where a few course features matter, as in the default world, and 2 / n where n matter equally.

    The more features share in the reward, the less one level of the tree changes it. Bonuses of the usual
    size would drown those differences, unless the run is long.
    """
    weights = problem.catalog.weights
    return min(1.0, float(2 * weights.max() / weights.sum() * max(horizon / 5000, 1) ** (1 / 3)))


def reachable_courses(problem: Problem) -> int:
    """The number of courses that the catalogue may reach."""
    is_fixed = isinstance(problem.tree, Lattice) and not state_of(problem.catalog).can_grow
    return problem.catalog.size if is_fixed else problem.most_courses


def _suits_a_grid(problem: Problem) -> bool:
    """Whether students have few features and are simulated. Real ones fill little of their space."""
    return problem.context_dim <= _MOST_SLICED_FEATURES and not problem.has_real_rewards


def rht(problem: Problem, horizon: int) -> dict[str, Any]:
    narrowness = _narrowness(problem, horizon)
    for_noise = (0.25 if problem.is_closed else 0.7) * _extra_noise(problem)
    k2 = 0.003 / math.sqrt(_relative(horizon)) * narrowness**1.5 + for_noise
    return {"k1": narrowness, "m": 0.6, "k2": k2}


def filled_cells(problem: Problem, rounds: int) -> int:
    """The number of learnt cells that so many rounds can fill."""
    rounds_a_cell = min(40 + 20 * reachable_courses(problem), 3000 * _noisiness(problem))
    return max(int(rounds / rounds_a_cell), 1)


def partition(problem: Problem, horizon: int) -> dict[str, int]:
    """As many cells as the rounds can fill: slices of a few simulated features, or else learnt cells."""
    if not _suits_a_grid(problem):
        return {"n_slices": 1, "cells": min(filled_cells(problem, horizon), _MOST_LEARNT_CELLS)}
    dim, worth = problem.context_dim, horizon / _noisiness(problem)
    # The cost of a cell's width and that of learning in each cell balance at a power 1 / (d_X + 2).
    balanced = round((worth / 130) ** (1 / (dim + 2)))
    affordable = int(min(worth / _FEWEST_ROUNDS_A_CELL, _MOST_SLICED_CELLS) ** (1 / dim))
    return {"n_slices": max(1, min(balanced, affordable)), "cells": 1}


def unit_depth(problem: Problem, horizon: int, n_slices: int, cells: int) -> int:
    """The platforms' depth; without platforms, about as many units as each gets rounds in a cell."""
    if problem.catalog.unit_names:
        return (len(problem.catalog.unit_names) - 1).bit_length()
    return max(0, int(math.log2(horizon / cells) - problem.context_dim * math.log2(n_slices)) // 2)


def hct(problem: Problem) -> dict[str, Any]:
    c = 0.06 / _relative(problem.horizon) ** 0.2 * _narrowness(problem, problem.horizon)
    return {"nu": 0.5, "rho": 0.8, "c": c + 0.25 * math.sqrt(_extra_noise(problem))}


def acr_depth(problem: Problem, epoch: int) -> int:
    """The depth of an epoch's clusters by the plain rule."""
    return epoch * problem.course_dim // (problem.context_dim + problem.course_dim + 2)


def acr(problem: Problem) -> dict[str, Any]:
    horizon, courses = problem.horizon, reachable_courses(problem)
    if problem.has_real_rewards:
        per_course = horizon // 8
    else:  # Rewards follow the features, so clusters serve unless the last epoch still has too few.
        last_depth = acr_depth(problem, horizon.bit_length() - 1)
        per_course = min(horizon // 32, 1024) if courses > 2**last_depth else 0
    # Real students fill little of their space, but a ball needs rounds for each course.
    fills_small_balls = problem.has_real_rewards and courses <= horizon / 400
    return {
        "A": 0.0005 + 0.1 * _extra_noise(problem),
        "radius": (0.3 if fills_small_balls else 0.6) / _relative(horizon) ** 0.125,
        "per_course": min(per_course, 2**16),
        "min_depth": 0 if _suits_a_grid(problem) else min((horizon // 64).bit_length(), 16),
        "sample": int(_narrowness(problem, 0) < 1),
    }
