"""Stacking: Mentor's logit is a constant plus a weighted sum of its models' logits.

The weights are never negative. They are fitted by online logistic regression to how the models predicted each
round before they learnt from it, so a model gains nothing by fitting noise.
"""

from typing import NamedTuple

import numpy as np

from mooc_agents.mentor.logistic import SMALL, logistic
from mooc_bandit_env.compiled import Floats, kernel

MODELS = 4
"""The linear model, the network, the Gaussian process and the trees."""


class Stack(NamedTuple):
    weights: Floats
    """Of the models, and last of the constant."""
    matrix: Floats
    """The matrix of the normal equations of iteratively reweighted least squares, over recent rounds."""
    targets: Floats
    """Their right-hand side."""


def new_stack() -> Stack:
    weights = np.array([1 / MODELS] * MODELS + [0.0])
    return Stack(weights, np.zeros((MODELS + 1, MODELS + 1)), np.zeros(MODELS + 1))


@kernel
def predict(stack: Stack, logits: tuple[float, ...]) -> float:
    logit: float = stack.weights[MODELS]
    for model in range(MODELS):
        logit += stack.weights[model] * logits[model]
    return logit


@kernel
def learn(stack: Stack, logits: tuple[float, ...], reward: float, kept: float, penalty: float) -> None:
    """Add a round, after shrinking the earlier ones by ``kept``, and take a step of coordinate descent."""
    weights, matrix, inputs, logit = stack.weights, stack.matrix, (*logits, 1.0), predict(stack, logits)
    chance = logistic(logit)
    curvature = max(chance * (1.0 - chance), SMALL)
    for row in range(MODELS + 1):
        stack.targets[row] = kept * stack.targets[row] + inputs[row] * (curvature * logit + reward - chance)
        for column in range(MODELS + 1):
            matrix[row, column] = kept * matrix[row, column] + curvature * inputs[row] * inputs[column]
    for row in range(MODELS + 1):
        first_weight = 1 / MODELS if row < MODELS else 0.0
        slope = stack.targets[row] + penalty * (first_weight - weights[row])
        for column in range(MODELS + 1):
            slope -= matrix[row, column] * weights[column]
        weights[row] += slope / (matrix[row, row] + penalty)
        if row < MODELS:  # Even a model that has predicted nothing yet should break ties.
            weights[row] = max(weights[row], SMALL)
