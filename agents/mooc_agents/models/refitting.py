"""``RefittingAgent``: a ``ModelAgent`` whose model is fitted anew from its latest rounds, now and then."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from mooc_agents.base import integer, require, stored, within
from mooc_agents.models.model_agent import ModelAgent
from mooc_agents.models.round_memory import RoundMemory
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles
from mooc_bandit_env.storage import Arrays


def memory_setting(default: int) -> Any:
    return integer("the most rounds that a model is fitted to", 32, 10_000_000, default=default)


def rows_by_course(courses: Ints) -> Iterator[tuple[int, Ints]]:
    """Yield each distinct course, and the indices at which it occurs."""
    order = np.argsort(courses, kind="stable")
    distinct, starts = np.unique(courses[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts)[1:], strict=True)


class RefittingAgent(ModelAgent):
    """A subclass writes ``score`` and ``_fit``, and has the setting ``memory``.

    The pause between fits is a share of the rounds fitted, so the time a round levels off once the memory is
    full. Only the rounds and a seed are saved. Loading repeats the last fit, which gives the same model.

    A round's ``course`` is the number of its model: the course's id where courses have no features, else 0.
    """

    _growth: ClassVar[float]
    """The pause between fits, as a share of the rounds fitted."""
    _shortest_pause = 16

    def _start(self) -> None:
        super()._start()
        self._has_features = self._uses_features
        anyone = np.zeros(self._problem.context_dim, np.float32)
        memory, terms = self.settings.memory, self._describe(anyone, np.zeros(1, np.int64)).shape[1]
        # The rounds of the last fit are all still held when the next one is due.
        self._memory = RoundMemory(memory + self._pause(memory), self._input_widths[0], terms)
        self._fit_seed = int(self._generator.integers(2**62))
        self._start_model(terms)
        self._refit()

    def _count_models(self) -> int:
        return 1 if self._has_features else self._problem.most_courses

    def _describe(self, student: Singles, courses: Ints) -> Floats:
        """Return a row in [0, 1] for each course, of length 0 where courses have no features.

        A listed course also has its mean reward so far, which tells it from others with the same features.
        """
        if not self._has_features:
            return np.empty((len(courses), 0))
        features = self._course_inputs(student, courses)
        if self._is_listed and not self._describes_pairs:
            return np.column_stack([features, self._course_rewards.means(courses)])
        return features

    def _pause(self, fitted_at: int) -> int:
        return max(self._shortest_pause, int(self._growth * min(fitted_at, self.settings.memory)))

    def learn(self, student: Singles, course: int, reward: float) -> None:
        memory, features = self._memory, self._describe(student, np.array([course]))[0]
        memory.add(0 if self._has_features else course, reward, self._student_inputs(student), features)
        if memory.seen - memory.fitted_at >= self._pause(memory.fitted_at):
            memory.fitted_at = memory.seen
            self._refit()
        else:
            self._learn_between_fits(memory.between(memory.seen - 1, memory.seen))

    def _refit(self) -> None:
        end = self._memory.fitted_at
        rounds = self._memory.between(max(0, end - self.settings.memory), end)
        self._fit(rounds, np.random.default_rng([self._fit_seed, end]))

    # What a subclass provides.

    def _start_model(self, course_terms: int) -> None:
        """Create whatever lasts from one fit to the next. A round has ``course_terms`` course features."""

    def _fit(self, rounds: Records, generator: np.random.Generator) -> None:
        """Replace the model by one of ``rounds``, which may be none. Draw only from ``generator``."""
        raise NotImplementedError

    def _learn_between_fits(self, one: Records) -> None:
        """Update the model, if it can be updated, with an array of one round that came after the last fit."""

    def snapshot_state(self) -> Arrays:
        return super().snapshot_state() | self._memory.snapshot() | {"fit_seed": np.array(self._fit_seed)}

    def restore_state(self, arrays: Arrays) -> None:
        super().restore_state(arrays)
        memory, self._fit_seed = self._memory, int(stored(arrays, "fit_seed", np.int64, ()))
        memory.restore(arrays, self._count_models())
        require("round", *(within(memory.rows[name], 0, 1) for name in ("target", "student", "features")))
        self._refit()
        for one in memory.between(memory.fitted_at, memory.seen)[:, None]:
            self._learn_between_fits(one)
