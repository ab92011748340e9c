"""``ModelAgent``: makes an agent of a reward model, by searching the catalogue for its highest score."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mooc_agents.base import Allowed, Limit, PythonAgent, Settings
from mooc_agents.models.candidates import RANKED, Candidates, candidates_setting
from mooc_agents.models.climbing import climb, climb_setting
from mooc_agents.models.course_rewards import CourseRewards
from mooc_agents.models.evidence import TERMS, Evidence
from mooc_bandit_env.catalog import Catalog, sphere, trie
from mooc_bandit_env.checks import untensored
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.storage import Arrays

T = TypeVar("T")
_TIE = 1e-6
"""Scores within this share of each other are equal: a matrix product may round equal rows differently."""


class _Alias(Generic[T]):
    """Reads another attribute. Unlike a property, it lets a subclass assign its own value to the name."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, agent: Any, owner: type) -> T:
        return self if agent is None else getattr(agent, self._name)  # type: ignore[return-value]


class _NotBuilt:
    """Stands for an attribute until the constructor has set it."""

    def __get__(self, agent: Any, owner: type) -> Any:
        raise AttributeError(f"{owner.__name__}.__init__ must first call super().__init__(env, seed=seed)")


@dataclass(frozen=True)
class _Settings(Settings):
    candidates: int = candidates_setting(256)
    climb: bool = climb_setting()


class ModelAgent(PythonAgent):
    """An agent made from your own reward model. A subclass writes `score` and `learn`.

    In each round, this class proposes candidate courses and plays the one with the highest score. A catalogue
    of at most `candidates` courses is scored whole. Of a larger one, the candidates are recent winners,
    courses like them, and random courses. If courses have features, it then climbs from the best of those:
    it scores variations of that course, and puts the most promising into the list. So `score` is called three
    times a round, and the last call decides. Where students and courses share a space, they are the student's
    nearest courses, those that paid for similar students or of late, and a few at random. Among courses
    with equal scores, each gets its chance, and in a listed catalogue those that have paid better are
    preferred.

    It has all the methods of `BaseAgent` except `save`, since it cannot know what your model holds. It can
    be pickled and copied. It keeps its own state in `settings`, `rounds` and names that begin with an
    underscore, so give your attributes other names.

    Args:
        env: An environment, or a vector of them.
        seed: Makes the search, and `rng`, repeatable.
        **settings: `candidates`, the most courses scored in one call; 256 by default. `climb=False` saves
            the two calls for climbing.

    Attributes:
        catalog: The published courses. `catalog.features(courses)` has a row in [0, 1] for each id.
        rng: A seeded NumPy generator for your model's own draws.
    """

    Settings: ClassVar[Any] = _Settings
    catalog = _Alias[Catalog]("_catalog")
    rng = _Alias[np.random.Generator]("_generator")
    if not TYPE_CHECKING:
        _lock = _catalog = _generator = _NotBuilt()

    def __init_subclass__(cls, **arguments: Any) -> None:
        """Refuse a helper such as ``_learn``, which would silently replace a part of this class."""
        super().__init_subclass__(**arguments)
        for name in ("_choose", "_learn", "_rate", "_build"):
            if name in vars(cls) and ModelAgent in cls.__bases__:
                raise TypeError(f"ModelAgent uses the name {name} itself; rename {cls.__name__}.{name}")

    def score(self, student: Singles, courses: Ints) -> ArrayLike:
        """Return a number for each course; the highest is played. To explore, add a bonus or noise.

        Args:
            student: A vector of the student's features, scaled to [0, 1].
            courses: A read-only array of distinct, published course ids.
        """
        raise NotImplementedError(f"{type(self).__name__} must define score(self, student, courses)")

    def learn(self, student: Singles, course: int, reward: float) -> None:
        """Update the model with one reward in [0, 1]. It may be late, or for a course that a log chose."""
        raise NotImplementedError(f"{type(self).__name__} must define learn(self, student, course, reward)")

    def estimate(self, student: Singles, courses: Ints) -> ArrayLike:
        """Return the expected reward of each course, by which `recommend` ranks. By default it is `score`.

        Override it if your score includes a bonus or noise. `recommend` shows it clipped to [0, 1].
        """
        return self.score(student, courses)

    @property
    def nbytes(self) -> int:
        own = [value for name, value in vars(self).items() if name not in self._built]
        return super().nbytes + sum(value.nbytes for value in own if isinstance(value, np.ndarray))

    def _start(self) -> None:
        self._candidates = Candidates(self.settings.candidates)
        self._course_rewards = CourseRewards()
        problem = self._problem
        self._is_listed = isinstance(problem.tree, trie.Trie | sphere.Sphere)
        """Only then are rewards counted. Generated or copied courses all differ, and are far too many."""
        self._evidence = Evidence(problem.context_dim, self._course_rewards) if problem.shares_space else None
        own_widths = problem.context_dim, problem.course_dim
        self._input_widths = (0, TERMS) if self._describes_pairs else own_widths
        """The lengths of ``_student_inputs``, and of a row of ``_course_inputs``."""
        self._described_last: tuple[Ints | None, Floats] = None, np.empty(0)
        self._recalled: Floats | None = None
        """While ``learn`` runs, the pair's description at the time of the choice."""

    @property
    def _describes_pairs(self) -> bool:
        """Whether the built-in models get a few numbers about the pair, in place of the two embeddings."""
        return self._problem.shares_space and self._uses_features

    def _student_inputs(self, student: Singles) -> Singles:
        return student[: self._input_widths[0]]

    def _course_inputs(self, student: Singles, courses: Ints) -> Floats:
        """Return a row in [0, 1] for each course. It depends on the student only if ``_describes_pairs``."""
        if not (self._evidence and self._describes_pairs):
            return self._catalog.features(courses)
        if self._recalled is not None:
            return self._recalled[None]
        self._described_last = courses, self._evidence.describe(self._catalog, student, courses)
        return self._described_last[1]

    def _choose(self, student: Singles, limit: Limit) -> int:
        if self._evidence:
            size = self.settings.candidates
            courses = self._evidence.propose(self._catalog, student, limit, size, self._generator)
        else:
            courses = self._candidates.propose(self._catalog, limit, self._generator)
            if self._climbs and (limit is None or len(limit) > self.settings.candidates):
                courses = self._climbed(student, courses, limit)
        scores = self._checked(self.score, student, courses)
        picked = scores[self._pick(scores)]
        tied = courses[scores == picked if np.isinf(picked) else abs(scores - picked) <= _TIE * abs(picked)]
        course = int(tied[self._course_rewards.draws(tied, self._generator).argmax() if len(tied) > 1 else 0])
        if self._evidence and self._described_last[0] is courses:
            self._evidence.note_choice(student, course, self._described_last[1][courses == course][0])
        elif not self._evidence and picked == scores.max():
            self._candidates.note_winner(course)
        return course

    @property
    def _climbs(self) -> bool:
        is_large = self._catalog.size > self.settings.candidates
        return is_large and self._uses_features and getattr(self.settings, "climb", False)

    def _climbed(self, student: Singles, courses: Ints, limit: Limit) -> Ints:
        """Return ``courses``, with the worst replaced by what a climb from the best has found."""
        size, rate = self.settings.candidates, partial(self._checked, self.score, student)
        ranked = courses[np.argsort(-rate(courses), kind="stable")]
        found = climb(self._catalog, int(ranked[0]), limit, rate, size, self._generator)
        return np.union1d(ranked[: size - len(found)], found)

    def _pick(self, scores: Floats) -> int:
        """Return the index of the score to play. An agent that explores at random overrides this."""
        return int(scores.argmax())

    def _learn(self, student: Singles, course: int, reward: float) -> None:
        self._recalled = self._evidence.recall(student, course) if self._evidence else None
        try:
            self.learn(student, course, reward)
        finally:
            self._recalled = None
        if self._is_listed:
            self._course_rewards.add(course, reward)
        if self._evidence:
            self._evidence.add(student, course, reward)

    def _rate(self, student: Singles, among: Allowed) -> tuple[Ints, Floats]:
        before, size = self._generator.bit_generator.state, self.settings.candidates
        if among is not None:
            courses = among
        elif self._evidence:
            fixed = np.random.default_rng(0)
            courses = self._evidence.propose(self._catalog, student, None, max(size, RANKED), fixed)
        else:
            courses = self._candidates.to_rank(self._catalog)
        values = self._estimated(student, courses)
        if among is None and self._climbs and not self._evidence and len(courses) < self._catalog.size:
            rate, fixed = partial(self._estimated, student), np.random.default_rng(0)
            found = np.setdiff1d(
                climb(self._catalog, int(courses[values.argmax()]), None, rate, size, fixed), courses
            )
            courses, values = np.r_[courses, found], np.r_[values, rate(found)]
        self._generator.bit_generator.state = before
        order = np.argsort(-values, kind="stable")
        courses, values = courses[order], values[order]
        # Courses that tie share one estimate, and are listed in the order of their own rewards.
        is_first = np.r_[True, ~np.isclose(values[1:], values[:-1], rtol=_TIE, atol=0)]
        ties = is_first.cumsum() - 1
        return courses[np.lexsort([-self._course_rewards.means(courses), ties])], values[is_first][ties]

    def _estimated(self, student: Singles, courses: Ints) -> Floats:
        size = self.settings.candidates
        parts = [courses[start : start + size] for start in range(0, len(courses), size)]
        return np.concatenate([[], *(self._checked(self.estimate, student, part) for part in parts)])

    def _checked(self, method: Callable[..., Any], student: Singles, courses: Ints) -> Floats:
        """Call ``score`` or ``estimate``, and raise ``ValueError`` unless it gives a number a course."""
        courses.flags.writeable = False
        given = untensored(method(student.copy(), courses))
        values = np.asarray(given)
        if values.dtype.kind not in "biuf" or values.shape not in (courses.shape, (len(courses), 1)):
            raise ValueError(
                f"{type(self).__name__}.score and .estimate must return a number for each of the "
                f"{len(courses):,} courses, as an array of shape {courses.shape}; got {given!r:.100}"
            )
        if np.isnan(values).any():
            raise ValueError(
                f"{type(self).__name__} scored course {courses[np.isnan(values).argmax()]} as NaN; give an "
                "untried course a number, such as inf to have it tried"
            )
        return values.ravel().astype(np.float64, copy=False)

    def snapshot_state(self) -> Arrays:
        paid = self._evidence.snapshot() if self._evidence else {}
        return self._candidates.snapshot() | self._course_rewards.snapshot() | paid

    def restore_state(self, arrays: Arrays) -> None:
        self._candidates.restore(arrays)
        self._course_rewards.restore(arrays, self._problem.most_courses if self._is_listed else 0)
        if self._evidence:
            self._evidence.restore(arrays, self._problem.most_courses)
