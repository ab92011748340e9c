"""Advisor: scouts find hills, climbers climb them, and each student goes to the guide that promises most.

Scouts are regions of the course tree, shared by all students. A guide is a climber, which models how the
summit of one hill moves with the student, or a specialist in one course. Each guide tells students apart as
finely as its own evidence asks. Advisor has no regret proof.
"""

from dataclasses import dataclass

from numpy.lib.recfunctions import rename_fields

from mooc_agents.advisor import play, structure, validation  # noqa: F401 - `play` has the bodies of the protocol
from mooc_agents.advisor.cells import review_cell
from mooc_agents.advisor.estimates import climbers_estimates, region_estimates
from mooc_agents.advisor.review import review_team
from mooc_agents.advisor.rules import Rules
from mooc_agents.advisor.state import EVERYONE, MAX_GUIDES, NOBODY, PER_CELL, AdvisorState, first_state
from mooc_agents.base import CompiledAgent, Settings, real
from mooc_bandit_env.compiled import Bound, Floats, Ints, Records, Singles
from mooc_bandit_env.storage import Arrays

__all__ = ["Advisor"]

_MEGABYTE = 10**6
_FEWEST_CELLS = 5
_FIXED = ("scouts", "guides", "places", "pending")
_STORED_AS = {"pending": "tickets", "player": "badge", "guides_made": "hires"}
_STORED_AS |= {"climber_growth": "hiring_growth", "climber_gap": "hiring_gap"}
"""The names of an array and of some fields in saved files."""


@dataclass(frozen=True)
class _Settings(Settings):
    megabytes: float = real(
        "the cap on its memory; 4, or the least that it needs if that is more", 0, ends="(]"
    )


def _renamed(array: Records, names: dict[str, str]) -> Records:
    return rename_fields(array, names) if array.dtype.names else array


class Advisor(CompiledAgent):
    """Our own agent. It needs no horizon and no tuning, and its memory has a cap."""

    Settings = _Settings
    _rules = Rules()
    _schema, _explores_at_random = validation.SCHEMA, True

    def _with_defaults(self, settings: _Settings) -> _Settings:
        state = first_state(self._problem.context_dim, self._catalog.weights, self._rules)
        fixed, cell = (sum(getattr(state, name).nbytes for name in names) for names in (_FIXED, PER_CELL))
        least = fixed + _FEWEST_CELLS * cell
        settings = settings.filled(megabytes=max(4.0, (least + 1) / _MEGABYTE))
        if settings.megabytes * _MEGABYTE < least:
            raise ValueError(
                f"megabytes must be above {least / _MEGABYTE} for this problem, got {settings.megabytes}"
            )
        self._most_cells = int(settings.megabytes * _MEGABYTE - fixed) // cell
        return settings

    def _first_state(self) -> AdvisorState:
        state = first_state(self._problem.context_dim, self._catalog.weights, self._rules)
        state.team["most_guides"] = min((self._most_cells - 1) // 2, MAX_GUIDES)
        return state

    def _adopt(self, state: AdvisorState) -> None:
        if (earlier := getattr(self, "_tree", self._problem.tree)) is not self._problem.tree:
            structure.renumber(state, earlier, self._problem.tree)
        super()._adopt(state)
        self._review_cell = Bound(review_cell, state)
        self._review_team = Bound(review_team, state, self._tree)

    def snapshot_state(self) -> Arrays:
        return {
            _STORED_AS.get(key, key): _renamed(array, _STORED_AS)
            for key, array in super().snapshot_state().items()
        }

    def restore_state(self, arrays: Arrays) -> None:
        names = {stored: name for name, stored in _STORED_AS.items()}
        super().restore_state({names.get(key, key): _renamed(array, names) for key, array in arrays.items()})

    def _check(self, state: AdvisorState) -> None:
        most_guides = self._state.team["most_guides"].item()
        validation.check(state, most_guides, self._most_cells, self._problem.most_courses)

    def _prepare(self) -> AdvisorState:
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
            self._add_climber()
        state: AdvisorState = self._state
        return state

    def _roomy_state(self) -> tuple[AdvisorState, Rules]:
        if (state := structure.with_room(self._state, self._most_cells)) is not self._state:
            self._adopt(state)
        return state, Rules(*state.rules.item())

    def _review_or_split(self, index: int) -> None:
        feature = self._review_cell.run(index)
        if feature != NOBODY and structure.can_split(self._state, self._most_cells):
            for half in (index, structure.split(self._roomy_state()[0], index, feature)):
                self._review_cell.run(half)

    def _promote(self) -> None:
        state, rules = self._roomy_state()
        scout = state.scouts[state.team["promoted"].item()]
        state.team["promoted"] = NOBODY
        self._review_new(structure.add_specialist(state, rules, scout))

    def _add_climber(self) -> None:
        state, rules = self._roomy_state()
        team = state.team[0]
        if not team["has_climbed"]:
            self._review_new(structure.add_first_climber(state, rules))
            return
        team["next_climber"] = team["scouted"] * rules.climber_growth + rules.climber_gap
        if (index := self._review_team.run(self._catalog.size)) != NOBODY:
            scout = state.scouts[index]
            point = self._catalog.features(scout["best_course"])
            self._review_new(structure.add_climber(state, rules, scout, point))

    def _review_new(self, cell: int) -> None:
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

    def peak_bytes(self, rounds: int) -> int:
        return int(2 * self.settings.megabytes * _MEGABYTE)

    def _estimates(self, student: Singles) -> Records:
        self._follow_catalog()
        return (
            region_estimates(self._state, self._catalog, student)
            if self.rounds
            else super()._estimates(student)
        )

    def _estimates_of(self, student: Singles, courses: Ints) -> Floats:
        return climbers_estimates(self._state, self._catalog, student, courses)
