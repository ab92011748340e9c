"""The Gymnasium environment."""

import importlib
import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from mooc_bandit_env.catalog import Catalog, listed_growth
from mooc_bandit_env.checks import finite_vector, not_finite, unknown_name, vector
from mooc_bandit_env.compiled import Singles, new_key
from mooc_bandit_env.envs.rendering.history import History
from mooc_bandit_env.envs.rendering.scene import read_scene
from mooc_bandit_env.rewards import largest_variance
from mooc_bandit_env.worlds import TABLE_OPTIONS, Settings, Simulator, build_world, make_simulator, rounds

_FACES = {"rgb_array": "picture", "ansi": "text"}


class Lipschitz(NamedTuple):
    """|f(x, c) - f(y, d)| <= student * norm(x - y) + course * norm(catalog.weights * (c - d))."""

    student: float
    course: float


class MOOCCourseEnv(gym.Env[Singles, Any]):
    """Recommend one course to each arriving student, from a catalogue that keeps growing.

    ## Observation space
    ``Box(0, 1, (context_dim,), float32)``: the student who is waiting.

    ## Action space
    ``Box(-1, 1, (course_dim,), float32)``: a point of course space, which is clipped to the box and
    resolved to the nearest published course. ``catalog.action(id)`` resolves to exactly that course.

    ## Rewards
    In [0, 1], with mean exactly f(student, course).

    ## Episode end
    Truncation after ``horizon`` rounds; never termination.

    ## Information
    ``course`` (its id), ``courses`` (how many were published), ``expected_reward``, ``best_reward`` (of
    the best published course for that student) and ``regret`` (their difference).

    ## Arguments
    - ``horizon``: rounds in an episode.
    - ``context_dim`` (4), ``course_dim`` (10): features of a student and of a course.
    - ``courses`` (11,352), ``growth`` (45,000): courses at the first round, and the factor by which
      they multiply, exponentially, by the last.
    - ``noise``: ``"uniform"`` (the default; half-width ``noise_width``), ``"bernoulli"``, ``"stars"``
      or ``"none"``.
    - ``world_seed``: fixes the reward function and the catalogue. ``reset(seed=)`` drives only
      arrivals and noise.
    - ``scenario``: the kind of simulated world.
    - ``catalog``, ``features``: a table of real courses, and the columns to use, weightiest first.
      ``launch``, ``quality``, ``platform`` and ``title`` name columns with those roles; ``columns`` and
      ``read`` overrule how the table is read.
    - ``world``: a file from ``mooc-bandit fit``.
    - ``reward(student, course_features)``, ``students(generator)``, ``oracle(student, catalog)``: your
      own problem, as Python functions.
    - ``render_mode``: ``"rgb_array"`` or ``"ansi"``. Both show the catalogue, the latest picks, what each
      action would pay for the student who is waiting, and the regret so far.
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array", "ansi"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        *,
        horizon: int = 10_000,
        context_dim: int | None = None,
        course_dim: int | None = None,
        courses: int | None = None,
        growth: float | None = None,
        noise: str | None = None,
        noise_width: float = 0.05,
        world_seed: int = 0,
        scenario: str = "default",
        catalog: Any = None,
        features: Sequence[str] | str | None = None,
        launch: str | None = None,
        quality: str | None = None,
        platform: str | None = None,
        title: str | None = None,
        columns: Mapping[str, Any] | None = None,
        read: Mapping[str, Any] | None = None,
        world: str | os.PathLike[str] | None = None,
        reward: Callable[..., float] | None = None,
        students: Callable[[np.random.Generator], ArrayLike] | None = None,
        oracle: Callable[[Singles, Catalog], int] | None = None,
        render_mode: str | None = None,
        **unknown: Any,
    ) -> None:
        given = dict(locals())
        if unknown:
            valid = inspect.signature(MOOCCourseEnv).parameters.keys() - {"unknown"}
            raise unknown_name("environment argument", next(iter(unknown)), sorted(valid))
        if render_mode is not None and render_mode not in self.metadata["render_modes"]:
            raise unknown_name("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        table_options = {name: given[name] for name in TABLE_OPTIONS}
        named = {field.name: given[field.name] for field in fields(Settings) if field.name in given}
        self._settings = Settings(**named, table_options=table_options)
        built = build_world(self._settings)
        self.student_features = built.student_features
        """The name of each entry of an observation."""
        self.lipschitz = Lipschitz(*built.lipschitz) if reward is None else None
        """Bounds on the slope of f; None for your own ``reward``."""
        self.noise_variance = largest_variance(built.world.noise)
        """The most that this kind of reward (pass or fail, stars) can vary about its mean."""
        self.catalog = Catalog(built.world.tree, built.world.growth.initial, built.listing)
        """The courses published so far. Agents may read it."""
        self._action = np.empty(len(built.world.tree.weights))
        student = np.zeros(len(built.student_features), np.float32)
        self._episode = rounds.Episode(np.zeros(1, rounds.CLOCK), self.catalog.published, student)
        self._has_reset = False
        self._history: History | None = None
        self._adopt(built.world)
        self.observation_space = gym.spaces.Box(0.0, 1.0, student.shape, np.float32)
        self.action_space = gym.spaces.Box(-1.0, 1.0, self._action.shape, np.float32)

    def _adopt(self, world: rounds.World) -> None:
        self._simulator = make_simulator(world, self._episode, self._action, self._settings, self.catalog)
        self._world = self._simulator.world

    @property
    def horizon(self) -> int:
        return self._settings.horizon

    @property
    def rewards_are(self) -> str:
        """``"simulated"``, ``"fitted"`` to a log, or ``"custom"``."""
        if self._settings.reward is not None:
            return "custom"
        return "simulated" if self._settings.world is None else "fitted"

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Singles, dict[str, Any]]:
        """Start again from the first round's catalogue, in the same world, with new students."""
        super().reset(seed=seed)
        self._episode.clock[0] = 0, new_key(self.np_random), new_key(self.np_random)
        self._simulator.open_round()
        self._has_reset = True
        self._history = History() if self.render_mode else None
        return self._episode.student.copy(), {"courses": self.catalog.size}

    def step(self, action: Any) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        if not self._has_reset:
            raise gym.error.ResetNeeded("call reset() before step()")
        self._action[:] = vector("action", action, self._action.shape)
        course, courses, reward, expected, best, truncated = self._simulator.step()
        if course < 0:
            raise not_finite("action", action)
        if self._history is not None:
            self._history.add(course, best - expected)
        info = {
            "course": course,
            "courses": courses,
            "expected_reward": expected,
            "best_reward": best,
            "regret": best - expected,
        }
        return self._episode.student.copy(), reward, False, truncated, info

    def render(self) -> Any:
        """A picture as a uint8 array of shape (400, 960, 3), or text, as ``render_mode`` says."""
        if self.render_mode is None:
            gym.logger.warn('there is nothing to render; make the environment with render_mode="rgb_array"')
            return None
        if self._history is None:
            raise gym.error.ResetNeeded("call reset() before render()")
        face = importlib.import_module(f"mooc_bandit_env.envs.rendering.{_FACES[self.render_mode]}")
        return face.draw(
            read_scene(self._simulator, self.catalog, self._history, self.rewards_are, face.GRID)
        )

    def expected_reward(self, student: ArrayLike, course_id: int) -> float:
        """f(student, course), for a published course. For evaluation, never for agents."""
        return self._simulator.expected_reward(self._student(student), self.catalog.checked_id(course_id))

    def best_course(self, student: ArrayLike) -> int:
        """The id of the student's best course among those published now. For evaluation only."""
        return self._simulator.best_course(self._student(student))

    def _student(self, student: ArrayLike) -> Singles:
        return finite_vector("student", student, self._episode.student.shape).clip(0, 1).astype(np.float32)

    def add_courses(self, rows: Any) -> range:
        """Publish further rows of a real catalogue at once, and return their ids.

        ``rows`` is a file, a data frame or a list of dicts with the catalogue's columns. In later
        episodes they appear at the same round. Agents keep what they have learnt.
        """
        if self._settings.catalog is None or self.catalog.listing is None:
            raise ValueError("add_courses needs a table of courses; make the environment with catalog=")
        before = self.catalog.size
        listing = self.catalog.listing.with_rows(rows, self._episode.clock["round"].item())
        added = len(listing.rows) - len(self.catalog.listing.rows)
        self._adopt(self._world._replace(tree=listing.tree(), growth=listed_growth(listing.rounds)))
        self.catalog.adopt(self._world.tree)
        self.catalog.listing = listing
        self.catalog.published[0] += added
        return range(before, before + added)


def simulator_of(env: MOOCCourseEnv) -> Simulator:
    """The world and episode behind an environment, for loops that play it compiled. Never for agents."""
    return env._simulator
