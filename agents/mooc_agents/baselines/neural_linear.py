"""NeuralLinear (Riquelme, Tucker and Snoek, 2018): Thompson sampling on the last layer of a network.

The network turns a student into a code u, and a course's features into a code v. A Bayesian regression on
φ = (1, u * v) learns from every round, and a draw from it chooses the course. Where courses have no
features, each has a regression of its own on (1, u), as in the paper.

Now and then the network trains on the remembered rounds, and the regressions are fitted again to its new
codes. The pauses lengthen with the memory, so the time a round levels off.
"""

from dataclasses import dataclass

import numpy as np

from mooc_agents.base import Settings, integer, per_course_setting, real
from mooc_agents.baselines.features import student_features
from mooc_agents.baselines.regression import Regression
from mooc_agents.baselines.towers import CODE, Towers
from mooc_agents.models import ModelAgent, RoundMemory, candidates_setting, rows_by_course
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles
from mooc_bandit_env.storage import Arrays

_BATCH = 128
_SHORTEST_PAUSE = 32
_PAUSES_IN_MEMORY = 12


@dataclass(frozen=True)
class _Settings(Settings):
    spread: float = real("the width of the draws", 0, 1e6, default=0.15, search=(0.02, 0.6))
    ridge: float = real(
        "λ, the pull of the last layer towards 0", 1e-4, 1e6, default=1.0, search=(0.05, 20.0)
    )
    prior: float = real("the reward expected before any is seen", 0, 1, default=0.2, search=(0.0, 0.8))
    learning_rate: float = real("Adam's step size", 0, 1, ends="(]", default=0.003, search=(3e-4, 0.02))
    replays: int = integer("remembered rounds trained on, for each new one", 1, 10_000, default=24)
    memory: int = integer("the most rounds remembered", _SHORTEST_PAUSE, 10_000_000, default=32_768)
    candidates: int = candidates_setting(128)
    per_course: int = per_course_setting()


class NeuralLinear(ModelAgent):
    """A neural network learns the features, and linear Thompson sampling explores on them."""

    Settings = _Settings

    def _start(self) -> None:
        super()._start()
        (student_width, course_width), courses = self._input_widths, self._problem.most_courses
        self._is_shared = self._uses_features
        course_inputs = course_width + 1 if self._is_shared else None
        self._model = Regression(1 if self._is_shared else courses, CODE + 1, self.settings.ridge)
        self._towers = Towers(student_width + 1, course_inputs, courses, self._generator)
        self._coded: tuple[Ints | None, Singles] = None, np.empty(0, np.float32)
        self._memory = RoundMemory(self.settings.memory, student_width + 1, course_inputs or 0)

    def score(self, student: Singles, courses: Ints) -> Floats:
        u, spread = self._student_code(student), self.settings.spread
        if self._is_shared:
            return self._products(
                self._model.drawn_coefficients(spread, self._generator), u, student, courses
            )
        return self._model.drawn_predictions(courses, u, spread, self._generator)

    def estimate(self, student: Singles, courses: Ints) -> Floats:
        u, means, prior = self._student_code(student), self._model.means, float(self.settings.prior)
        return prior + (
            self._products(means[0], u, student, courses) if self._is_shared else means[courses] @ u
        )

    def learn(self, student: Singles, course: int, reward: float) -> None:
        model, target = 0 if self._is_shared else course, reward - self.settings.prior
        features, inputs = self._student_code(student), np.empty(0, np.float32)
        if self._is_shared:
            inputs = self._tower_inputs(student, np.array([course]))[0]
            features[1:] *= self._towers.course_codes(inputs)
        self._model.learn(model, features, target)
        memory = self._memory
        memory.add(model, target, student_features(self._student_inputs(student)), inputs)
        new_rounds = memory.seen - memory.fitted_at
        if new_rounds >= max(_SHORTEST_PAUSE, len(memory.rows) // _PAUSES_IN_MEMORY):
            self._train(memory.rows, steps=-(-self.settings.replays * new_rounds // _BATCH))
            self._refit(memory.rows)
            memory.fitted_at = memory.seen

    def _train(self, rounds: Records, steps: int) -> None:
        for _ in range(steps):
            batch = rounds[self._generator.integers(len(rounds), size=_BATCH)]
            courses = batch["features" if self._is_shared else "course"]
            gradient = self._towers.gradient(batch["student"], courses, batch["target"])
            self._towers.descend(gradient, self.settings.learning_rate)
        self._coded = None, self._coded[1]

    def _refit(self, rounds: Records) -> None:
        features = np.ones((len(rounds), CODE + 1))
        features[:, 1:] = self._towers.student_codes(rounds["student"])
        if self._is_shared:
            features[:, 1:] *= self._towers.course_codes(rounds["features"])
        self._model = Regression(len(self._model.means), CODE + 1, self.settings.ridge)
        for model, rows in rows_by_course(rounds["course"]):
            self._model.refit(model, features[rows], rounds["target"][rows])

    def _student_code(self, student: Singles) -> Floats:
        """(1, u)"""
        code, inputs = np.ones(CODE + 1), student_features(self._student_inputs(student))
        code[1:] = self._towers.student_codes(inputs.astype(np.float32))
        return code

    def _tower_inputs(self, student: Singles, courses: Ints) -> Singles:
        inputs = np.ones((len(courses), self._input_widths[1] + 1), np.float32)
        inputs[:, 1:] = 2 * self._course_inputs(student, courses) - 1
        return inputs

    def _products(self, theta: Floats, u: Floats, student: Singles, courses: Ints) -> Floats:
        """θ·φ for each course."""
        if self._coded[0] is not courses or self._describes_pairs:
            self._coded = courses, self._towers.course_codes(self._tower_inputs(student, courses))
        scores: Floats = theta[0] + self._coded[1] @ (theta[1:] * u[1:]).astype(np.float32)
        return scores

    def snapshot_state(self) -> Arrays:
        learnt = self._memory.snapshot() | self._model.snapshot() | self._towers.snapshot()
        return super().snapshot_state() | learnt

    def restore_state(self, arrays: Arrays) -> None:
        super().restore_state(arrays)
        self._memory.restore(arrays, len(self._model.means))
        self._model.restore(arrays)
        self._towers.restore(arrays)
        self._coded = None, self._coded[1]
