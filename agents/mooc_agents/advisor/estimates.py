"""What Advisor expects of courses when it does not explore."""

from typing import Any

import numpy as np

from mooc_agents.advisor.climber import FAR, predict
from mooc_agents.advisor.guides import cell_of, common_value, expect, set_terms, withdrawn
from mooc_agents.advisor.state import NOBODY, VALUE, AdvisorState
from mooc_agents.base import ESTIMATE, shrunk_mean
from mooc_bandit_env.catalog import MAX_DEPTH, Catalog, Tree, path, state_of
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, call

_OPINION = np.dtype([("value", "f8"), ("rounds", "f8"), ("curvature", "f8")])
_NEIGHBOURS = 40


def region_estimates(state: AdvisorState, catalog: Catalog, student: Singles) -> Records:
    """The courses of the specialists, those around the best climber's summit, and the scouts' regions."""
    team = state.team[0]
    guides, scouts = state.guides[: team["guides"]], state.scouts[: team["scouts"]]
    opinions, summits, typical, common = _opinions(state, catalog, student)
    values = opinions["value"]

    specialists = np.flatnonzero((guides["course"] != NOBODY) & (guides["course"] < catalog.size))
    courses = [(guides["course"][index], values[index]) for index in specialists]
    if (is_climber := guides["course"] == NOBODY).any():
        best = np.where(is_climber, values, -1).argmax()
        courses += _around(catalog, state.weights, summits[best], opinions["curvature"][best], values[best])
    found = [(call(path, state_of(catalog).tree, int(course)), MAX_DEPTH, value) for course, value in courses]

    means = (shrunk_mean(scouts["average"] * scouts["count"], scouts["count"], typical) + common).clip(0, 1)
    regions = np.empty(len(scouts), ESTIMATE)
    regions["path"], regions["depth"], regions["value"] = scouts["path"], scouts["depth"], means
    is_informed = (scouts["count"] >= 1) & (scouts["guide"] == NOBODY)  # A specialist knows better.
    return np.concatenate([np.array(found, ESTIMATE), regions[is_informed]])


def climbers_estimates(state: AdvisorState, catalog: Catalog, student: Singles, courses: Ints) -> Floats:
    """The most that a climber expects of each course; NaN for one that is far from every summit."""
    opinions, summits, _, _ = _opinions(state, catalog, student)
    points, best = catalog.features(courses)[:, : len(state.weights)], np.full(len(courses), np.nan)
    for index in np.flatnonzero(state.guides["course"][: len(opinions)] == NOBODY):
        drops = opinions["curvature"][index] * ((state.weights * (points - summits[index])) ** 2).sum(axis=1)
        best = np.fmax(best, np.where(drops <= FAR, opinions["value"][index] - drops, np.nan))
    return best.clip(0, 1)


def _opinions(
    state: AdvisorState, catalog: Catalog, student: Singles
) -> tuple[Records, Floats, float, float]:
    """What each guide expects and where, the scouts' mean reward, and the student's common value."""
    count, scouts = state.team["guides"].item(), state.scouts[: state.team["scouts"].item()]
    opinions, summits = np.zeros(count, _OPINION), np.zeros((count, len(state.weights)))
    # Copies of the working space, so that asking leaves a saved agent's bytes as they were.
    spare = state._replace(
        **{name: getattr(state, name).copy() for name in ("terms", "summit", "doubt", "gradient", "point")}
    )
    common = call(_ask_guides, spare, state_of(catalog).tree, catalog.size, student, opinions, summits)
    typical = np.average(scouts["average"], weights=scouts["count"])
    totals = opinions["value"] * opinions["rounds"]
    opinions["value"] = shrunk_mean(totals, opinions["rounds"], typical + common).clip(0, 1)
    return opinions, summits, typical, common


def _ask_guides(
    state: AdvisorState, tree: Tree, published: int, student: Singles, opinions: Records, summits: Floats
) -> float:
    common = common_value(state, student)
    for guide in range(len(opinions)):
        index, opinion = cell_of(state, guide, student), opinions[guide]
        set_terms(state, index, student)
        predict(state, index)
        opinion.value = expect(state, index, VALUE)[0] + common * (state.guides[guide].course != NOBODY)
        opinion.rounds, opinion.curvature = state.cells[index].rounds, state.cells[index].curvature
        if state.guides[guide].course == NOBODY:
            opinion.value -= withdrawn(state, tree, published, index)
        for axis in range(len(state.weights)):
            summits[guide, axis] = state.summit[axis]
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
