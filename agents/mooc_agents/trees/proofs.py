"""The constants that the regret proofs ask for. α is the exponent of the paper's Assumption 1."""

import math

import numpy as np

from mooc_agents.base import Problem
from mooc_bandit_env.catalog import MAX_DEPTH, split_order
from mooc_bandit_env.checks import number


def _scale(horizon: int) -> float:
    """T / ln T"""
    return horizon / max(math.log(horizon), 1.0)


def exponent(problem: Problem, alpha: float | None) -> float:
    """α as it is given, or else the environment's."""
    return problem.alpha if alpha is None else number("alpha", alpha, 0, 1, ends="(]")


def theorem_slices(horizon: int, context_dim: int, course_dim: int, alpha: float) -> int:
    """Theorem 1's n_T = (T / ln T)^(α / (d_X + α (d_C + 3)))."""
    return max(1, round(math.pow(_scale(horizon), alpha / (context_dim + alpha * (course_dim + 3)))))


def theorem_unit_depth(horizon: int, context_dim: int, course_dim: int, alpha: float) -> int:
    """Theorem 3's z, with 2^z = (T / ln T)^((d_X + α d_C) / (d_X + α (d_C + 3)))."""
    dims = context_dim + alpha * course_dim
    return math.floor(dims / (dims + 3 * alpha) * math.log2(_scale(horizon)))


def variation_bound(problem: Problem) -> tuple[float, float]:
    """Assumption 2's (k1, m): f varies by at most k1 m^h within a region at depth h.

    m halves a diameter every d_C levels, and k1 is then the least that covers every depth.
    """
    extents = problem.catalog.weights
    ratio, scale = 0.5 ** (1 / len(extents)), 0.0
    for depth, axis in enumerate(split_order(extents, MAX_DEPTH)[0]):
        variation = min(1.0, problem.lipschitz[1] * float(np.linalg.norm(extents)))
        scale = max(scale, variation / ratio**depth)
        extents[axis] /= 2
    return scale or 1.0, ratio
