"""Vowpal Wabbit's SquareCB (Foster and Rakhlin, 2020) with action features, behind ``act`` and ``update``.

The regression, its optimiser and the probabilities of exploring are the library's:

    --cb_explore_adf --squarecb -q sa -q aa

with the student in namespace s, a course's features (or its id, if it has none) in namespace a, and
cost = 1 - reward. SquareCB weights no reward by its probability, so a reward is learnt from the played
course alone, and may come late or from a log.
"""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mooc_agents.base import PythonAgent, Settings, real, stored
from mooc_agents.baselines.candidates import Candidates, candidates_setting
from mooc_agents.baselines.features import course_features, student_features
from mooc_bandit_env.checks import missing_extra
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.storage import Arrays

_FEWEST_BITS, _MOST_BITS = 18, 24
_WEIGHT = np.dtype([("index", "<u4"), ("state", "<f4", (3,))])
"""A record of the library's model file: a weight, its sum of squared gradients, and its feature's scale."""


@dataclass(frozen=True)
class _Settings(Settings):
    gamma_scale: float = real(
        "greed: γ is this times the root of the rounds", 0, 1e9, default=300.0, search=(10.0, 10_000.0)
    )
    learning_rate: float = real("the library's -l", 0, 1e6, ends="(]", default=3.0, search=(0.03, 10.0))
    candidates: int = candidates_setting(128)


class VowpalWabbit(PythonAgent):
    """Vowpal Wabbit's SquareCB on products of student and course features. Needs the extra `vw`."""

    Settings = _Settings

    def _start(self) -> None:
        terms = self._problem.course_dim if self._catalog.feature_names else self._catalog.size
        squares = terms**2 // 2 if self._catalog.feature_names else 0
        bits = (4 * (terms * (self._problem.context_dim + 1) + squares)).bit_length()
        self._learner = _Learner(self.settings, min(max(bits, _FEWEST_BITS), _MOST_BITS))
        self._candidates = Candidates(self.settings.candidates)

    def _choose(self, student: Singles, among: Ints | None) -> int:
        courses = self._candidates.propose(self._catalog, among, self._generator)
        chances = np.array(self._predict(student, courses))
        self._candidates.note_winner(int(courses[chances.argmax()]))
        totals = chances.cumsum()
        return int(courses[totals.searchsorted(self._generator.random() * totals[-1])])

    def _learn(self, student: Singles, course: int, reward: float) -> None:
        workspace = self._learner.workspace
        played = f"0:{1 - reward:.7f}:1 {self._course_lines(np.array([course]))[0]}"
        workspace.learn([workspace.example(_student_line(student)), workspace.example(played)])

    def _rate(self, student: Singles, among: Ints | None) -> tuple[Ints, Floats]:
        courses = self._candidates.to_rank(self._catalog, among)
        self._predict(student, courses)
        return courses, 1 - np.array([each.get_partial_prediction() for each in self._learner.examples])

    def _predict(self, student: Singles, courses: Ints) -> list[float]:
        """Parsing a course costs ten times as much as scoring it, so parsed ones are kept."""
        learner = self._learner
        if learner.courses is not courses:
            parsed = dict(zip(learner.courses.tolist(), learner.examples, strict=True))
            new = [course for course in courses.tolist() if course not in parsed]
            lines = self._course_lines(np.array(new, np.int64))
            parsed.update(zip(new, map(learner.workspace.example, lines), strict=True))
            learner.courses, learner.examples = courses, [parsed[course] for course in courses.tolist()]
        shared = learner.workspace.example(_student_line(student))
        chances: list[float] = learner.workspace.predict([shared, *learner.examples])
        return chances

    def _course_lines(self, courses: Ints) -> list[str]:
        if not self._catalog.feature_names:
            return [f"|a {course}" for course in courses.tolist()]
        line = "|a " + " ".join(f"{axis}:%.4f" for axis in range(self._problem.course_dim))
        return [line % tuple(row) for row in course_features(self._catalog, courses).tolist()]

    def snapshot_state(self) -> Arrays:
        return self._learner.snapshot() | self._candidates.snapshot()

    def restore_state(self, arrays: Arrays) -> None:
        self._learner.restore(arrays)
        self._candidates.restore(arrays)


def _student_line(student: Singles) -> str:
    features = student_features(student)[1:]
    used = features.nonzero()[0]
    pairs = zip(used.tolist(), features[used].tolist(), strict=True)
    return "shared |s " + " ".join([f"{index}:{value:.4f}" for index, value in pairs])


class _Learner:
    """A workspace that can be copied and stored.

    The library's model file is its options, then counters, then weights. Options can name files to write,
    so they are never stored: a restored model gets those of a fresh workspace.
    """

    def __init__(self, settings: _Settings, bits: int) -> None:
        self._settings, self._bits = settings, bits
        self._open()
        self._fresh = self._model_file()
        # The options end with a zero byte, then the checksum's length and the checksum.
        self._header = self._fresh.index(b"\0", self._fresh.index(b"--squarecb")) + 9

    def _open(self, *options: str) -> None:
        try:
            from vowpalwabbit import Workspace
        except ModuleNotFoundError as error:
            raise missing_extra("VowpalWabbit needs the library vowpalwabbit", "vw", error.name) from error
        own = (
            f"--cb_explore_adf --squarecb -q sa -q aa --gamma_scale {self._settings.gamma_scale} "
            f"-l {self._settings.learning_rate} -b {self._bits} --min_prediction 0 --max_prediction 1 --quiet"
        )
        self.examples: list[Any] = []
        self.courses: Ints = np.empty(0, np.int64)
        self.workspace = Workspace(arg_list=[*own.split(), *options])

    def _model_file(self) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            self.workspace.save(Path(folder, "model"))
            return Path(folder, "model").read_bytes()

    def snapshot(self) -> Arrays:
        data, start = self._model_file(), len(self._fresh)
        weights = np.frombuffer(data, _WEIGHT, offset=start)
        counters = np.frombuffer(data[self._header : start], np.uint8)
        return {"counters": counters, "indices": weights["index"], "weights": weights["state"]}

    def restore(self, arrays: Arrays) -> None:
        counters = stored(arrays, "counters", np.uint8, (len(self._fresh) - self._header,))
        indices = stored(arrays, "indices", np.uint32, (None,))
        if (indices >> self._bits).any():
            raise ValueError(f"the stored 'indices' pass the model's {2**self._bits:,} weights")
        weights = np.empty(len(indices), _WEIGHT)
        weights["index"], weights["state"] = indices, stored(arrays, "weights", np.float32, (len(indices), 3))
        data = self._fresh[: self._header] + counters.tobytes() + weights.tobytes()
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "model").write_bytes(data)
            try:
                self._open("-i", str(Path(folder, "model")))
            except RuntimeError as error:
                raise ValueError(f"Vowpal Wabbit cannot read the stored model: {error}") from error
        if self._model_file() != data:
            raise ValueError("Vowpal Wabbit does not read the stored model as it was written")

    def __reduce__(self) -> tuple[Any, ...]:
        return _Learner, (self._settings, self._bits), self.snapshot()

    __setstate__ = restore
