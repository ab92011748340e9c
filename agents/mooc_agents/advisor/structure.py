"""The rare changes to Advisor's structure, in plain NumPy: guides come and go, and cells split."""

import math
from typing import Any

import numpy as np

from mooc_agents.advisor.rules import Rules
from mooc_agents.advisor.state import (
    EVERYONE,
    HEIGHT,
    MAX_GUIDES,
    MEAN,
    NOBODY,
    PER_CELL,
    REVIEWED,
    VALUE,
    VARIANCE,
    AdvisorState,
    term_doubts,
)
from mooc_bandit_env.catalog import Tree
from mooc_bandit_env.compiled import Floats, Record

_HALF_MEAN_IN_DEVIATIONS = math.sqrt(3) / 2
_LEAST_NOISE = 0.002
_FIRST_ERRORS, _FIRST_STUDENTS = 10.0, 20.0


def with_room(state: AdvisorState, most_cells: int) -> AdvisorState:
    """The state, with longer arrays if they lack room for one more cell and the cap allows it."""
    used = state.team["cells"].item()
    if used < len(state.cells) or used >= most_cells:
        return state
    length = min(max(4 * used, 4), most_cells)
    longer: dict[str, Any] = {}
    for name in PER_CELL:
        array = getattr(state, name)
        longer[name] = np.zeros((length, *array.shape[1:]), array.dtype)
        longer[name][:used] = array
    return state._replace(**longer)


def renumber(state: AdvisorState, old: Tree, new: Tree) -> None:
    """Follow added courses, which take the ids of any that a reset has made unpublished again."""
    order = np.argsort(new.paths)
    for courses in (state.guides["course"][: state.team["guides"].item()], state.scouts["best_course"]):
        known = courses != NOBODY
        ranks = np.searchsorted(new.paths, old.paths[courses[known]], sorter=order)
        courses[known] = order.take(ranks, mode="clip")
    state.team["ranked_at"] = 0


def add_first_climber(state: AdvisorState, rules: Rules) -> int:
    """It starts in the middle, with all of course space as its hill. Returns its cell."""
    state.team[["may_climb", "has_climbed"]] = True, True
    doubt = np.full(len(state.weights), rules.first_doubt)
    return _add_climber(state, rules, np.full(len(doubt), 0.5), doubt, rules.curvature, (0.5, 0.05))


def add_climber(state: AdvisorState, rules: Rules, scout: Record, point: Floats) -> int:
    """It starts at ``point`` and expects a narrow hill, so as not to stray to one that is known."""
    doubt = (rules.reach / np.maximum(state.weights, rules.reach / rules.longest_reach)) ** 2
    rewards = scout["average"], scout["variance"]
    return _add_climber(state, rules, point[: len(doubt)], doubt, rules.later_curvature, rewards)


def _add_climber(
    state: AdvisorState,
    rules: Rules,
    place: Floats,
    doubt: Floats,
    curvature: float,
    rewards: tuple[float, float],
) -> int:
    guide, index = _add_guide(state, NOBODY, 1.0, *rewards)
    state.places[guide] = place
    cell, model = state.cells[index], state.model[index]
    cell["curvature"], cell["curvature_variance"] = curvature, rules.curvature_doubt * curvature**2
    model[VARIANCE] = state.prior
    model[[MEAN, REVIEWED], :HEIGHT, 0], model[VARIANCE, :HEIGHT, 0] = place, doubt
    return index


def add_specialist(state: AdvisorState, rules: Rules, scout: Record) -> int:
    """It takes over a scout's course and record. Returns its cell, or ``NOBODY`` if the course has one."""
    course = scout["best_course"]
    known = np.flatnonzero(state.guides["course"][: state.team["guides"].item()] == course)
    if len(known):
        scout["guide"] = known[0]
        return NOBODY
    scout["guide"], index = _add_guide(state, course, scout["count"], scout["average"], scout["variance"])
    # The less noise there is, the less a wrong guess at how students differ can cost.
    daring = 1.0 + rules.daring / (state.team["noise"].item() + _LEAST_NOISE)
    priors = daring * rules.course_slope_prior, daring * rules.course_bend_prior
    state.model[index, VARIANCE, VALUE] = term_doubts(state.features.shape[1], len(state.pairs), *priors)
    state.model[index, VARIANCE, VALUE, 0] = (scout["variance"] + 1e-6) / scout["count"]
    state.cells[index]["rounds"] = scout["count"]
    return index


def _add_guide(
    state: AdvisorState, course: int, count: float, mean: float, variance: float
) -> tuple[int, int]:
    """A guide with one cell. If there are too many, it replaces the one that has been idle longest."""
    team = state.team[0]
    if team["guides"] < team["most_guides"]:
        guide = int(team["guides"])
        team["guides"] += 1
    else:
        guide = int(state.guides["last_heard"][: team["guides"]].argmin())
        _remove_guide(state, guide)
    index = _free_cell(state)
    player = guide + MAX_GUIDES * (int(team["guides_made"]) % 2**24)
    team["guides_made"] += 1
    state.guides[guide] = count, count, mean, course, ~index, player, 0.0, 0.0, state.tally["rounds"].item()
    state.forks[index], state.cells[index], state.model[index] = 0, 0, 0.0
    cell = state.cells[index]
    cell["guide"], cell["errors"], cell["students"] = guide, _FIRST_ERRORS, _FIRST_STUDENTS
    cell["noise"] = cell["value_noise"] = variance + 1e-4
    state.features[index] = [
        (average, spread) * 2 for _, _, average, spread in state.features[EVERYONE].tolist()
    ]
    state.model[index, [MEAN, REVIEWED], HEIGHT:, 0] = mean
    return guide, index


def _remove_guide(state: AdvisorState, guide: int) -> None:
    for owners in (state.scouts["guide"], state.cells["guide"]):
        owners[owners == guide] = NOBODY
    state.tally["nodes"] = (state.cells["guide"][: state.team["cells"].item()] != NOBODY).sum()


def _free_cell(state: AdvisorState) -> int:
    used = int(state.team["cells"].item())
    state.tally["nodes"] += 1
    if state.tally["nodes"].item() <= used:
        return int(np.flatnonzero(state.cells["guide"][:used] == NOBODY)[0])
    state.team["cells"] += 1
    return used


def can_split(state: AdvisorState, most_cells: int) -> bool:
    """A cell is kept back for each guide that may yet be added."""
    team = state.team[0]
    return bool(state.tally["nodes"].item() + team["most_guides"] - team["guides"] < most_cells)


def split(state: AdvisorState, index: int, feature: int) -> int:
    """Cut a cell at its students' mean, and return the new half. Both start from all that it knew."""
    cell, new = state.cells[index], _free_cell(state)
    cell["depth"] += 1
    cell["rounds"] = cell["born"] = cell["reviewed"] = cell["rounds"] / 2
    cell["students"] = _FIRST_STUDENTS
    for array in (state.cells, state.features, state.model):
        array[new] = array[index]
    # Stale links of free forks may be changed too, which does no harm.
    for links in (state.guides["top"], state.forks["below"]):
        links[links == ~index] = new
    _, _, middle, variance = state.features[index, feature].item()
    state.forks[new] = middle, feature, (~index, ~new)
    for half, sign in ((index, -1), (new, 1)):
        moments = state.features[half, feature]
        moments["average"] = middle + sign * _HALF_MEAN_IN_DEVIATIONS * math.sqrt(variance)
        moments["variance"] = variance / 4
    return new
