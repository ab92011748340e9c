"""Mentor: a stack of four models of the reward. It has no regret proof.

Its estimate is a weighted sum (``stacking.py``) of those of Bayesian logistic regression (``linear.py``), a
neural network (``network.py``), Gaussian processes (``gaussian_process.py``) and boosted trees
(``boosting.py``). ``model.py`` teaches each round to all four, and ``search.py`` turns their estimates into a
choice. In a generated catalogue, Advisor plays instead for as long as it earns more (``play.py``).
"""

import numpy as np

from mooc_agents import advisor
from mooc_agents.advisor import Advisor
from mooc_agents.base import CompiledAgent, require, stored, within
from mooc_agents.mentor import calibration, migration, play, pool, sizes, storing  # noqa: F401 - `play` has kernels
from mooc_agents.mentor.estimates import Estimator
from mooc_agents.mentor.logistic import dispersion
from mooc_agents.mentor.refitting import add_records, encode_courses, refit
from mooc_agents.mentor.settings import MentorSettings
from mooc_agents.mentor.state import ADVISOR, MentorState, new_state
from mooc_agents.uniform import Random
from mooc_bandit_env.catalog import capacity_of
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, require_compiler
from mooc_bandit_env.storage import Arrays

_MEGABYTE = 10**6
_MOST_ADVISOR_FEATURES = 32
_ADVISOR = "advisor."


class Mentor(CompiledAgent):
    """The agent to take when there is no time to compare. It needs no horizon, no tuning and no extra.

    It adds up the predictions of a linear model, a neural network, Gaussian processes and boosted trees. Each
    counts by how well it has predicted rewards that it had not yet seen.

    Args:
        env: The environment whose students and catalogue it serves.
        seed: Makes its choices repeatable.
        **settings: `megabytes` caps its memory, apart from a few bytes for each listed course; at the cap,
            each new round replaces the oldest. The others are for research, and
            `mooc-bandit list agents` explains them.
    """

    Settings = MentorSettings
    _explores_at_random = True
    _format_version = 2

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
        """Advisor searches catalogues that are too large to score, so it takes part in generated ones."""
        is_small = max(self._problem.context_dim, self._problem.course_dim) <= _MOST_ADVISOR_FEATURES
        takes_part = is_small and not self._is_listed and self.settings.advisor_bonus
        return min(max(cap / 8, 1.0), 4.0) if takes_part else 0.0

    @property
    def _is_listed(self) -> bool:
        return self._catalog.is_real or not self._catalog.feature_names

    def _smallest(self) -> sizes.Sizes:
        course_features = self._problem.course_dim if self._catalog.feature_names else 0
        return sizes.smallest(self._problem.context_dim, course_features, is_listed=self._is_listed)

    def _with_defaults(self, settings: MentorSettings) -> MentorSettings:
        least = self._smallest().nbytes / _MEGABYTE
        settings = settings.filled(megabytes=max(64.0, 2 * least))
        if settings.megabytes - self._advisor_megabytes(settings.megabytes) < least:
            least += self._advisor_megabytes(least)
            raise ValueError(
                f"megabytes must be at least {least + 0.05:.1f} for this problem, got {settings.megabytes}"
            )
        return settings

    def _first_state(self) -> MentorState:
        """Leave room for local models in case the catalogue doubles. Many courses with features have none."""
        size = self._catalog.size
        if self._catalog.feature_names and size > 2 * sizes.MOST_LOCAL:
            return self._sized_state(0)
        return self._sized_state(min(size if self._problem.is_closed else 2 * size, sizes.MOST_LOCAL))

    def _sized_state(self, local_courses: int) -> MentorState:
        settings, least = self.settings, self._smallest()
        cap = (min(settings.megabytes, 1e9) - self._advisor_megabytes(settings.megabytes)) * _MEGABYTE
        wanted = least._replace(local_courses=local_courses, trees=settings.trees, centres=settings.centres)
        self._local_courses = local_courses
        self._sizes = sizes.largest(wanted, cap, is_listed=self._is_listed)
        self._calibration: tuple[int, tuple[Floats, Floats]] | None = None
        return new_state(self._sizes, settings, self._problem.course_dim, 1 + bool(self._advisor))

    def _adopt(self, state: MentorState) -> None:
        tree, (courses, entries) = self._problem.tree, pool.entries_of(state.model.pool)
        if (earlier := getattr(self, "_tree", tree)) is not tree:
            storing.renumber(state, courses, earlier, tree)
            encode_courses(state.model, tree)
        ledgered = pool.with_ledger(state.model.pool, capacity_of(tree) * self._is_listed, courses, entries)
        state = state._replace(model=state.model._replace(pool=ledgered))
        self._estimator = Estimator(state.model, tree)
        super()._adopt(state._replace(advisor=self._nested.kernel_callbacks()))

    def _prepare(self) -> MentorState:
        self._follow_catalog()
        state: MentorState = self._state
        if self._advisor and not self._is_refit_due():
            self._advisor.prepare_round()
            callbacks = self._advisor.kernel_callbacks()
            return state if callbacks is state.advisor else state._replace(advisor=callbacks)
        refit(state.model, self._catalog, state.tally["key"].item())
        return state

    def _warm_up(self) -> None:
        self._catalog.features(0)
        self._nested.compile_kernels()
        if self._is_refit_due():
            self.prepare_round()

    def _is_refit_due(self) -> bool:
        model = self._state.model
        return bool(model.memory.added[0] >= model.summary["next_refit"].item())

    def _learnt(self) -> Arrays:
        courses, entries = pool.entries_of(self._state.model.pool)
        return storing.arrays_of(self._state) | {"ledger.courses": courses, "ledger.entries": entries}

    @property
    def nbytes(self) -> int:
        """The bytes of what has been learnt, without room reserved for later rounds."""
        return super().nbytes + (self._advisor.nbytes if self._advisor else 0)

    def peak_bytes(self, rounds: int) -> int:
        own: int = self._sizes._replace(rounds=min(self._sizes.rounds, rounds)).nbytes
        own += 24 * min(rounds, len(self._state.model.pool.ledger))
        return own + (self._advisor.peak_bytes(rounds) if self._advisor else 0)

    def snapshot_state(self) -> Arrays:
        self._follow_catalog()
        nested = self._advisor.snapshot_state() if self._advisor else {}
        own = self._learnt() | {"local_courses": np.array(self._local_courses)}
        return own | {_ADVISOR + name: array for name, array in nested.items()}

    def restore_state(self, arrays: Arrays) -> None:
        self._follow_catalog()
        if self._advisor:
            self._advisor.restore_state(
                {name.removeprefix(_ADVISOR): arrays[name] for name in arrays if name.startswith(_ADVISOR)}
            )
        if migration.is_format_1(arrays):
            state = self._first_state()
            migration.migrate(state, arrays, self._catalog)
        else:
            local_courses = stored(arrays, "local_courses", np.int64, ())
            require("'local_courses'", within(local_courses, 0, sizes.MOST_LOCAL))
            state = self._sized_state(int(local_courses))
            state = storing.filled(state, arrays, self._problem.tree)
        self._adopt(state)

    def _estimates(self, student: Singles) -> Records:
        self._follow_catalog()
        if not self.rounds:
            return super()._estimates(student)
        if leader := self._leading_advisor():
            return advisor.region_estimates(leader.kernel_state, self._catalog, student)
        return self._calibrated_estimates(student[None], None)

    def _rate(self, student: Singles, allowed: Ints) -> tuple[Ints, Floats]:
        if not self.rounds or self._leading_advisor():
            return super()._rate(student, allowed)
        self._follow_catalog()
        return allowed, self._calibrated_estimates(student[None], allowed)["value"]

    def _rate_each(self, students: Singles, courses: Ints) -> Floats:
        if not self.rounds or self._leading_advisor():
            return super()._rate_each(students, courses)
        self._follow_catalog()
        return self._calibrated_estimates(students, courses.ravel())["value"].reshape(courses.shape)

    def _add_records(self, courses: Ints, counts: Floats, earned: Floats, expected: Floats) -> None:
        add_records(self._state.model, courses, counts, earned, expected)

    def _estimates_of(self, student: Singles, courses: Ints) -> Floats:
        if self.rounds and (leader := self._leading_advisor()):
            return advisor.climbers_estimates(leader.kernel_state, self._catalog, student, courses)
        return super()._estimates_of(student, courses)

    def _leading_advisor(self) -> Advisor | None:
        """Return Advisor if it has played more than the stacked model of late."""
        return self._advisor if self._state.players["count"].argmax() == ADVISOR else None

    def _calibrated_estimates(self, students: Singles, courses: Ints | None) -> Records:
        model = self._state.model
        count = int(model.memory.added[0])
        if self._calibration is None or self._calibration[0] != count:
            information = 1 / (count * dispersion(model.summary[0]))
            self._calibration = count, calibration.fit(model.calibration, information)
        found = self._estimator.logits(self._catalog.size, students, courses)
        found["value"] = calibration.calibrated(found["value"], *self._calibration[1])
        return found
