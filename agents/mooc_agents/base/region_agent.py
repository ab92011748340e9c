"""``RegionAgent``: recommending and excluding, for an agent that estimates regions of the course tree."""

import numpy as np

from mooc_agents.base.among import AllBut, Allowed, draw_by_gaps
from mooc_agents.base.base_agent import BaseAgent
from mooc_agents.base.protocol import ESTIMATE
from mooc_agents.base.ranking import Recommendation, best_of, rate_courses, top_courses
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles

_SUBSTITUTES, _FAVOURITES = 1024, 8
"""In place of an excluded course, so many random ones are rated, with so many of the agent's best."""


class RegionAgent(BaseAgent):
    """A subclass chooses as if every course were allowed, and provides ``_estimates`` and ``_stream``."""

    def _top(self, student: Singles, n: int, allowed: Allowed) -> list[Recommendation]:
        if allowed is None:
            return top_courses(self._catalog, self._estimates(student), n)
        return best_of(*self._rate(student, allowed), n)

    def _rate(self, student: Singles, allowed: Ints) -> tuple[Ints, Floats]:
        """Return the allowed courses, reordered, and the estimated reward of each; NaN where unknown."""
        courses, values = rate_courses(self._catalog, self._estimates(student), allowed)
        return courses, np.fmax(values, self._estimates_of(student, courses))

    def _substitute(self, student: Singles, limit: Ints | AllBut, row: int = 0) -> int:
        """Draw a course in place of one that is not allowed, for the student in this row of a batch.

        The draw favours the allowed courses with high estimates. Taking the nearest allowed course would not
        work: the forbidden course never gets a reward, so an optimistic agent would keep choosing it, and
        would always get the same substitute.
        """
        generator = np.random.default_rng([*(number % 2**64 for number in self._stream()), row])
        if isinstance(limit, AllBut):
            best = self._top_within(student, _FAVOURITES, limit) if len(limit) > _SUBSTITUTES else []
            known = np.array([each.course for each in best if not np.isnan(each.estimate)], np.int64)
            limit = np.union1d(limit.draw(_SUBSTITUTES, generator), known)
        courses, values = self._rate(student, limit)
        return int(courses[draw_by_gaps(values, self.rounds, generator.random())])

    def _stream(self) -> tuple[int, int]:
        """Return the seed of the agent's random numbers, and the number of choices that it has made."""
        raise NotImplementedError

    def _estimates(self, student: Singles) -> Records:
        """Return regions of the course tree and their estimated rewards, as ``ESTIMATE`` records."""
        return np.empty(0, ESTIMATE)

    def _estimates_of(self, student: Singles, courses: Ints) -> Floats:
        """Return an estimate for each of ``courses``, or NaN. Only needed if ``_estimates`` omits some."""
        return np.full(len(courses), np.nan)
