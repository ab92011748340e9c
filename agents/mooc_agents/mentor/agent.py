"""Mentor: two small networks and Advisor take turns, and whichever has earned most of late plays most.

Both networks learn from every round. The quick one fits closely, and the steady one is held back by a strong
prior, since no one setting suits both exact and noisy rewards. Mentor has no regret proof.
"""

from dataclasses import dataclass

import numpy as np

from mooc_agents import advisor
from mooc_agents.advisor import Advisor
from mooc_agents.base import CompiledAgent, Settings, real
from mooc_agents.mentor import play, storing  # noqa: F401 - `play` has the bodies of the protocol
from mooc_agents.mentor.estimates import estimates
from mooc_agents.mentor.rules import Rules
from mooc_agents.mentor.scaling import fit_scales
from mooc_agents.mentor.state import ADVISOR, MEMBER, MOST_AXES, MentorState, draw_weights, first_state
from mooc_agents.uniform import Random
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, require_compiler
from mooc_bandit_env.storage import Arrays

_MEGABYTE = 10**6
_FEWEST, _MOST_SLOTS, _MOST_ROUNDS = 64, 4096, 2**17
_SLOTS_WHEN_CLIMBING = 512
_MOST_LISTED_AXES = 16
"""Beyond this, finding the listed course nearest to a climb's end is as slow as reading them all."""
_SAMPLE = 512
_ADVISOR = "advisor."


@dataclass(frozen=True)
class _Settings(Settings):
    megabytes: float = real(
        "the cap on its memory; 64, or twice the least that it needs if that is more", 0, ends="(]"
    )


class Mentor(CompiledAgent):
    """The agent to take when there is no time to compare. It needs no horizon, no tuning and no torch.

    Args:
        env: The environment whose students and catalogue it serves.
        seed: Makes its choices repeatable.
        **settings: `megabytes` caps its memory. At the cap, each new round replaces the oldest.
    """

    Settings = _Settings
    _rules = Rules()
    _explores_at_random = True

    def _start(self) -> None:
        require_compiler("Mentor")
        megabytes = self._advisor_megabytes(self.settings.megabytes)
        self._advisor = Advisor(self._problem, megabytes=megabytes) if megabytes else None
        # Where Advisor takes no part, an agent that is never played fills its place in the state.
        self._nested = self._advisor or Random(self._problem)
        super()._start()
        # Or the two would share their random numbers.
        self._nested.kernel_state.tally["key"] = self._state.tally["key"] ^ 1

    def _advisor_megabytes(self, cap: float) -> float:
        """Advisor takes part where courses have features, and features are few."""
        is_small = max(self._problem.context_dim, self._problem.course_dim) <= MOST_AXES
        takes_part = is_small and self._catalog.feature_names and self._rules.patience
        return min(max(cap / 8, 1.0), 4.0) if takes_part else 0.0

    def _sized(self, slots: int, rounds: int) -> MentorState:
        problem, has_features = self._problem, bool(self._catalog.feature_names)
        return first_state(problem.context_dim, problem.course_dim, has_features, slots, rounds, self._rules)

    def _with_defaults(self, settings: _Settings) -> _Settings:
        fixed, per_slot, per_round = storing.bytes_of(self._sized(1, 1))
        least = (fixed + _FEWEST * (per_slot + per_round)) / _MEGABYTE
        settings = settings.filled(megabytes=max(64.0, 2 * least))
        spare = (
            min(settings.megabytes, 1e9) - self._advisor_megabytes(settings.megabytes) - least
        ) * _MEGABYTE
        if spare < 0:
            least += self._advisor_megabytes(least)
            raise ValueError(
                f"megabytes must be at least {least + 0.05:.1f} for this problem, got {settings.megabytes}"
            )
        slots = min(_FEWEST + int(spare / 2) // per_slot, _MOST_SLOTS)
        self._sizes = (
            slots,
            min(_FEWEST + int(spare - (slots - _FEWEST) * per_slot) // per_round, _MOST_ROUNDS),
        )
        return settings

    def _first_state(self) -> MentorState:
        state, catalog = self._sized(*self._sizes), self._catalog
        tally, has_features = state.shared.tally[0], bool(catalog.feature_names)
        tally["may_climb"] = has_features and (
            not catalog.is_real or len(catalog.weights) <= _MOST_LISTED_AXES
        )
        is_huge = tally["may_climb"] and catalog.size > _MOST_SLOTS
        tally["room"] = min(self._sizes[0], _SLOTS_WHEN_CLIMBING if is_huge else _MOST_SLOTS)
        return state._replace(members=np.zeros(ADVISOR + 1, MEMBER)) if self._advisor else state

    def _adopt(self, state: MentorState) -> None:
        if (earlier := getattr(self, "_tree", self._problem.tree)) is not self._problem.tree:
            storing.renumber(state, earlier, self._problem.tree)
        super()._adopt(state._replace(advisor=self._nested.kernel_callbacks()))

    def _prepare(self) -> MentorState:
        self._follow_catalog()
        state: MentorState = self._state
        if self._advisor and self.rounds < state.shared.tally["next_scaling"].item():
            self._advisor.prepare_round()
            callbacks = self._advisor.kernel_callbacks()
            return state if callbacks is state.advisor else state._replace(advisor=callbacks)
        self._rescale(state)
        return state

    def _rescale(self, state: MentorState) -> None:
        """Fit the features' scales, whenever the rounds have doubled."""
        shared, rounds = state.shared, self.rounds
        generator = np.random.default_rng([state.tally["key"].item(), rounds])
        shared.tally["next_scaling"] = max(2 * rounds, 8)
        if rounds:
            students = shared.students[:rounds]
            fit_scales(
                shared.student_scales,
                students[:: 1 + len(students) // (2 * _SAMPLE)],
                is_settled=rounds > _SAMPLE,
            )
        else:
            for network in state.networks:
                draw_weights(network, generator)
        if len(shared.course_scales):
            courses = self._catalog.features(generator.integers(self._catalog.size, size=_SAMPLE))
            fit_scales(shared.course_scales, courses, is_settled=rounds > 0)

    def _warm_up(self) -> None:
        self._catalog.features(0)
        self._nested.compile_kernels()

    def _learnt(self) -> Arrays:
        return storing.arrays_of(self._state)

    @property
    def nbytes(self) -> int:
        """The bytes of what has been learnt, without room reserved for later rounds."""
        return super().nbytes + (self._advisor.nbytes if self._advisor else 0)

    def peak_bytes(self, rounds: int) -> int:
        fixed, per_slot, per_round = storing.bytes_of(self._state)
        own = fixed + per_slot * self._sizes[0] + per_round * min(self._sizes[1], rounds)
        return own + (self._advisor.peak_bytes(rounds) if self._advisor else 0)

    def snapshot_state(self) -> Arrays:
        self._follow_catalog()
        nested = self._advisor.snapshot_state() if self._advisor else {}
        return self._learnt() | {_ADVISOR + name: array for name, array in nested.items()}

    def restore_state(self, arrays: Arrays) -> None:
        state = self._first_state()
        storing.fill(state, arrays, self._problem.tree)
        if self._advisor:
            self._advisor.restore_state(
                {name.removeprefix(_ADVISOR): arrays[name] for name in arrays if name.startswith(_ADVISOR)}
            )
        self._adopt(state)

    def _estimates(self, student: Singles) -> Records:
        self._follow_catalog()
        if not self.rounds:
            return super()._estimates(student)
        if self._advisor and self._leader() == ADVISOR:
            return advisor.region_estimates(self._advisor.kernel_state, self._catalog, student)
        return estimates(self._state.networks[self._leader()], self._state, self._catalog, student)

    def _estimates_of(self, student: Singles, courses: Ints) -> Floats:
        if not self.rounds:
            return super()._estimates_of(student, courses)
        if self._advisor and self._leader() == ADVISOR:
            return advisor.climbers_estimates(self._advisor.kernel_state, self._catalog, student, courses)
        return estimates(self._state.networks[self._leader()], self._state, self._catalog, student, courses)[
            "value"
        ]

    def _leader(self) -> int:
        """The member that played most of late; after logs alone, the more exact network."""
        counts = self._state.members["count"]
        noises = [network.summary["noise"].item() for network in self._state.networks]
        return int(counts.argmax() if counts.max() >= 1 else np.argmin(noises))
