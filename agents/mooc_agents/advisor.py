"""Advisor: scouts find the right hill, a climber climbs it, and students are told apart where it pays.

Students are divided by a tree of cells that grows with the evidence. In each cell, regions of the course
tree (the scouts) and a local model of one hill (the climber) compete as arms of a bandit. It has no
regret proof.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mooc_agents._advisor import climber, scouts
from mooc_agents._advisor.review import review
from mooc_agents._advisor.rules import Rules
from mooc_agents._advisor.splitting import feature_to_split, split
from mooc_agents._advisor.state import NOBODY, PER_CELL, Mind, cell_of, first_mind, note_reward, upper_bound
from mooc_agents._base import protocol
from mooc_agents._base.agent import Agent
from mooc_agents._base.protocol import ESTIMATE, next_draws, shrunk_mean
from mooc_agents._base.settings import Settings, real
from mooc_bandit_env._archive import Arrays
from mooc_bandit_env._catalog.protocol import MAX_DEPTH, Tree, path
from mooc_bandit_env._jit import call, implements, kernel
from mooc_bandit_env._jit.arrays import Record, Records, Singles

__all__ = ["Advisor"]

_MEGABYTE = 10**6
_NOTABLE_GROWTH = 1.1


@implements(protocol.choose, Mind)
def _choose(mind: Mind, tree: Tree, published: int, student: Singles) -> int:
    draws, index = next_draws(mind.tally), cell_of(mind.forks, student)
    cell, team, rules = mind.cells[index], mind.scouts[index], mind.rules[0]
    if not cell.published <= published <= _NOTABLE_GROWTH * cell.ranked_at:
        cell.ranked_at = published
        scouts.rank(team, cell, rules, tree, published, 0, cell.scouts - 1)
    best = cell.best_scout
    if team[best].optimism <= upper_bound(cell, cell, rules):
        return climber.step(mind, index, tree, published, student, draws)
    course = scouts.send(team[best], tree, published, draws)
    scouts.rank(team, cell, rules, tree, published, best, best)
    return course


@implements(protocol.learn, Mind)
def _learn(mind: Mind, tree: Tree, published: int, student: Singles, course: int, reward: float) -> None:
    index = cell_of(mind.forks, student)
    cell, team, rules = mind.cells[index], mind.scouts[index], mind.rules[0]
    _note_student(cell, mind.features[index], student)
    slot, mark = climber.ticket(student, course)
    is_climb = mind.tickets[slot] == mark
    drop = climber.fit(mind, index, tree, student, course, reward, is_climb)
    if is_climb:
        note_reward(cell, reward)
    else:
        if published < cell.published:  # A reset may have emptied regions that are scored as full.
            cell.ranked_at = 0
        first, last = scouts.hear(team, cell, rules, tree, published, course, reward)
        scouts.rank(team, cell, rules, tree, published, first, last)
        if drop > climber.FAR and reward > cell.average + rules.luck * np.sqrt(cell.variance):
            cell.lucky_course, cell.lucky_reward = course, reward
            mind.tally[0].due = index
    if cell.rounds >= cell.next_review:
        mind.tally[0].due = index


@kernel
def _note_student(cell: Record, features: Records, student: Singles) -> None:
    cell["rounds"] += 1
    cell["students"] += 1
    share = 1.0 / cell["students"]
    for index in range(len(student)):
        feature = features[index]
        gap = student[index] - feature.average
        feature.average += share * gap
        feature.variance += share * (gap * gap - feature.variance)


@implements(protocol.is_ready, Mind)
def _is_ready(mind: Mind, published: int) -> bool:
    return bool(mind.tally[0].due == NOBODY)


@dataclass(frozen=True)
class _Settings(Settings):
    megabytes: float = real("the cap on its memory; 4, or what one cell needs if that is more", 0, ends="(]")


class Advisor(Agent):
    """Our own agent. It needs no horizon and no tuning, and its memory has a cap."""

    Settings = _Settings
    _rules = Rules()

    def _with_defaults(self, settings: _Settings) -> _Settings:
        mind = self._first_state()
        cell = sum(getattr(mind, name).nbytes for name in PER_CELL)
        least = cell + mind.tickets.nbytes
        settings = settings.filled(megabytes=max(4.0, (least + 1) / _MEGABYTE))
        if settings.megabytes * _MEGABYTE < least:
            raise ValueError(
                f"megabytes must be above {least / _MEGABYTE} for one cell, got {settings.megabytes}"
            )
        self._most_cells = 1 + int(settings.megabytes * _MEGABYTE - least) // cell
        return settings

    def _first_state(self) -> Mind:
        return first_mind(self._problem.context_dim, self._problem.course_dim, self._rules)

    def _prepare(self) -> Mind:
        mind: Mind = self._state
        index, rules = mind.tally["due"].item(), Rules(*mind.rules.item())
        review(mind, index, rules, self._catalog)
        mind.tally["due"] = NOBODY
        feature = feature_to_split(mind, index, rules, self._catalog.weights)
        if feature is None or self.nodes == self._most_cells:
            return mind
        return split(mind, index, feature, rules, self._most_cells)

    def _warm_up(self) -> None:
        self._catalog.features(self._catalog.root.course(0))

    def _learnt(self) -> Arrays:
        return {"tickets": self._state.tickets} | {
            name: getattr(self._state, name)[: self.nodes] for name in PER_CELL
        }

    def _bytes_needed(self, rounds: int) -> int:
        return int(2 * self.settings.megabytes * _MEGABYTE)

    def _estimates(self, student: Singles) -> Records:
        mind = self._state
        index = call(cell_of, mind.forks, student)
        cell = mind.cells[index]
        team = mind.scouts[index, : cell["scouts"]]
        if not self.rounds:
            return np.empty(0, ESTIMATE)
        totals = team["average"] * team["count"]
        values = shrunk_mean(totals, team["count"], totals.sum() / team["count"].sum())
        # A climber that has done no better than a scout is not believed beyond its record.
        ceiling = 1.0 if cell["average"] > np.max(values) else cell["average"]
        regions = list(zip(team["path"], team["depth"], values, strict=True))  # type: ignore[call-overload]
        return np.array(self._near_summit(index, student, ceiling) + regions, ESTIMATE)

    def _near_summit(self, index: int, student: Singles, ceiling: float) -> list[Any]:
        """The model's estimates for the course at the summit, and for others ever farther from it."""
        mind, catalog = self._state, self._catalog
        call(climber.predict, mind, index, student)
        place, height = mind.summit[:-1].clip(0, 1), mind.summit[-1]
        offsets = (
            np.random.default_rng(0).standard_normal((40, len(place))) * np.geomspace(1e-3, 0.3, 40)[:, None]
        )
        courses = sorted({catalog.resolve(2 * point - 1) for point in (place, *(place + offsets))})
        gaps = catalog.weights * (catalog.features(courses) - mind.summit[:-1])
        drops = mind.cells[index]["curvature"] * (gaps**2).sum(axis=1)
        values = min(height - drops.min(), ceiling) - (drops - drops.min())
        return [
            (call(path, catalog._tree, course), MAX_DEPTH, max(value, 0.0))
            for course, value, drop in zip(courses, values, drops, strict=True)
            if drop <= drops.min() + climber.FAR
        ]
