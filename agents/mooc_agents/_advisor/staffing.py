"""The rare changes to Advisor's structure, in plain NumPy: guides come and go, and cells split."""

import math
from typing import Any

import numpy as np

from mooc_agents._advisor.rules import Rules
from mooc_agents._advisor.state import (
    EVERYONE,
    HEIGHT,
    MAX_GUIDES,
    MEAN,
    NOBODY,
    PER_CELL,
    REVIEWED,
    VALUE,
    VARIANCE,
    Mind,
    term_doubts,
)
from mooc_bandit_env._catalog.protocol import Tree
from mooc_bandit_env._jit.arrays import Floats, Record

_HALF_MEAN_IN_DEVIATIONS = math.sqrt(3) / 2
_LEAST_NOISE = 0.002
_FIRST_ERRORS, _FIRST_STUDENTS = 10.0, 20.0


def with_room(mind: Mind, most_cells: int) -> Mind:
    """The mind, with longer arrays if they lack room for one more cell and the cap allows it."""
    used = mind.team["cells"].item()
    if used < len(mind.cells) or used >= most_cells:
        return mind
    length = min(max(4 * used, 4), most_cells)
    longer: dict[str, Any] = {}
    for name in PER_CELL:
        array = getattr(mind, name)
        longer[name] = np.zeros((length, *array.shape[1:]), array.dtype)
        longer[name][:used] = array
    return mind._replace(**longer)


def renumber(mind: Mind, old: Tree, new: Tree) -> None:
    """Follow added courses, which take the ids of any that a reset has made unpublished again."""
    order = np.argsort(new.paths)
    for courses in (mind.guides["course"][: mind.team["guides"].item()], mind.scouts["best_course"]):
        known = courses != NOBODY
        ranks = np.searchsorted(new.paths, old.paths[courses[known]], sorter=order)
        courses[known] = order.take(ranks, mode="clip")
    mind.team["ranked_at"] = 0


def hire_first_climber(mind: Mind, rules: Rules) -> int:
    """It starts in the middle, with all of course space as its hill. Returns its cell."""
    mind.team[["may_climb", "has_climbed"]] = True, True
    doubt = np.full(len(mind.weights), rules.first_doubt)
    return _hire_climber(mind, rules, np.full(len(doubt), 0.5), doubt, rules.curvature, (0.5, 0.05))


def hire_climber(mind: Mind, rules: Rules, scout: Record, point: Floats) -> int:
    """It starts at ``point`` and expects a narrow hill, so as not to stray to one that is known."""
    doubt = (rules.reach / np.maximum(mind.weights, rules.reach / rules.longest_reach)) ** 2
    rewards = scout["average"], scout["variance"]
    return _hire_climber(mind, rules, point[: len(doubt)], doubt, rules.later_curvature, rewards)


def _hire_climber(
    mind: Mind,
    rules: Rules,
    place: Floats,
    doubt: Floats,
    curvature: float,
    rewards: tuple[float, float],
) -> int:
    guide, index = _hire(mind, NOBODY, 1.0, *rewards)
    mind.places[guide] = place
    cell, model = mind.cells[index], mind.model[index]
    cell["curvature"], cell["curvature_variance"] = curvature, rules.curvature_doubt * curvature**2
    model[VARIANCE] = mind.prior
    model[[MEAN, REVIEWED], :HEIGHT, 0], model[VARIANCE, :HEIGHT, 0] = place, doubt
    return index


def hire_specialist(mind: Mind, rules: Rules, scout: Record) -> int:
    """It takes over a scout's course and record. Returns its cell, or ``NOBODY`` if the course has one."""
    course = scout["best_course"]
    known = np.flatnonzero(mind.guides["course"][: mind.team["guides"].item()] == course)
    if len(known):
        scout["guide"] = known[0]
        return NOBODY
    scout["guide"], index = _hire(mind, course, scout["count"], scout["average"], scout["variance"])
    # The less noise there is, the less a wrong guess at how students differ can cost.
    daring = 1.0 + rules.daring / (mind.team["noise"].item() + _LEAST_NOISE)
    priors = daring * rules.course_slope_prior, daring * rules.course_bend_prior
    mind.model[index, VARIANCE, VALUE] = term_doubts(mind.features.shape[1], len(mind.pairs), *priors)
    mind.model[index, VARIANCE, VALUE, 0] = (scout["variance"] + 1e-6) / scout["count"]
    mind.cells[index]["rounds"] = scout["count"]
    return index


def _hire(mind: Mind, course: int, count: float, mean: float, variance: float) -> tuple[int, int]:
    """A guide with one cell. If there are too many, it replaces the one that has been idle longest."""
    team = mind.team[0]
    if team["guides"] < team["most_guides"]:
        guide = int(team["guides"])
        team["guides"] += 1
    else:
        guide = int(mind.guides["last_heard"][: team["guides"]].argmin())
        _dismiss(mind, guide)
    index = _free_cell(mind)
    badge = guide + MAX_GUIDES * (int(team["hires"]) % 2**24)
    team["hires"] += 1
    mind.guides[guide] = count, count, mean, course, ~index, badge, 0.0, 0.0, mind.tally["rounds"].item()
    mind.forks[index], mind.cells[index], mind.model[index] = 0, 0, 0.0
    cell = mind.cells[index]
    cell["guide"], cell["errors"], cell["students"] = guide, _FIRST_ERRORS, _FIRST_STUDENTS
    cell["noise"] = cell["value_noise"] = variance + 1e-4
    mind.features[index] = [
        (average, spread) * 2 for _, _, average, spread in mind.features[EVERYONE].tolist()
    ]
    mind.model[index, [MEAN, REVIEWED], HEIGHT:, 0] = mean
    return guide, index


def _dismiss(mind: Mind, guide: int) -> None:
    for owners in (mind.scouts["guide"], mind.cells["guide"]):
        owners[owners == guide] = NOBODY
    mind.tally["nodes"] = (mind.cells["guide"][: mind.team["cells"].item()] != NOBODY).sum()


def _free_cell(mind: Mind) -> int:
    used = int(mind.team["cells"].item())
    mind.tally["nodes"] += 1
    if mind.tally["nodes"].item() <= used:
        return int(np.flatnonzero(mind.cells["guide"][:used] == NOBODY)[0])
    mind.team["cells"] += 1
    return used


def can_split(mind: Mind, most_cells: int) -> bool:
    """A cell is kept back for each guide that may yet be hired."""
    team = mind.team[0]
    return bool(mind.tally["nodes"].item() + team["most_guides"] - team["guides"] < most_cells)


def split(mind: Mind, index: int, feature: int) -> int:
    """Cut a cell at its students' mean, and return the new half. Both start from all that it knew."""
    cell, new = mind.cells[index], _free_cell(mind)
    cell["depth"] += 1
    cell["rounds"] = cell["born"] = cell["reviewed"] = cell["rounds"] / 2
    cell["students"] = _FIRST_STUDENTS
    for array in (mind.cells, mind.features, mind.model):
        array[new] = array[index]
    # Stale links of free forks may be changed too, which does no harm.
    for links in (mind.guides["top"], mind.forks["below"]):
        links[links == ~index] = new
    _, _, middle, variance = mind.features[index, feature].item()
    mind.forks[new] = middle, feature, (~index, ~new)
    for half, sign in ((index, -1), (new, 1)):
        moments = mind.features[half, feature]
        moments["average"] = middle + sign * _HALF_MEAN_IN_DEVIATIONS * math.sqrt(variance)
        moments["variance"] = variance / 4
    return new
