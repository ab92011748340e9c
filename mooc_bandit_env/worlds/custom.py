"""Rounds in which the reward or the students come from a user's Python functions."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from mooc_bandit_env.catalog import Catalog, published_at, resolve
from mooc_bandit_env.checks import finite_vector, whole
from mooc_bandit_env.compiled import Bound, Floats, Ints, Singles, call
from mooc_bandit_env.worlds import rounds
from mooc_bandit_env.worlds.rounds import Episode, World
from mooc_bandit_env.worlds.settings import WorldSettings
from mooc_bandit_env.worlds.simulator import OutcomeSimulator, Simulator
from mooc_bandit_env.worlds.students import StudentFacts

MAX_ENUMERATED = 100_000
_ROUNDING = 1e-9


class CustomSimulator(Simulator):
    is_compiled = False

    def __init__(
        self, world: World, episode: Episode, action: Floats, settings: WorldSettings, catalog: Catalog
    ) -> None:
        super().__init__(world, episode, action)
        self._settings, self._catalog, self.own_reward = settings, catalog, settings.reward
        self._resolve = Bound(_resolve, world, episode, action)
        self._close = Bound(rounds.close_round, world, episode)

    def open_round(self) -> None:
        student = self._arrival(self.episode.clock["round"].item())
        super().open_round()
        self._set_arrival(student)

    def step(self) -> tuple[int, int, float, float, float, bool]:
        published, course = self._catalog.size, self._resolve.run()
        if course < 0:
            return -1, published, 0.0, 0.0, 0.0, False
        # The user's functions all run before anything changes, so an error in one loses nothing.
        student, played = self.episode.student, self.episode.clock["round"].item() + 1
        expected = self.expected_reward(student, course)
        favourite = self.best_course(student)
        best = self.expected_reward(student, favourite)
        if expected > best + _ROUNDING:
            raise ValueError(
                f"course {course} pays {expected:.9g}, more than the best course, {favourite}, at "
                f"{best:.9g}; oracle must return the best published course, and reward must not be random"
            )
        following = self._arrival(played)
        reward = self._close.run(expected)
        self._set_arrival(following)
        return course, published, reward, expected, max(best, expected), played >= self._settings.horizon

    def expected_reward(self, student: Singles, course: int) -> float:
        if self._settings.reward is None:
            return super().expected_reward(student, course)
        return _checked_mean(self._settings.reward(student.copy(), self._catalog.features(course)))

    def expected_rewards(self, students: Singles, rows: Ints, courses: Ints) -> Floats:
        if self._settings.reward is None:
            return super().expected_rewards(students, rows, courses)
        pairs = zip(students[rows], self._catalog.features(courses), strict=True)
        return np.array([_checked_mean(self._settings.reward(*pair)) for pair in pairs])

    def best_course(self, student: Singles) -> int:
        reward, oracle, size = self._settings.reward, self._settings.oracle, self._catalog.size
        if reward is None:
            return super().best_course(student)
        if oracle is not None:
            answer = oracle(student.copy(), self._catalog)
            return whole("the course id that oracle returns", answer, 0, size - 1)
        _check_enumerable(size)
        return int(own_rewards(reward, student, self._catalog.features(np.arange(size))).argmax())

    def _arrival(self, round_index: int) -> Floats | None:
        if self._settings.students is None:
            return None
        generator = np.random.default_rng([self.episode.clock["arrivals_key"].item(), round_index])
        name = "the student that students returns (its length is context_dim)"
        student = finite_vector(name, self._settings.students(generator), self.episode.student.shape)
        if student.min() < 0 or student.max() > 1:
            raise ValueError(f"students must return features in [0, 1], got {student}; rescale or clip them")
        return student

    def _set_arrival(self, student: Floats | None) -> None:
        if student is not None:
            self.episode.student[:] = student


def make_simulator(
    world: World,
    episode: Episode,
    action: Floats,
    settings: WorldSettings,
    catalog: Catalog,
    facts: StudentFacts | None,
) -> Simulator:
    """The compiled simulator, unless a user's function takes part in a round."""
    if settings.rewards_are == "observed":
        return OutcomeSimulator(world, episode, action, catalog, facts)
    if settings.reward is None and settings.students is None:
        return Simulator(world, episode, action)
    if settings.reward is not None and settings.oracle is None:  # Every course is tried, so growth must end.
        last = call(published_at, world.growth, world.horizon - 1)
        _check_enumerable(last)
        world = world._replace(growth=world.growth._replace(limit=last))
    return CustomSimulator(world, episode, action, settings, catalog)


def _resolve(world: World, episode: Episode, action: Floats) -> int:
    return resolve(world.tree, episode.published[0], action)


def own_rewards(reward: Callable[..., Any], student: Singles, points: Floats) -> Floats:
    """A user's f for one student and the courses at ``points``."""
    return np.array([_checked_mean(reward(student.copy(), point)) for point in points])


def _checked_mean(value: Any) -> float:
    if isinstance(value, float) and 0 <= value <= 1:  # The test for Real takes as long as a simple reward.
        return float(value)
    if isinstance(value, np.ndarray | np.bool_) and value.ndim == 0:  # As np.where and comparisons give.
        value = value.item()
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise ValueError(f"reward must return one number in [0, 1], got {value!r}; rescale or clip it")
    return float(value)


def _check_enumerable(courses: int) -> None:
    if courses > MAX_ENUMERATED:
        raise ValueError(
            f"exact regret for your reward means trying every course; the limit is {MAX_ENUMERATED:,} and "
            f"the catalogue reaches {courses:,}. Lower courses and growth, or pass oracle="
        )
