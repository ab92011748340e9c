"""Advisor: scouts find hills, climbers climb them, and each student goes to the guide that promises most.

Scouts are regions of the course tree, shared by all students. A guide is a climber, which models how the
summit of one hill moves with the student, or a specialist in one course. Each guide tells students apart as
finely as its own evidence asks. Advisor has no regret proof.
"""

from dataclasses import dataclass

from mooc_agents._advisor import play, staffing  # noqa: F401 - `play` has the bodies of the protocol
from mooc_agents._advisor.cells import review_cell
from mooc_agents._advisor.estimates import estimates
from mooc_agents._advisor.review import review_team
from mooc_agents._advisor.rules import Rules
from mooc_agents._advisor.state import EVERYONE, MAX_GUIDES, NOBODY, PER_CELL, Mind, first_mind
from mooc_agents._base.agent import Agent
from mooc_agents._base.settings import Settings, real
from mooc_bandit_env._archive import Arrays
from mooc_bandit_env._jit import Bound
from mooc_bandit_env._jit.arrays import Records, Singles

__all__ = ["Advisor"]

_MEGABYTE = 10**6
_FEWEST_CELLS = 5
_FIXED = ("scouts", "guides", "places", "tickets")


@dataclass(frozen=True)
class _Settings(Settings):
    megabytes: float = real(
        "the cap on its memory; 4, or the least that it needs if that is more", 0, ends="(]"
    )


class Advisor(Agent):
    """Our own agent. It needs no horizon and no tuning, and its memory has a cap."""

    Settings = _Settings
    _rules = Rules()

    def _with_defaults(self, settings: _Settings) -> _Settings:
        mind = first_mind(self._problem.context_dim, self._catalog.weights, self._rules)
        fixed, cell = (sum(getattr(mind, name).nbytes for name in names) for names in (_FIXED, PER_CELL))
        least = fixed + _FEWEST_CELLS * cell
        settings = settings.filled(megabytes=max(4.0, (least + 1) / _MEGABYTE))
        if settings.megabytes * _MEGABYTE < least:
            raise ValueError(
                f"megabytes must be above {least / _MEGABYTE} for this problem, got {settings.megabytes}"
            )
        self._most_cells = int(settings.megabytes * _MEGABYTE - fixed) // cell
        return settings

    def _first_state(self) -> Mind:
        mind = first_mind(self._problem.context_dim, self._catalog.weights, self._rules)
        mind.team["most_guides"] = min((self._most_cells - 1) // 2, MAX_GUIDES)
        return mind

    def _adopt(self, state: Mind) -> None:
        if (earlier := getattr(self, "_tree", self._catalog._tree)) is not self._catalog._tree:
            staffing.renumber(state, earlier, self._catalog._tree)
        super()._adopt(state)
        self._review_cell = Bound(review_cell, state)
        self._review_team = Bound(review_team, state, self._tree)

    def _snapshot(self) -> Arrays:
        self._follow_catalog()
        return super()._snapshot()

    def _prepare(self) -> Mind:
        """Do one of the things for which ``is_ready`` waits."""
        self._follow_catalog()
        tally, team = self._state.tally[0], self._state.team[0]
        if (due := int(tally["due"])) != NOBODY:
            tally["due"] = NOBODY
            self._review_or_split(due)
        elif team["promoted"] != NOBODY:
            self._promote()
        elif tally["rounds"] >= team["next_review"]:
            self._review_cell.run(EVERYONE)
            self._review_team.run(self._catalog.size)
        else:
            self._hire_climber()
        mind: Mind = self._state
        return mind

    def _roomy_mind(self) -> tuple[Mind, Rules]:
        if (mind := staffing.with_room(self._state, self._most_cells)) is not self._state:
            self._adopt(mind)
        return mind, Rules(*mind.rules.item())

    def _review_or_split(self, index: int) -> None:
        feature = self._review_cell.run(index)
        if feature != NOBODY and staffing.can_split(self._state, self._most_cells):
            for half in (index, staffing.split(self._roomy_mind()[0], index, feature)):
                self._review_cell.run(half)

    def _promote(self) -> None:
        mind, rules = self._roomy_mind()
        scout = mind.scouts[mind.team["promoted"].item()]
        mind.team["promoted"] = NOBODY
        self._welcome(staffing.hire_specialist(mind, rules, scout))

    def _hire_climber(self) -> None:
        mind, rules = self._roomy_mind()
        team = mind.team[0]
        if not team["has_climbed"]:
            self._welcome(staffing.hire_first_climber(mind, rules))
            return
        team["next_climber"] = team["scouted"] * rules.hiring_growth + rules.hiring_gap
        if (index := self._review_team.run(self._catalog.size)) != NOBODY:
            scout = mind.scouts[index]
            point = self._catalog.features(scout["best_course"])
            self._welcome(staffing.hire_climber(mind, rules, scout, point))

    def _welcome(self, cell: int) -> None:
        if cell != NOBODY:
            self._review_cell.run(cell)
        self._review_team.run(self._catalog.size)

    def _warm_up(self) -> None:
        self._review_cell.compile(0)
        self._review_team.compile(0)
        self._catalog.features(0)

    def _learnt(self) -> Arrays:
        arrays, used = self._state._asdict(), self._state.team["cells"].item()
        return {name: arrays[name] for name in _FIXED} | {name: arrays[name][:used] for name in PER_CELL}

    def _bytes_needed(self, rounds: int) -> int:
        return int(2 * self.settings.megabytes * _MEGABYTE)

    def _estimates(self, student: Singles) -> Records:
        self._follow_catalog()
        return estimates(self._state, self._catalog, student) if self.rounds else super()._estimates(student)
