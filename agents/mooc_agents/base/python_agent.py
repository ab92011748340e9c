"""``PythonAgent``: the base class of the agents that are written in Python and NumPy."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mooc_agents.base.among import Allowed, Limit
from mooc_agents.base.base_agent import BaseAgent
from mooc_agents.base.problem import Problem
from mooc_agents.base.protocol import ESTIMATE
from mooc_agents.base.ranking import Recommendation, best_of, top_courses
from mooc_agents.base.validation import require, stored
from mooc_bandit_env.catalog import Catalog
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.storage import Arrays


class PythonAgent(BaseAgent):
    """Base class of the agents that are written in Python. Most derive from its subclass ``ModelAgent``.

    A subclass implements ``_start``, ``_choose``, ``_learn``, ``_rate``, ``snapshot_state`` and
    ``restore_state``. It is given students already scaled to the unit cube, and works with course ids. It
    draws random numbers from ``self._generator``, which this class saves and restores.
    """

    @property
    def rounds(self) -> int:
        return self._rounds

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.snapshot_state().values())

    def _build(self, problem: Problem, seed: int | None, stored_bytes: float = np.inf) -> None:
        self._rounds = 0
        super()._build(problem, seed, stored_bytes)
        self._rows.compile()  # Or the first round's time would include it.

    def _act_one(self, student: ArrayLike, limit: Limit) -> Any:
        return self._rows.action(self._choose(self._rows.scaled(student), limit))

    def _act_all(self, students: Floats, limits: list[Limit] | None, cap_repeats: bool) -> Any:
        count = len(students)
        self._rows.put_all(students)
        courses = list(map(self._choose, self._rows.all_scaled(count), limits or [None] * count))
        return self._rows.all_actions(count, np.array(courses))

    def _update_one(self, student: ArrayLike, action: Any, reward: float) -> None:
        self._credit(self._rows.scaled(student), self._rows.course_of(action), reward)

    def _update_all(self, students: Floats, actions: Floats, rewards: Floats) -> None:
        rows, count = self._rows, len(students)
        rows.put_all(students, actions, rewards)
        for student, course, reward in zip(
            rows.all_scaled(count), rows.all_courses(count), rewards, strict=True
        ):
            self._credit(student, int(course), float(reward))

    def _credit(self, student: Singles, course: int, reward: float) -> None:
        if course >= self._catalog.size:  # A reset has withdrawn it, and `_learn` may ask for its features.
            self._catalog = Catalog(self._problem.tree, course + 1, self._catalog_state.listing)
        try:
            self._learn(student, course, reward)
        finally:
            self._catalog = self._problem.catalog
        self._rounds += 1

    def _top(self, student: Singles, n: int, allowed: Allowed) -> list[Recommendation]:
        best = best_of(*self._rate(student, allowed), n)
        if allowed is None and len(best) < min(n, self._catalog.size):
            rated, others = dict(best), top_courses(self._catalog, np.empty(0, ESTIMATE), n)
            best += [other for other in others if other.course not in rated][: n - len(best)]
        return best

    def _arrays(self) -> Arrays:
        state = self._generator.bit_generator.state
        words = [*divmod(state["state"]["state"], 2**64), *divmod(state["state"]["inc"], 2**64)]
        stream = np.array([*words, state["has_uint32"], state["uinteger"]], np.uint64)
        return self.snapshot_state() | {"generator": stream, "rounds": np.array(self._rounds, np.int64)}

    def _resume(self, arrays: Arrays, courses_seen: int) -> None:
        *words, has_spare, spare = stored(arrays, "generator", np.uint64, (6,)).tolist()
        self._rounds = int(stored(arrays, "rounds", np.int64, ()))
        require("count of rounds", 0 <= self._rounds <= 2**62)
        require("'generator'", words[3] & 1, has_spare < 2, spare < 2**32)
        super()._resume(arrays, courses_seen)
        state = {"state": words[0] << 64 | words[1], "inc": words[2] << 64 | words[3]}
        spares = {"has_uint32": has_spare, "uinteger": spare}
        self._generator.bit_generator.state = {"bit_generator": "PCG64", "state": state, **spares}

    # What a subclass provides.

    def _choose(self, student: Singles, limit: Limit) -> int:
        """Return the id of the course to recommend: a published one, within ``limit``."""
        raise NotImplementedError

    def _learn(self, student: Singles, course: int, reward: float) -> None:
        """Learn from one reward. It may be late, or for a course that this agent did not choose."""
        raise NotImplementedError

    def _rate(self, student: Singles, among: Allowed) -> tuple[Ints, Floats]:
        """Return distinct course ids and their estimated rewards, without changing the agent.

        If ``among`` is given, they must be exactly those courses. Otherwise they are the agent's best
        candidates.
        """
        raise NotImplementedError
