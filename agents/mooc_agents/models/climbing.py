"""One step of coordinate ascent on a model's scores, for the student in hand."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mooc_agents.base import Limit, permitted, switch
from mooc_bandit_env.catalog import Catalog
from mooc_bandit_env.compiled import Floats, Ints

_FEWEST_VALUES, _MOST_VALUES = 4, 12
"""How many values are tried for a feature."""


def climb_setting() -> Any:
    return switch("also search near the best candidate, with two more calls of the model", default=True)


def climb(
    catalog: Catalog,
    start: int,
    limit: Limit,
    rate: Callable[[Ints], Floats],
    size: int,
    generator: np.random.Generator,
) -> Ints:
    """Return a few permitted courses that may score higher than ``start``, after rating at most ``size``.

    Each feature is varied alone. The best change is then made, then the best two together, and so on.
    """
    action = catalog.action(start)
    values = min(max((size - 1) // len(action), _FEWEST_VALUES), _MOST_VALUES, size - 1)
    axes = generator.permutation(len(action))[: (size - 1) // values]
    tried = 2 * (np.arange(values) + generator.random((len(axes), 1))) / values - 1
    actions = np.tile(action, (len(axes), values, 1))
    actions[np.arange(len(axes)), :, axes] = tried
    courses, places = np.unique(np.r_[start, catalog.resolve(actions).ravel()], return_inverse=True)
    scores, allowed = np.full(len(courses), -np.inf), permitted(limit, courses)
    scores[courses.searchsorted(allowed)] = rate(allowed)
    by_axis = scores[places[1:]].reshape(tried.shape)
    order = np.argsort(-by_axis.max(axis=1), kind="stable")[: (by_axis.max(axis=1) > scores[places[0]]).sum()]
    steps = np.tile(action, (len(order), 1))
    for step, row in enumerate(order):
        steps[step:, axes[row]] = tried[row, by_axis[row].argmax()]
    return permitted(limit, np.unique(catalog.resolve(steps)))
