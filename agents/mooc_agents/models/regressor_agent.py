"""``RegressorAgent``: SquareCB (Foster and Rakhlin, 2020) on any regressor with ``fit`` and ``predict``."""

import copy
import warnings
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mooc_agents.base import Settings, draw_by_gaps, per_course_setting, real, stored
from mooc_agents.models.candidates import candidates_setting
from mooc_agents.models.climbing import climb_setting
from mooc_agents.models.refitting import RefittingAgent, memory_setting, rows_by_course
from mooc_bandit_env.checks import untensored
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles
from mooc_bandit_env.storage import Arrays

_FEWEST_ROUNDS = 8
_MOST_MODELS = 64


def greed_setting() -> Any:
    meaning = "SquareCB's γ, over the root of candidates times rounds"
    return real(meaning, 0, 1e9, default=20.0, search=(2.0, 100.0))


@dataclass(frozen=True)
class _Settings(Settings):
    greed: float = greed_setting()
    memory: int = memory_setting(32_768)
    candidates: int = candidates_setting(256)
    climb: bool = climb_setting()
    per_course: int = per_course_setting()


def _is_classifier(model: Any) -> bool:
    return hasattr(model, "predict_proba") or hasattr(model, "decision_function")


class RegressorAgent(RefittingAgent):
    """An agent made from any regressor, such as scikit-learn's.

    Where courses have features, one copy of the regressor learns the reward from rows of the student's
    features followed by the course's. In a listed catalogue, a last column holds the course's mean reward so
    far. Where courses have no features, each of the 64 that have paid most gets a copy of its own, fitted to
    students alone, and any other course is judged by its mean reward. Where students and courses share a
    space, a row is nine numbers that describe the pair, of which the first is (1 + similarity) / 2.

    New copies are fitted whenever the rounds have grown by 8%, at first to as few as 8 rows. It explores by
    SquareCB's rule: the further a course's estimate is below the best, and the more rounds have passed, the
    less often it is played.

    `save` stores the rounds and the settings, but not the regressor, which would need pickle. Give the same
    one to `load(path, env, regressor=...)`, which fits it again, and warns if it then predicts otherwise.

    Args:
        env: An environment, or a vector of them.
        regressor: An object with `fit(rows, rewards)` and `predict(rows)`. It is copied, and never changed.
            Where it has a `random_state` of None, the copies are seeded. A classifier needs `predict_proba`.
            It learns a reward of 0.3 as a success with that chance, and its probabilities are the estimates.
        seed: Makes the agent's choices repeatable.
        **settings: `greed` (20; higher explores less), `memory` (the 32,768 latest rounds), `candidates`
            (256), `climb` (true) and `per_course` (0; in a table of outcomes with at most so many courses,
            their features are ignored).
    """

    Settings: ClassVar[Any] = _Settings
    _growth, _shortest_pause = 0.08, 24

    def __init__(self, env: Any, *, regressor: Any, seed: int | None = None, **settings: Any) -> None:
        if isinstance(regressor, type):
            raise ValueError(f"regressor must be an object, not a class; give {regressor.__name__}()")
        if not all(callable(getattr(regressor, method, None)) for method in ("fit", "predict")):
            raise ValueError(f"regressor must have the methods fit and predict, got {regressor!r:.100}")
        if _is_classifier(regressor) and not hasattr(regressor, "predict_proba"):
            raise ValueError(
                f"{regressor!r:.100} is a classifier without predict_proba, so it gives labels and no "
                "rewards; give one with probabilities, or a regressor"
            )
        self._regressor = copy.deepcopy(regressor)
        super().__init__(env, seed=seed, **settings)

    def _new_regressor(self, seed: int) -> Any:
        regressor = copy.deepcopy(self._regressor)
        if hasattr(regressor, "get_params"):  # This reaches the steps of a scikit-learn pipeline too.
            unset = [name for name, value in regressor.get_params().items() if value is None]
            regressor.set_params(**{name: seed for name in unset if name.split("__")[-1] == "random_state"})
        elif getattr(regressor, "random_state", 0) is None:
            regressor.random_state = seed
        return regressor

    def _fit(self, rounds: Records, generator: np.random.Generator) -> None:
        rewards, models = rounds["target"].astype(np.float64), {}
        groups = sorted(rows_by_course(rounds["course"]), key=lambda group: -rewards[group[1]].sum())
        is_classifier = _is_classifier(getattr(self, "_regressor", None))  # A subclass may make its own.
        targets = 1 * (generator.random(len(rewards)) < rewards) if is_classifier else rewards
        for model, rows in groups[:_MOST_MODELS]:
            if len(rows) >= _FEWEST_ROUNDS and np.ptp(targets[rows]) > 0:
                models[model] = self._new_regressor(int(generator.integers(2**31)))
                inputs = np.hstack([rounds["student"][rows], rounds["features"][rows]], dtype=np.float64)
                models[model].fit(inputs, targets[rows])
        self._models: dict[int, Any] = models
        self._typical_reward = float(np.mean([0.5, *(rewards[rows].mean() for _, rows in groups)]))

    def score(self, student: Singles, courses: Ints) -> Floats:
        if self._has_features and self._models:
            students = np.broadcast_to(self._student_inputs(student), (len(courses), self._input_widths[0]))
            return self._predict(0, np.hstack([students, self._describe(student, courses)]))
        if self._describes_pairs:  # Until there is a model, the similarity is the best guess.
            return self._describe(student, courses)[:, 0]
        scores = self._course_rewards.means(courses, self._typical_reward)
        for place, course in enumerate(courses.tolist()):
            if course in self._models:
                scores[place] = self._predict(course, student[None])[0]
        return scores

    def estimate(self, student: Singles, courses: Ints) -> Floats:
        scores = self.score(student, courses)
        if self._evidence and self._describes_pairs and not self._models:
            return self._evidence.mean_reward * scores  # The order of the similarity, at the rewards' level.
        return scores

    def _predict(self, model: int, rows: Floats | Singles) -> Floats:
        fitted, inputs = self._models[model], rows.astype(np.float64)  # A copy, which it is free to change.
        if hasattr(fitted, "predict_proba"):
            values = np.reshape(untensored(fitted.predict_proba(inputs)), (len(rows), -1))[:, -1]
        else:
            values = np.ravel(untensored(fitted.predict(inputs)))
        if len(values) != len(rows) or not np.isfinite(values).all():
            raise ValueError(
                f"the regressor's predict must return a finite number for each of {len(rows):,} rows, "
                f"got {values!r:.100}"
            )
        return values

    def _pick(self, scores: Floats) -> int:
        return draw_by_gaps(scores, self.rounds + 1, self._generator.random(), self.settings.greed)

    def _probe(self) -> float:
        """Return the sum of all models' predictions for the middle of the unit cube."""
        width = self._input_widths[0] + self._memory.rows["features"].shape[1]
        return float(sum(self._predict(model, np.full((1, width), 0.5))[0] for model in self._models))

    def snapshot_state(self) -> Arrays:
        return super().snapshot_state() | {"probe": np.array(self._probe())}

    def restore_state(self, arrays: Arrays) -> None:
        super().restore_state(arrays)
        if not np.isclose(stored(arrays, "probe", np.float64, ()), self._probe()):
            warnings.warn(
                "the regressor, fitted again, does not predict as it did, so the agent will not go on "
                "exactly; give it the same settings and seed as before",
                stacklevel=2,
            )
