"""The scouts: regions of the course tree, played optimistically and split once they have earned it."""

import numpy as np

from mooc_agents.advisor.state import MAX_SCOUTS, NOBODY, AdvisorState
from mooc_bandit_env.catalog import Tree, child, has_several, is_empty, nth_course, path, region_at
from mooc_bandit_env.compiled import Record, kernel

_ALIKE_LEVELS = 12
"""Courses that stay together through this many more halvings count as one."""
_UNSEEN_COUNT, _UNSEEN_VARIANCE = 0.05, 0.1


@kernel
def _is_ripe(state: AdvisorState, scout: Record) -> bool:
    rules = state.rules[0]
    needed = (rules.ripe + rules.ripe_per_noise * state.team[0].noise) * rules.ripe_growth ** float(
        scout.forks
    )
    return bool(scout["count"] >= needed)


@kernel
def _is_lone(scout: Record, tree: Tree, published: int, region: int) -> bool:
    return bool(scout.is_alike) or not has_several(tree, published, region, scout.depth)


@kernel
def _optimism(state: AdvisorState, scout: Record, tree: Tree, published: int) -> float:
    team, rules, region = state.team[0], state.rules[0], region_at(tree, scout.path, scout.depth)
    if is_empty(tree, published, region):
        return -np.inf
    is_lone = _is_lone(scout, tree, published, region)
    if is_lone and scout.guide != NOBODY:
        return -1.0
    rarity = np.log(2.0 + state.tally[0].rounds / scout.tried)
    bonus = rules.explore * np.sqrt((scout.variance + team.noise) * rarity / scout.tried)
    bonus += rules.curiosity * team.log_rounds / scout.tried
    # A region's mean says little of its best course, so one that has yet to split stays attractive.
    if not is_lone and not _is_ripe(state, scout):
        interest = rules.near_survey + (1.0 - rules.near_survey) * scout.remoteness
        bonus += team.survey * interest / np.sqrt(scout.tried)
    return float(scout.average + bonus)


@kernel
def rank(state: AdvisorState, tree: Tree, published: int, first: int, last: int) -> None:
    """Score the scouts from ``first`` to ``last`` anew, and find the best of all."""
    scouts, team, best = state.scouts, state.team[0], 0
    for index in range(first, last + 1):
        scouts[index].optimism = _optimism(state, scouts[index], tree, published)
    for index in range(team.scouts):
        if scouts[index].optimism > scouts[best].optimism:
            best = index
    team.best_scout, team.published = best, published


@kernel
def can_afford(state: AdvisorState, published: int) -> bool:
    """Where courses are too many to try, scouts get a budget that grows with the reward still missed."""
    team = state.team[0]
    budget = team.granted + state.rules[0].budget * np.sqrt(team.shortfall)
    return bool(published <= MAX_SCOUTS or team.spent < budget)


@kernel
def hear(state: AdvisorState, tree: Tree, published: int, course: int, reward: float) -> None:
    """Credit the scout whose region has the course."""
    scouts, team, sides, index = state.scouts, state.team[0], path(tree, course), 0
    while (sides ^ scouts[index].path) & ((1 << scouts[index].depth) - 1):
        index += 1
    scout = scouts[index]
    if scout["count"] < 1.0:  # A new region may be searched as closely as the others were.
        team.granted += team.spent / (1 << scout.depth)
    team.scouted += 1
    _note_reward(scout, course, reward)
    added = divide(state, tree, published, index)
    if not added and _deserves_specialist(state, scout, tree, published):
        team.promoted = index
    rank(state, tree, published, index, index + added)


@kernel
def _note_reward(scout: Record, course: int, reward: float) -> None:
    """The variance starts from two imagined plays, so it cannot collapse."""
    surprise = reward - scout.average
    scout["count"] += 1
    scout.tried = max(scout.tried, scout["count"])
    scout.average += surprise / scout["count"]
    scout.variance += (surprise * surprise - scout.variance) / (scout["count"] + 2)
    if scout.best_course == NOBODY or reward >= scout.best_reward:
        scout.best_course, scout.best_reward = course, reward


@kernel
def _deserves_specialist(state: AdvisorState, scout: Record, tree: Tree, published: int) -> bool:
    """A well-tried lone course does, unless better ones fill a third of the places for guides."""
    team, rules, better = state.team[0], state.rules[0], 0
    if scout.guide != NOBODY or scout["count"] < rules.promotion + rules.promotion_per_noise * team.noise:
        return False
    for guide in state.guides[: team.guides]:
        better += guide.course != NOBODY and guide.average > scout.average
    region = region_at(tree, scout.path, scout.depth)
    return better < max(team.most_guides // 3, 1) and _is_lone(scout, tree, published, region)


@kernel
def divide(state: AdvisorState, tree: Tree, published: int, index: int) -> int:
    """Halve a ripe scout until its courses lie on both sides. Returns the number of scouts added."""
    scout = state.scouts[index]
    region = region_at(tree, scout.path, scout.depth)
    if not _is_ripe(state, scout) or not has_several(tree, published, region, scout.depth):
        return 0
    levels = _levels_to_fork(tree, published, region, scout.depth)
    scout.is_alike = levels == _ALIKE_LEVELS
    if scout.is_alike or state.team[0].scouts + levels > MAX_SCOUTS:
        return 0
    sides = path(tree, nth_course(tree, region, scout.depth, 0))
    for level in range(levels):
        index = _halve(state, tree, published, index, sides, level == levels - 1)
    return levels


@kernel
def _levels_to_fork(tree: Tree, published: int, region: int, depth: int) -> int:
    for level in range(_ALIKE_LEVELS):
        left, right = child(tree, region, depth + level, 0), child(tree, region, depth + level, 1)
        if not is_empty(tree, published, left) and not is_empty(tree, published, right):
            return level + 1
        region = right if is_empty(tree, published, left) else left
    return _ALIKE_LEVELS


@kernel
def _halve(state: AdvisorState, tree: Tree, published: int, index: int, sides: int, is_fork: bool) -> int:
    """Replace a scout by two that start from its mean, and return the one on the path ``sides``."""
    scouts, team, depth = state.scouts, state.team[0], int(state.scouts[index].depth)
    for later in range(team.scouts, index, -1):
        scouts[later] = scouts[later - 1]
    team.scouts += 1
    for side in range(2):
        half = scouts[index + side]
        half.path |= side << depth
        half.depth, half.guide = depth + 1, NOBODY
        if not 0 <= half.best_course < published or (path(tree, half.best_course) >> depth) & 1 != side:
            half.best_course = NOBODY
        if is_fork:
            half["count"], half.tried, half.forks = 1.0, 1.0, half.forks + 1
        elif side != (sides >> depth) & 1:  # It is empty, and will be tried as soon as it has a course.
            half["count"], half.tried = _UNSEEN_COUNT, _UNSEEN_COUNT
            half.variance, half.remoteness = _UNSEEN_VARIANCE, 1.0
    return index + ((sides >> depth) & 1)
