"""Plays rounds and answers evaluation questions, for a world that is compiled throughout."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mooc_bandit_env.catalog import Catalog
from mooc_bandit_env.compiled import Bound, Floats, Ints, Singles, call
from mooc_bandit_env.rewards import mean_row
from mooc_bandit_env.worlds import rounds
from mooc_bandit_env.worlds.line import line_of
from mooc_bandit_env.worlds.rounds import Episode, World
from mooc_bandit_env.worlds.students import StudentFacts, row_at

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Simulator:
    """``step()`` plays the action that ``action`` holds, and answers as ``rounds.step`` does."""

    is_compiled = True
    own_reward: Callable[..., Any] | None = None
    facts: StudentFacts | None = None
    """None unless ``info`` has something to tell of a student."""

    def __init__(self, world: World, episode: Episode, action: Floats) -> None:
        self.world, self.episode = world, episode
        self._student = np.empty_like(episode.student)
        self._open = Bound(rounds.open_round, world, episode)
        self._evaluate = Bound(rounds.evaluate, world, episode, self._student)
        self._oracle = Bound(rounds.ask_oracle, world, episode, self._student)
        self._step = Bound(rounds.step, world, episode, action)

    def warm_up(self) -> None:
        """Compile ``step`` now."""
        self._step.compile()

    def open_round(self) -> None:
        self._open.run()

    def step(self) -> tuple[int, int, float, float, float, bool]:
        return self._step.run()  # type: ignore[no-any-return]

    def waiting_facts(self) -> dict[str, Any]:
        """What ``info`` tells of the waiting student."""
        return {}

    def expected_reward(self, student: Singles, course: int) -> float:
        self._student[:] = student
        return float(self._evaluate.run(course))

    def expected_rewards(self, students: Singles, rows: Ints, courses: Ints) -> Floats:
        """For each pair of a row of ``students`` and a course."""
        values = np.empty(len(rows))
        call(rounds.evaluate_all, self.world, self.episode, students, rows, courses, values)
        return values

    def best_course(self, student: Singles) -> int:
        self._student[:] = student
        return int(self._oracle.run())


class OutcomeSimulator(Simulator):
    """Features stand for the waiting student if they are that one's, else for all rows that have them."""

    def __init__(
        self, world: World, episode: Episode, action: Floats, catalog: Catalog, facts: StudentFacts | None
    ) -> None:
        super().__init__(world, episode, action)
        self.facts, self._waiting_row = facts, Bound(rounds.waiting_row, world.population, episode.clock)
        if not catalog.feature_names:
            self._step = Bound(rounds.step, world._replace(tree=line_of(catalog)), episode, action)

    def waiting_facts(self) -> dict[str, Any]:
        return self.facts.of(self._waiting_row.run(0)) if self.facts else {}

    def expected_reward(self, student: Singles, course: int) -> float:
        return float(self._outcomes(student)[course])

    def expected_rewards(self, students: Singles, rows: Ints, courses: Ints) -> Floats:
        values, order = np.empty(len(rows)), np.argsort(rows, kind="stable")
        for pairs in np.split(order, np.flatnonzero(np.diff(rows[order])) + 1) if len(rows) else ():
            values[pairs] = self._outcomes(students[rows[pairs[0]]])[courses[pairs]]
        return values

    def best_course(self, student: Singles) -> int:
        values = self._outcomes(student)
        if self.facts and not values.any():  # Nothing pays, but a taken course is never the best.
            for row in self._rows_of(student):
                values[self.facts.of(row).get("taken", [])] = -1
        return int(values[: self.episode.published[0]].argmax())

    def episode_outcomes(self, rounds: int) -> "csr_array":
        """The outcomes of the students of this episode's first ``rounds``, with a row for each round."""
        from scipy.sparse import csr_array

        row_of, key = Bound(row_at, self.world.population), self.episode.clock["arrivals_key"].item()
        table = self.world.reward
        whole = csr_array((table.values, table.courses, table.starts), shape=(len(table.best), table.width))
        return whole[[row_of.run(key, round_index) for round_index in range(rounds)]]

    def _outcomes(self, student: Singles) -> Floats:
        return mean_row(self.world.reward, self._rows_of(student))

    def _rows_of(self, student: Singles) -> list[int]:
        students = self.world.population[0]
        rows: list[int] | None = [self._waiting_row.run(0)]
        if not (student == self.episode.student).all() or not (student == students[rows]).all():
            rows = self._rows.get((student + 0).tobytes())
        if rows is None:
            raise ValueError(
                "outcomes are known only for the table's students, and none has these features; "
                "give an observation as reset or step returned it"
            )
        return rows

    @cached_property
    def _rows(self) -> dict[bytes, list[int]]:
        rows: dict[bytes, list[int]] = {}
        for row, student in enumerate(self.world.population[0] + 0):  # Adding 0 makes -0.0 into 0.0.
            rows.setdefault(student.tobytes(), []).append(row)
        return rows
