"""Bayesian linear regression, one reward at a time, for one model or for one model a course.

With noise of variance 1 and the prior θ ~ N(0, I / λ), the posterior is normal. Its covariance is kept as
S Sᵀ and updated by Potter's square-root filter, so that a draw needs no factorisation and rounding cannot
make it indefinite. Where the matrices would be too large to touch in every round, only their diagonals are
kept, as Chapelle and Li (2011) did for Thompson sampling.
"""

import math

import numpy as np

from mooc_agents.base import require, stored
from mooc_bandit_env.compiled import Floats, Ints
from mooc_bandit_env.storage import Arrays

_MOST_FULL_TERMS = 400
_MOST_FULL_NUMBERS = 2**21
_MOST_NUMBERS = 2**26


class Regression:
    """``means[model]`` is θ. ``roots[model]`` is S, or the standard deviations if ``is_diagonal``."""

    def __init__(self, models: int, terms: int, ridge: float) -> None:
        if models * terms > _MOST_NUMBERS:
            raise ValueError(
                f"{models:,} models of {terms:,} terms pass the limit of {_MOST_NUMBERS:,} coefficients; "
                "give the courses features, or use fewer student features"
            )
        self._ridge = ridge
        self.is_diagonal = terms > _MOST_FULL_TERMS or models * terms**2 > _MOST_FULL_NUMBERS
        self.means = np.zeros((models, terms))
        root = np.ones(terms) if self.is_diagonal else np.eye(terms)
        self.roots = np.repeat(root[None] / math.sqrt(ridge), models, axis=0)

    def learn(self, model: int, features: Floats, target: float) -> None:
        mean, root = self.means[model], self.roots[model]
        whitened = features * root if self.is_diagonal else features @ root
        variance = 1.0 + whitened @ whitened
        gain = root * whitened if self.is_diagonal else root @ whitened
        mean += gain * ((target - features @ mean) / variance)
        if self.is_diagonal:
            root *= np.sqrt(1.0 - whitened * whitened / variance)
        else:
            root -= (gain / (variance + math.sqrt(variance)))[:, None] * whitened

    def refit(self, model: int, features: Floats, targets: Floats) -> None:
        """Replace a model by the posterior from these rows alone."""
        precision = features.T @ features + self._ridge * np.eye(features.shape[1])
        root = np.linalg.inv(np.linalg.cholesky(precision)).T
        self.means[model] = root @ (targets @ features @ root)
        self.roots[model] = np.linalg.norm(root, axis=1) if self.is_diagonal else root

    def drawn_coefficients(self, spread: float, generator: np.random.Generator) -> Floats:
        """One θ from the first model's posterior, widened by ``spread``."""
        noise, root = spread * generator.standard_normal(self.means.shape[1]), self.roots[0]
        drawn: Floats = self.means[0] + (root * noise if self.is_diagonal else root @ noise)
        return drawn

    def drawn_predictions(
        self, models: Ints, features: Floats, spread: float, generator: np.random.Generator
    ) -> Floats:
        """θ·φ for an independent draw of each model, which takes one normal number a model."""
        if self.is_diagonal:  # Wide students are mostly zeros.
            used = features.nonzero()[0]
            cells, values = models[:, None] * len(features) + used, features[used]
            means, whitened = self.means.take(cells) @ values, self.roots.take(cells) * values
        else:
            rows: Ints | slice = slice(None) if len(models) == len(self.means) else models
            means, whitened = self.means[rows] @ features, features @ self.roots[rows]
        deviations = np.sqrt(np.einsum("ij,ij->i", whitened, whitened))
        drawn: Floats = means + spread * deviations * generator.standard_normal(len(models))
        return drawn

    def snapshot(self) -> Arrays:
        return {"means": self.means, "roots": self.roots}

    def restore(self, arrays: Arrays) -> None:
        self.means = stored(arrays, "means", np.float64, self.means.shape)
        self.roots = stored(arrays, "roots", np.float64, self.roots.shape)
        require("model", abs(self.means) < 1e11, abs(self.roots) < 1e11)
