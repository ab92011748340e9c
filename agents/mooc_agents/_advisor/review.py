"""What happens to a cell now and then, in plain NumPy: old evidence fades, and the climber may move."""

import math
from typing import Any

import numpy as np

from mooc_agents._advisor.rules import Rules
from mooc_agents._advisor.state import MEAN, NOBODY, REVIEWED, Mind
from mooc_bandit_env._catalog.view import Catalog, Region
from mooc_bandit_env._jit.arrays import Floats

_REVIEW_RATIO, _LONGEST_GAP = 1.15, 1000
_SAMPLE = 8
_FIND_WIDTH = 0.03


def review(mind: Mind, index: int, rules: Rules, catalog: Catalog) -> None:
    cell = mind.cells[index]
    _fade(mind, index, rules, (cell["rounds"] + 8) / (cell["reviewed"] + 8))
    recentre(mind, index)
    _follow_scouts(mind, index, rules, catalog)
    close_review(mind, index, rules)


def close_review(mind: Mind, index: int, rules: Rules) -> None:
    cell = mind.cells[index]
    rounds = cell["reviewed"] = float(cell["rounds"])
    cell["next_review"] = min(rounds * _REVIEW_RATIO + 4, rounds + _LONGEST_GAP)
    cell["log_rounds"] = math.log(rounds + 2)
    # Rewards end at 1, so a climber that is nearly there leaves little to search for.
    cell["survey"] = rules.survey * (1 - cell["average"]) * rounds**0.25
    cell["ranked_at"] = 0  # The next round ranks the scouts anew.
    mind.model[index, REVIEWED] = mind.model[index, MEAN]


def _fade(mind: Mind, index: int, rules: Rules, ageing: float) -> None:
    cell, (means, variances, reviewed) = mind.cells[index], mind.model[index]
    kept, growth = math.pow(ageing, -rules.recency), math.pow(ageing, rules.forgetting)
    lost = cell["count"] - max(cell["count"] * kept, 1.0)
    cell["count"] -= lost
    cell["tried"] -= lost
    cell["students"] *= kept
    renewed = variances * growth + rules.momentum * (means - reviewed) ** 2
    np.minimum(renewed, np.maximum(variances, mind.prior), out=variances)
    ceiling = rules.curvature_doubt * max(cell["curvature"], rules.curvature) ** 2
    cell["curvature_variance"] = min(cell["curvature_variance"] * growth, ceiling)


def recentre(mind: Mind, index: int) -> None:
    """Rewrite the model about the students' present mean, where its terms are nearly uncorrelated.

    No prediction changes.
    """
    features, means = mind.features[index], mind.model[index, MEAN]
    shift, (i, j) = features["average"] - features["centre"], mind.pairs.T
    slopes, bends = means[1 : 1 + len(shift)], means[1 + len(shift) :]
    offsets = shift[i] * shift[j] + (i == j) * (features["variance"] - features["spread"])[i]
    means[0] += (shift[:, None] * slopes).sum(axis=0) + (offsets[:, None] * bends).sum(axis=0)
    np.add.at(slopes, i, shift[j, None] * bends)
    np.add.at(slopes, j, shift[i, None] * bends)
    features["centre"], features["spread"] = features["average"], features["variance"]


def _follow_scouts(mind: Mind, index: int, rules: Rules, catalog: Catalog) -> None:
    """Move the climber to one reward far above its own, or else to a region that surely beats it."""
    cell = mind.cells[index]
    lucky, cell["lucky_course"] = int(cell["lucky_course"]), NOBODY
    if 0 <= lucky < catalog.size:
        reach = _FIND_WIDTH / np.maximum(catalog.weights, _FIND_WIDTH / 0.15)
        _move(mind, index, rules, catalog.features(lucky), reach**2, cell["lucky_reward"], cell["variance"])
    elif cell["rounds"] >= 2 * cell["moved"] and (scout := _proven_scout(mind, index, rules)) is not None:
        region = Region(catalog, int(scout["depth"]), int(scout["path"]))
        if size := region.size:
            # A generated region's ranks are its deeper sides, so an odd stride varies them all.
            ranks = [rank * (size // _SAMPLE | 1) % size for rank in range(_SAMPLE)]
            points = catalog.features([region.course(rank) for rank in ranks])
            _move(
                mind,
                index,
                rules,
                points.mean(axis=0),
                points.var(axis=0),
                scout["average"],
                scout["variance"],
            )


def _proven_scout(mind: Mind, index: int, rules: Rules) -> Any:
    cell = mind.cells[index]
    scouts = mind.scouts[index, : cell["scouts"]]
    floors = scouts["average"] - rules.proof * np.sqrt(scouts["variance"] / scouts["count"])
    floors[scouts["count"] <= 3] = -np.inf
    ceiling = cell["average"] + rules.proof * math.sqrt(cell["variance"] / cell["count"])
    return scouts[floors.argmax()] if floors.max() > ceiling else None


def _move(
    mind: Mind, index: int, rules: Rules, place: Floats, doubt: Floats, height: float, variance: float
) -> None:
    cell, (means, variances, _) = mind.cells[index], mind.model[index]
    means[:], variances[:] = 0.0, mind.prior
    means[0], variances[0, :-1] = [*place, height], doubt + 1e-4
    cell["average"], cell["variance"], cell["count"], cell["tried"] = height, variance, 1.0, 1.0
    cell["noise"], cell["errors"], cell["moved"] = variance + 1e-4, 10.0, cell["rounds"]
    cell["curvature"] = max(cell["curvature"], rules.curvature)
    cell["curvature_variance"] = rules.curvature_doubt * cell["curvature"] ** 2
