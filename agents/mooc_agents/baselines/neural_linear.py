"""NeuralLinear (Riquelme, Tucker and Snoek, 2018): Thompson sampling on the last layer of a network.

The network turns a student into a code u, and a course's features into a code v. A Bayesian regression on
φ = (1, u * v) learns from every round, and a draw from it chooses the course. Where courses have no
features, each has a regression of its own on (1, u), as in the paper.

Now and then the network trains on the remembered rounds, and the regressions are fitted again to its new
codes. The pauses lengthen with the memory, so the time a round levels off.
"""

from dataclasses import dataclass

import numpy as np

from mooc_agents.base import Settings, integer, real, stored
from mooc_agents.baselines.candidates import Candidates, candidates_setting
from mooc_agents.baselines.features import course_features, student_features
from mooc_agents.baselines.regression import Regression
from mooc_agents.baselines.sampling import SamplingAgent
from mooc_agents.baselines.towers import CODE, Towers
from mooc_bandit_env.compiled import Floats, Ints, Singles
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


class NeuralLinear(SamplingAgent):
    """A neural network learns the features, and linear Thompson sampling explores on them."""

    Settings = _Settings

    def _start(self) -> None:
        problem, courses = self._problem, self._catalog.size
        self._is_shared = bool(self._catalog.feature_names)
        course_inputs = problem.course_dim + 1 if self._is_shared else None
        self._model = Regression(1 if self._is_shared else courses, CODE + 1, self.settings.ridge)
        self._towers = Towers(problem.context_dim + 1, course_inputs, courses, self._generator)
        self._candidates = Candidates(self.settings.candidates)
        self._coded: tuple[Ints | None, Singles] = None, np.empty(0, np.float32)
        # A course's features are remembered beside its id, which a reset may unpublish.
        columns = [("student", "f4", (problem.context_dim + 1,)), ("features", "f4", (course_inputs or 0,))]
        self._memory = np.zeros(0, [("course", "i4"), ("target", "f4"), *columns])
        self._seen = self._trained_at = 0

    def _learn(self, student: Singles, course: int, reward: float) -> None:
        model, target = 0 if self._is_shared else course, reward - self.settings.prior
        features, inputs = self._student_code(student), np.empty(0, np.float32)
        if self._is_shared:
            inputs = self._course_inputs(np.array([course]))[0]
            features[1:] *= self._towers.course_codes(inputs)
        self._model.learn(model, features, target)
        slot = self._seen % self.settings.memory
        if slot == len(self._memory):
            self._memory = np.resize(self._memory, min(2 * slot + 1, self.settings.memory))
        self._memory[slot] = model, target, student_features(student), inputs
        self._seen += 1
        remembered = min(self._seen, self.settings.memory)
        if self._seen - self._trained_at >= max(_SHORTEST_PAUSE, remembered // _PAUSES_IN_MEMORY):
            self._train(remembered)
            self._refit(remembered)

    def _train(self, remembered: int) -> None:
        steps = -(-self.settings.replays * (self._seen - self._trained_at) // _BATCH)
        for _ in range(steps):
            batch = self._memory[self._generator.integers(remembered, size=_BATCH)]
            courses = batch["features" if self._is_shared else "course"]
            gradient = self._towers.gradient(batch["student"], courses, batch["target"])
            self._towers.descend(gradient, self.settings.learning_rate)
        self._trained_at, self._coded = self._seen, (None, self._coded[1])

    def _refit(self, remembered: int) -> None:
        rounds, features = self._memory[:remembered], np.ones((remembered, CODE + 1))
        features[:, 1:] = self._towers.student_codes(rounds["student"])
        if self._is_shared:
            features[:, 1:] *= self._towers.course_codes(rounds["features"])
        self._model = Regression(len(self._model.means), CODE + 1, self.settings.ridge)
        order = np.argsort(rounds["course"], kind="stable")
        models, starts = np.unique(rounds["course"][order], return_index=True)
        for model, rows in zip(models, np.split(order, starts[1:]), strict=True):
            self._model.refit(model, features[rows], rounds["target"][rows])

    def _student_code(self, student: Singles) -> Floats:
        """(1, u)"""
        code = np.ones(CODE + 1)
        code[1:] = self._towers.student_codes(student_features(student).astype(np.float32))
        return code

    def _course_inputs(self, courses: Ints) -> Singles:
        inputs = np.ones((len(courses), self._problem.course_dim + 1), np.float32)
        inputs[:, 1:] = course_features(self._catalog, courses)
        return inputs

    def _scores(self, theta: Floats, u: Floats, courses: Ints) -> Floats:
        if self._coded[0] is not courses:
            self._coded = courses, self._towers.course_codes(self._course_inputs(courses))
        scores: Floats = theta[0] + self._coded[1] @ (theta[1:] * u[1:]).astype(np.float32)
        return scores

    def snapshot_state(self) -> Arrays:
        rounds = self._memory[: self._seen]
        arrays = {f"memory.{name}": rounds[name] for name in ("course", "target", "student", "features")}
        arrays["counts"] = np.array([self._seen, self._trained_at])
        return arrays | self._model.snapshot() | self._towers.snapshot() | self._candidates.snapshot()

    def restore_state(self, arrays: Arrays) -> None:
        self._seen, self._trained_at = stored(arrays, "counts", np.int64, (2,)).tolist()
        remembered = min(self._seen, self.settings.memory)
        if not 0 <= self._trained_at <= self._seen <= self._trained_at + self.settings.memory:
            raise ValueError("the stored 'counts' of rounds contradict each other")
        columns = {
            name: stored(arrays, f"memory.{name}", kind.base, (remembered, *kind.shape))
            for name, (kind, *_) in (self._memory.dtype.fields or {}).items()
        }
        if ((columns["course"] < 0) | (columns["course"] >= len(self._model.means))).any():
            raise ValueError("the stored 'memory.course' holds an id that the catalogue lacks")
        self._memory = np.zeros(remembered, self._memory.dtype)
        for name, column in columns.items():
            self._memory[name] = column
        for part in (self._model, self._towers, self._candidates):
            part.restore(arrays)
        self._coded = None, self._coded[1]
