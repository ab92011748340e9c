"""Vowpal Wabbit's SquareCB (Foster and Rakhlin, 2020), behind ``act`` and ``update``.

The regression, its optimiser and the probabilities of exploring are the library's. The student is in
namespace s and the course in namespace a. SquareCB weights no reward by its probability, so a reward is
learnt from the played course alone, and may come late or from a log.

The optimiser is the library's importance-invariant gradient descent, whose steps shrink as the rounds
pass. Its default, AdaGrad, shrinks them only as errors add up, so rare rewards drown in its noise. Plain
descent needs features of like scale, so students are standardised as they come.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mooc_agents.base import Settings, per_course_setting, real, require, stored, within
from mooc_agents.baselines.features import MOST_CENTRED, student_features
from mooc_agents.baselines.vowpal_workspace import StorableWorkspace
from mooc_agents.models import ModelAgent, candidates_setting
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.storage import Arrays

_FEWEST_BITS, _MOST_BITS = 18, 24
_ROUNDS_TO_HALVE = 50
"""Where courses have no features, a step is halved after this many rounds for each course."""


class _Setup(NamedTuple):
    options: str
    prior: float
    """The cost is this minus the reward, so it is the reward that an untrained model expects."""
    prefix: str = "f"
    """Of every feature's name. The library does not hash a name of digits, so their products collide."""


# By default the library clips predictions to the costs seen, and a clipped prediction stops learning.
_COMMON = "-q sa --invariant --min_prediction -9 --max_prediction 9"
_WITH_FEATURES = _Setup(f"{_COMMON} -q aa", prior=0.5)
_WITHOUT_FEATURES = _Setup(f"{_COMMON} --ignore_linear s --noconstant --power_t 1", prior=0.3)
"""Leaves a linear model for each course. Terms that all courses share cannot rank them, and add noise."""
_WITH_PAIRS = _Setup("--invariant --min_prediction -9 --max_prediction 9", prior=0.1)
"""The numbers that describe a pair are mostly near 0. Centring them, or taking products, slows descent."""
_FIRST_FILES = _Setup("-q sa -q aa --min_prediction 0 --max_prediction 1", prior=1.0, prefix="")
"""The weights of a saved agent without the array "moments" were learnt under this set-up, so it keeps it."""


@dataclass(frozen=True)
class _Settings(Settings):
    gamma_scale: float = real(
        "greed: γ is this times the root of the rounds", 0, 1e9, search=(10.0, 10_000.0)
    )
    learning_rate: float = real("the library's -l", 0, 1e6, ends="(]", search=(0.03, 10.0))
    candidates: int = candidates_setting(None)
    per_course: int = per_course_setting()


class VowpalWabbit(ModelAgent):
    """Vowpal Wabbit's SquareCB on products of student and course features. Needs the extra `vw`."""

    Settings = _Settings

    def _with_defaults(self, settings: Any) -> Any:
        if self._describes_pairs:
            return settings.filled(gamma_scale=500.0, learning_rate=0.4, candidates=48)
        if self._uses_features:
            return settings.filled(gamma_scale=150.0, learning_rate=0.4, candidates=128)
        return settings.filled(gamma_scale=35.0, learning_rate=0.1, candidates=128)

    def _start(self) -> None:
        super()._start()
        self._moments = np.tile([[1.0], [1 / 2], [1 / 3]], self._input_widths[0])
        """The count, sum and sum of squares of each feature, over the students and an imaginary one."""
        self._is_shared = self._uses_features
        shared = _WITH_PAIRS if self._describes_pairs else _WITH_FEATURES
        self._open(shared if self._is_shared else _WITHOUT_FEATURES)

    def _open(self, setup: _Setup) -> None:
        terms = self._input_widths[1] if self._is_shared else self._catalog.size
        squares = terms**2 // 2 if self._is_shared else 0
        bits = (4 * (terms * (self._input_widths[0] + 1) + squares)).bit_length()
        own = f"--gamma_scale {self.settings.gamma_scale} -l {self.settings.learning_rate}"
        if setup is _WITHOUT_FEATURES:  # Each course learns from only its share of the rounds.
            own += f" --initial_t {_ROUNDS_TO_HALVE * self._problem.most_courses}"
        options = f"--cb_explore_adf --squarecb {setup.options} {own}"
        self._setup = setup
        self._learner = StorableWorkspace(options, min(max(bits, _FEWEST_BITS), _MOST_BITS))

    def score(self, student: Singles, courses: Ints) -> Floats:
        """Return the library's probability of playing each course."""
        learner = self._learner
        # Parsing a course costs ten times as much as scoring it, so a line that cannot change is kept.
        if learner.courses is not courses or self._describes_pairs:
            kept = zip(learner.courses.tolist(), learner.examples, strict=True)
            parsed = {} if self._describes_pairs else dict(kept)
            new = [course for course in courses.tolist() if course not in parsed]
            lines = self._course_lines(student, np.array(new, np.int64) if parsed else courses)
            parsed.update(zip(new, map(learner.workspace.example, lines), strict=True))
            learner.courses, learner.examples = courses, [parsed[course] for course in courses.tolist()]
        shared = learner.workspace.example(self._student_line(student))
        return np.array(learner.workspace.predict([shared, *learner.examples]))

    def _pick(self, scores: Floats) -> int:
        totals = scores.cumsum()
        return int(totals.searchsorted(self._generator.random() * totals[-1]))

    def estimate(self, student: Singles, courses: Ints) -> Floats:
        self.score(student, courses)
        return np.array(
            [self._setup.prior - each.get_partial_prediction() for each in self._learner.examples]
        )

    def learn(self, student: Singles, course: int, reward: float) -> None:
        played = f"0:{self._setup.prior - reward:.7f}:1 {self._course_lines(student, np.array([course]))[0]}"
        # Given text, the library also finishes the example, which is what advances its count of rounds.
        self._learner.workspace.learn([self._student_line(student), played])
        self._moments += self._student_inputs(student).astype(np.float64) ** [[0], [1], [2]]

    def _student_line(self, student: Singles) -> str:
        prefix, student = self._setup.prefix, self._student_inputs(student)
        if len(student) > MOST_CENTRED or self._setup is _FIRST_FILES:
            features = student_features(student)[1:]
        else:
            mean, square = self._moments[1:] / self._moments[0]
            features = 0.5 * ((student - mean) / np.sqrt(np.maximum(square - mean**2, 1e-12))).clip(-3, 3)
        used = features.nonzero()[0]
        pairs = zip(used.tolist(), features[used].tolist(), strict=True)
        return "shared |s " + " ".join([f"{prefix}{index}:{value:.4f}" for index, value in pairs])

    def _course_lines(self, student: Singles, courses: Ints) -> list[str]:
        prefix = self._setup.prefix
        if not self._is_shared:
            return [f"|a {prefix}{course}" for course in courses.tolist()]
        line = "|a " + " ".join(f"{prefix}{axis}:%.4f" for axis in range(self._input_widths[1]))
        rows = self._course_inputs(student, courses)
        lines = [line % tuple(row) for row in (rows if self._describes_pairs else 2 * rows - 1).tolist()]
        if self._is_listed and self._setup is not _FIRST_FILES:  # Listed courses may share features.
            return [
                f"{line} |i {prefix}{course}" for line, course in zip(lines, courses.tolist(), strict=True)
            ]
        return lines

    @property
    def _ignores_features(self) -> bool:
        return bool(self._catalog.feature_names) and not self._is_shared

    def snapshot_state(self) -> Arrays:
        moments = {} if self._setup is _FIRST_FILES else {"moments": self._moments}
        moments |= {"ignores_features": np.array(True)} if self._ignores_features else {}
        return super().snapshot_state() | self._learner.snapshot() | moments

    def restore_state(self, arrays: Arrays) -> None:
        super().restore_state(arrays)
        if ("ignores_features" in arrays) != self._ignores_features:
            raise ValueError("per_course does not apply alike to the catalogue it learnt on and to this one")
        if "moments" in arrays:
            self._moments = stored(arrays, "moments", np.float64, self._moments.shape)
            require("'moments'", self._moments[0] >= 1, within(self._moments, 0, self._moments[0]))
        else:
            self._open(_FIRST_FILES)
        self._learner.restore(arrays)
