"""Vowpal Wabbit's SquareCB (Foster and Rakhlin, 2020), behind ``act`` and ``update``.

The regression, its optimiser and the probabilities of exploring are the library's. The student is in
namespace s and the course in namespace a. SquareCB weights no reward by its probability, so a reward is
learnt from the played course alone, and may come late or from a log.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mooc_agents.base import Settings, real
from mooc_agents.baselines.features import course_features, student_features
from mooc_agents.baselines.vowpal_workspace import Learner
from mooc_agents.models import ModelAgent, candidates_setting
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.storage import Arrays

_FEWEST_BITS, _MOST_BITS = 18, 24


class _Setup(NamedTuple):
    options: str
    prior: float
    """The cost is this minus the reward, so it is the reward that an untrained model expects."""
    prefix: str = "f"
    """Of every feature's name. The library does not hash a name of digits, so their products collide."""


_UNCLIPPED = "--min_prediction -9 --max_prediction 9"
"""By default the library clips predictions to the costs seen, and a clipped one stops learning."""
_WITH_FEATURES = _Setup(f"-q sa -q aa {_UNCLIPPED}", prior=0.0)
_WITHOUT_FEATURES = _Setup(f"-q sa --ignore_linear s --noconstant {_UNCLIPPED}", prior=0.0)
"""Leaves a linear model for each course. Terms that all courses share cannot rank them, and add noise."""
_FIRST_FILES = _Setup("-q sa -q aa --min_prediction 0 --max_prediction 1", prior=1.0, prefix="")
"""The weights of a saved agent without the array "named" were learnt under this set-up, so it keeps it."""


@dataclass(frozen=True)
class _Settings(Settings):
    gamma_scale: float = real(
        "greed: γ is this times the root of the rounds", 0, 1e9, search=(10.0, 10_000.0)
    )
    learning_rate: float = real("the library's -l", 0, 1e6, ends="(]", search=(0.03, 10.0))
    candidates: int = candidates_setting(128)


class VowpalWabbit(ModelAgent):
    """Vowpal Wabbit's SquareCB on products of student and course features. Needs the extra `vw`."""

    Settings = _Settings

    def _with_defaults(self, settings: Any) -> Any:
        if self._catalog.feature_names:
            return settings.filled(gamma_scale=300.0, learning_rate=3.0)
        return settings.filled(gamma_scale=30.0, learning_rate=2.0)

    def _start(self) -> None:
        super()._start()
        self._open(_WITH_FEATURES if self._catalog.feature_names else _WITHOUT_FEATURES)

    def _open(self, setup: _Setup) -> None:
        terms = self._problem.course_dim if self._catalog.feature_names else self._catalog.size
        squares = terms**2 // 2 if self._catalog.feature_names else 0
        bits = (4 * (terms * (self._problem.context_dim + 1) + squares)).bit_length()
        own = f"--gamma_scale {self.settings.gamma_scale} -l {self.settings.learning_rate}"
        options = f"--cb_explore_adf --squarecb {setup.options} {own}"
        self._setup, self._learner = setup, Learner(options, min(max(bits, _FEWEST_BITS), _MOST_BITS))

    def score(self, student: Singles, courses: Ints) -> Floats:
        """Return the library's probability of playing each course."""
        learner = self._learner
        if learner.courses is not courses:  # Parsing a course costs ten times as much as scoring it.
            parsed = dict(zip(learner.courses.tolist(), learner.examples, strict=True))
            new = [course for course in courses.tolist() if course not in parsed]
            lines = self._course_lines(np.array(new, np.int64))
            parsed.update(zip(new, map(learner.workspace.example, lines), strict=True))
            learner.courses, learner.examples = courses, [parsed[course] for course in courses.tolist()]
        shared = learner.workspace.example(self._student_line(student))
        return np.array(learner.workspace.predict([shared, *learner.examples]))

    def _pick(self, scores: Floats) -> int:
        totals = scores.cumsum()
        return int(totals.searchsorted(self._generator.random() * totals[-1]))

    def estimate(self, student: Singles, courses: Ints) -> Floats:
        self.score(student, courses)
        return self._setup.prior - np.array(
            [each.get_partial_prediction() for each in self._learner.examples]
        )

    def learn(self, student: Singles, course: int, reward: float) -> None:
        workspace = self._learner.workspace
        played = f"0:{self._setup.prior - reward:.7f}:1 {self._course_lines(np.array([course]))[0]}"
        workspace.learn([workspace.example(self._student_line(student)), workspace.example(played)])

    def _student_line(self, student: Singles) -> str:
        features, prefix = student_features(student)[1:], self._setup.prefix
        used = features.nonzero()[0]
        pairs = zip(used.tolist(), features[used].tolist(), strict=True)
        return "shared |s " + " ".join([f"{prefix}{index}:{value:.4f}" for index, value in pairs])

    def _course_lines(self, courses: Ints) -> list[str]:
        prefix = self._setup.prefix
        if not self._catalog.feature_names:
            return [f"|a {prefix}{course}" for course in courses.tolist()]
        line = "|a " + " ".join(f"{prefix}{axis}:%.4f" for axis in range(self._problem.course_dim))
        lines = [line % tuple(row) for row in course_features(self._catalog, courses).tolist()]
        if self._catalog.is_real and self._setup is not _FIRST_FILES:  # Listed courses may share features.
            return [
                f"{line} |i {prefix}{course}" for line, course in zip(lines, courses.tolist(), strict=True)
            ]
        return lines

    def snapshot_state(self) -> Arrays:
        marker = {} if self._setup is _FIRST_FILES else {"named": np.array(True)}
        return super().snapshot_state() | self._learner.snapshot() | marker

    def restore_state(self, arrays: Arrays) -> None:
        super().restore_state(arrays)
        if "named" not in arrays:
            self._open(_FIRST_FILES)
        self._learner.restore(arrays)
