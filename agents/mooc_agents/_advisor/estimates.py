"""What Advisor expects of courses when it does not explore."""

from typing import Any

import numpy as np

from mooc_agents._advisor.climber import FAR, predict
from mooc_agents._advisor.guides import cell_of, common_value, expect, set_terms
from mooc_agents._advisor.state import NOBODY, VALUE, Mind
from mooc_agents._base.protocol import ESTIMATE, shrunk_mean
from mooc_bandit_env._catalog.protocol import MAX_DEPTH, path
from mooc_bandit_env._catalog.view import Catalog
from mooc_bandit_env._jit import call
from mooc_bandit_env._jit.arrays import Floats, Records, Singles

_OPINION = np.dtype([("value", "f8"), ("rounds", "f8"), ("curvature", "f8")])
_NEIGHBOURS = 40


def estimates(mind: Mind, catalog: Catalog, student: Singles) -> Records:
    """The courses of the specialists, those around the best climber's summit, and the scouts' regions."""
    team = mind.team[0]
    guides, scouts = mind.guides[: team["guides"]], mind.scouts[: team["scouts"]]
    opinions, summits = np.zeros(len(guides), _OPINION), np.zeros((len(guides), len(mind.weights)))
    # Copies of the working space, so that asking leaves a saved agent's bytes as they were.
    spare = {name: getattr(mind, name).copy() for name in ("terms", "summit", "doubt")}
    common = call(_ask_guides, mind._replace(**spare), student, opinions, summits)
    typical = np.average(scouts["average"], weights=scouts["count"])
    totals = opinions["value"] * opinions["rounds"]
    values = shrunk_mean(totals, opinions["rounds"], typical + common).clip(0, 1)

    specialists = np.flatnonzero((guides["course"] != NOBODY) & (guides["course"] < catalog.size))
    courses = [(guides["course"][index], values[index]) for index in specialists]
    if (is_climber := guides["course"] == NOBODY).any():
        best = np.where(is_climber, values, -1).argmax()
        courses += _around(catalog, mind.weights, summits[best], opinions["curvature"][best], values[best])
    found = [(call(path, catalog._tree, int(course)), MAX_DEPTH, value) for course, value in courses]

    means = (shrunk_mean(scouts["average"] * scouts["count"], scouts["count"], typical) + common).clip(0, 1)
    regions = np.empty(len(scouts), ESTIMATE)
    regions["path"], regions["depth"], regions["value"] = scouts["path"], scouts["depth"], means
    is_informed = (scouts["count"] >= 1) & (scouts["guide"] == NOBODY)  # A specialist knows better.
    return np.concatenate([np.array(found, ESTIMATE), regions[is_informed]])


def _ask_guides(mind: Mind, student: Singles, opinions: Records, summits: Floats) -> float:
    common = common_value(mind, student)
    for guide in range(len(opinions)):
        index, opinion = cell_of(mind, guide, student), opinions[guide]
        set_terms(mind, index, student)
        predict(mind, index)
        opinion.value = expect(mind, index, VALUE)[0] + common * (mind.guides[guide].course != NOBODY)
        opinion.rounds, opinion.curvature = mind.cells[index].rounds, mind.cells[index].curvature
        for axis in range(len(mind.weights)):
            summits[guide, axis] = mind.summit[axis]
    return common


def _around(catalog: Catalog, weights: Floats, summit: Floats, curvature: float, value: float) -> list[Any]:
    """The course at a summit and others ever farther from it, each with the reward expected."""
    offsets = np.random.default_rng(0).standard_normal((_NEIGHBOURS, len(catalog.weights)))
    place = np.pad(summit.clip(0, 1), (0, offsets.shape[1] - len(summit)), constant_values=0.5)
    points = [place, *(place + offsets * np.geomspace(1e-3, 0.3, _NEIGHBOURS)[:, None])]
    courses = sorted({catalog.resolve(2 * point - 1) for point in points})
    drops = curvature * ((weights * (catalog.features(courses)[:, : len(summit)] - summit)) ** 2).sum(axis=1)
    drops -= drops.min()
    return [
        (course, max(value - drop, 0.0)) for course, drop in zip(courses, drops, strict=True) if drop <= FAR
    ]
