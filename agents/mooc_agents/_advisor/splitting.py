"""A cell of students splits where its model bends most, since there the terms it lacks matter most."""

import math
from typing import Any

import numpy as np

from mooc_agents._advisor.review import close_review, recentre
from mooc_agents._advisor.rules import Rules
from mooc_agents._advisor.state import MEAN, PER_CELL, VARIANCE, Mind
from mooc_bandit_env._jit.arrays import Floats

_PLACE_WEIGHT = 0.1
_HALF_MEAN_IN_DEVIATIONS = math.sqrt(3) / 2


def feature_to_split(mind: Mind, index: int, rules: Rules, weights: Floats) -> int | None:
    """The student feature on which the evidence asks for a split, if there is one."""
    cell = mind.cells[index]
    age = cell["rounds"] - cell["born"]
    if age < rules.split_rounds * rules.split_growth ** int(cell["depth"]):
        return None
    spread, (i, j) = mind.features[index]["spread"], mind.pairs.T
    means, variances, _ = mind.model[index, :, 1 + len(spread) :]
    costs = np.append(_PLACE_WEIGHT * cell["curvature"] * weights**2, rules.height_weight)
    bends = (np.maximum(means**2 - variances, 0.0) * costs).sum(axis=1) * spread[i] * spread[j]
    evidence = np.bincount(i, bends) + np.bincount(j, bends)
    return int(evidence.argmax()) if evidence.max() * age > rules.split_evidence * cell["noise"] else None


def split(mind: Mind, index: int, feature: int, rules: Rules, most_cells: int) -> Mind:
    """Cut a cell at its students' mean. Both halves start from all that it knew, with more doubt."""
    new = int(mind.tally["nodes"].item())
    if new == len(mind.cells):
        length = min(2 * new, most_cells)
        arrays = {name: getattr(mind, name) for name in PER_CELL}
        longer: Any = {name: np.resize(array, (length, *array.shape[1:])) for name, array in arrays.items()}
        mind = mind._replace(**longer)
    _loosen(mind, index, rules)
    for name in PER_CELL[1:]:
        getattr(mind, name)[new] = getattr(mind, name)[index]
    _, _, middle, variance = mind.features[index, feature].item()
    links = mind.forks["below"][:new]
    links[links == -index] = new
    mind.forks[new] = middle, feature, (-index, -new)
    mind.tally["nodes"] += 1
    for half, sign in ((index, -1), (new, 1)):
        moments = mind.features[half, feature]
        moments["average"] = middle + sign * _HALF_MEAN_IN_DEVIATIONS * math.sqrt(variance)
        moments["variance"] = variance / 4
        recentre(mind, half)
        close_review(mind, half, rules)
    return mind


def _loosen(mind: Mind, index: int, rules: Rules) -> None:
    cell, scouts = mind.cells[index], mind.scouts[index]
    cell["depth"] += 1
    cell["rounds"] = cell["born"] = cell["rounds"] / 2
    cell["moved"] /= 2
    cell["students"] = 20.0
    cell["count"] = cell["tried"] = max(cell["count"] / 32, 1.0)
    scouts["tried"] = scouts["count"]

    spread, (i, j) = mind.features[index]["spread"], mind.pairs.T
    term_variances = np.concatenate([[1.0], spread + 1e-4, spread[i] * spread[j] + 1e-6])
    bend = (mind.model[index, MEAN] ** 2 * term_variances[:, None])[1 + len(spread) :].sum(axis=0)
    mind.model[index, VARIANCE] *= 2
    mind.model[index, VARIANCE] += rules.split_doubt * bend / term_variances[:, None]
