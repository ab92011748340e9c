"""Linear Thompson sampling (Agrawal and Goyal, 2013).

Each round draws θ from the posterior of a ridge regression, and plays the candidate with the highest θ·φ.
With u = (1, student) and course features c, scaled to [-1, 1],

    φ = (u, c_1 u, ..., c_K u, c_1², ..., c_K²)

The squares let the best course lie inside course space. Where courses have no features, each has a
regression of its own on u.
"""

from dataclasses import dataclass

import numpy as np

from mooc_agents.base import Settings, per_course_setting, real
from mooc_agents.baselines.features import student_features
from mooc_agents.baselines.regression import Regression
from mooc_agents.models import ModelAgent, candidates_setting
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.storage import Arrays


@dataclass(frozen=True)
class _Settings(Settings):
    spread: float = real("v, the width of the draws", 0, 1e6, default=0.2, search=(0.02, 0.6))
    ridge: float = real("λ, the pull of θ towards 0", 1e-4, 1e6, default=0.3, search=(0.05, 20.0))
    prior: float = real("the reward expected before any is seen", 0, 1, default=0.2, search=(0.0, 0.8))
    candidates: int = candidates_setting(256)
    per_course: int = per_course_setting()


class LinTS(ModelAgent):
    """Thompson sampling on products of student and course features, or on a linear model a course."""

    Settings = _Settings

    def _start(self) -> None:
        super()._start()
        width, axes = self._input_widths[0] + 1, self._input_widths[1]
        self._is_shared = self._uses_features
        shape = (1, width + axes * width + axes) if self._is_shared else (self._problem.most_courses, width)
        self._model = Regression(*shape, self.settings.ridge)
        self._described: tuple[Ints | None, Floats] = None, np.empty(0)

    def score(self, student: Singles, courses: Ints) -> Floats:
        spread = self.settings.spread
        if self._is_shared:
            return self._products(self._model.drawn_coefficients(spread, self._generator), student, courses)
        return self._model.drawn_predictions(courses, student_features(student), spread, self._generator)

    def estimate(self, student: Singles, courses: Ints) -> Floats:
        u, means, prior = student_features(student), self._model.means, float(self.settings.prior)
        return prior + (self._products(means[0], student, courses) if self._is_shared else means[courses] @ u)

    def learn(self, student: Singles, course: int, reward: float) -> None:
        u, target = student_features(self._student_inputs(student)), reward - self.settings.prior
        if self._is_shared:
            c = 2 * self._course_inputs(student, np.array([course]))[0] - 1
            self._model.learn(0, np.concatenate([u, (c[:, None] * u).ravel(), c * c]), target)
        else:
            self._model.learn(course, u, target)

    def _products(self, theta: Floats, student: Singles, courses: Ints) -> Floats:
        """θ·φ for each course, without forming φ."""
        if self._described[0] is not courses or self._describes_pairs:
            c = 2 * self._course_inputs(student, courses) - 1
            self._described = courses, np.hstack([np.ones((len(c), 1)), c, c * c])
        u, axes = student_features(self._student_inputs(student)), self._input_widths[1]
        scores: Floats = self._described[1] @ np.concatenate(
            [theta[:-axes].reshape(-1, len(u)) @ u, theta[-axes:]]
        )
        return scores

    def snapshot_state(self) -> Arrays:
        return super().snapshot_state() | self._model.snapshot()

    def restore_state(self, arrays: Arrays) -> None:
        super().restore_state(arrays)
        self._model.restore(arrays)
