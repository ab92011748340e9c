"""The Gymnasium environment."""

import copy
import importlib
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, Literal, NamedTuple, Self

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec
from numpy.typing import ArrayLike

from mooc_bandit_env.catalog import (
    STEPS,
    Catalog,
    can_grow,
    listed_growth,
    rows_of,
    state_of,
    with_own_workspace,
)
from mooc_bandit_env.checks import finite_vector, not_finite, unknown_name, vector
from mooc_bandit_env.compiled import Singles, new_key, own_copy
from mooc_bandit_env.encoding import Encoding
from mooc_bandit_env.envs.arguments import merge_arguments, remark_on_limit
from mooc_bandit_env.envs.rendering.history import EpisodeHistory
from mooc_bandit_env.envs.rendering.scene import read_scene
from mooc_bandit_env.envs.reset_options import checked_options, draw_again
from mooc_bandit_env.rewards import NOISES, largest_variance
from mooc_bandit_env.worlds import (
    NOISE_WIDTH,
    TABLE_OPTIONS,
    Simulator,
    WorldSettings,
    build_world,
    make_simulator,
    rounds,
)

_RENDERERS = {"rgb_array": "picture", "ansi": "text"}
_BEFORE_A_ROUND = {"expected_reward": 0.0, "best_reward": 0.0, "regret": 0.0}
"""Recorders such as Minari's need the same keys from ``reset`` as from ``step``."""


class Lipschitz(NamedTuple):
    """|f(x, c) - f(y, d)| <= student * norm(x - y)^alpha + course * norm(catalog.weights * (c - d))."""

    student: float
    course: float


class MOOCCourseEnv(gym.Env[Singles, Any]):
    """Recommend one course to each arriving student, from a catalogue that keeps growing.

    ## Description

    A contextual bandit. Each round a student arrives, the agent recommends a published course, and the
    reward says how well it suited. No action changes who comes next. The mean reward f(student, course)
    and each student's best course are known to the environment, so regret is exact.

    ```python
    import gymnasium as gym

    env = gym.make("mooc_bandit_env:MOOCCourse-v0", horizon=1_000)
    student, info = env.reset(seed=0)
    student, reward, terminated, truncated, info = env.step(env.action_space.sample())
    ```

    ## Action space

    `Box(-1, 1, (course_dim,), float32)`: a point of course space, as an array, list or torch tensor. It is
    clipped to the box and resolved to the nearest published course. `catalog.action(id)` resolves to
    exactly that course.

    ## Observation space

    `Box(0, 1, (context_dim,), float32)`: the student who is waiting. `student_features` names the entries.

    ## Rewards

    In [0, 1], with mean exactly f(student, course).

    ## Starting state

    The first round's catalogue and a new student. `reset(seed=)` drives only arrivals and noise;
    `world_seed` fixes the world, and `reset(options={"world_seed": n})` draws another.

    ## Episode end

    Truncation after `horizon` rounds; never termination. `spec.max_episode_steps` is the horizon. A
    `max_episode_steps` given to `gym.make` can only shorten an episode.

    ## Information

    | key | after `step` | after `reset` |
    |---|---|---|
    | `course` | the id of the course recommended | -1 |
    | `courses` | how many were published for that student | how many are |
    | `expected_reward` | f(student, course) | 0 |
    | `best_reward` | f of that student's best published course | 0 |
    | `regret` | their difference | 0 |
    | `taken`, `text` | the waiting student's course ids and text, if an embedded world has them | the same |

    ## Arguments

    All are keywords; one dict of them, as RLlib passes it, does too. The defaults are those of
    `MOOCCourse-v0`. An argument that would have no effect, such as `courses` with `catalog`, is refused.

    | argument | default | meaning |
    |---|---|---|
    | `horizon` | 10,000 | Rounds in an episode. An embedded world that grows plays all its students. |
    | `context_dim` | 4 | Features of a student, up to 1,000. |
    | `course_dim` | 10 | Features of a course, up to 2,048. With embeddings: the principal axes to keep. |
    | `courses` | 11,352 | Courses at the first round. |
    | `growth` | 45,000 | Their exponential growth by the last round. With `catalog`: copies; 1. |
    | `noise` | `"uniform"` | Or `"bernoulli"`, `"stars"`, `"none"`. Real data brings its own. |
    | `noise_width` | 0.05 | The half-width of uniform noise. |
    | `alpha` | 1 | Below 1, f is only Hölder in the student, with this exponent. |
    | `world_seed` | 0 | Fixes the reward function and the catalogue, as far as no data does. |
    | `scenario` | `"default"` | The kind of simulated world. Each also has an id. |
    | `weights` | 1, 1/2, 1/4... | Of course features: `"equal"`, or a list or dict with a number for each. |
    | `catalog` | | Real courses: a file, a frame, a list of those, or embeddings (2-D array, `.npy`). |
    | `features` | chosen | The table's columns to use, weightiest first. |
    | `launch`, `quality`, `platform`, `title` | | The table's columns with those roles. |
    | `spare_features` | 0 | Axes kept for columns that `add_courses` may bring. |
    | `columns`, `read` | | Overrule how the tables are read. |
    | `students` | | With `outcomes`: a row of features for each. Else a function `(generator)`. |
    | `outcomes` | | A row for each student and a column for each course, in [0, 1]; or class labels. |
    | `student_id` | found | The column that pairs `students` with `outcomes`; `False` pairs rows in order. |
    | `course_id` | found | The column of `catalog` by which `outcomes` names courses; `False` for none. |
    | `dataset` | | Public outcomes, such as `"letter"` or `"hepth"`. `mooc-bandit data` lists them. |
    | `world` | | An `EmbeddedWorld`, or a file from `mooc-bandit fit`. |
    | `part` | all | `"tuning"` is a fixed fifth of real students, and `"scoring"` is the rest. |
    | `reward` | | Your own f, as a function `(student, course_features)`. |
    | `oracle` | | A function `(student, catalog)` that gives the id of the best course under your f. |
    | `render_mode` | | `"rgb_array"` or `"ansi"`: the catalogue, recent picks, rewards and regret. |
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array", "ansi"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        config: Mapping[str, Any] | None = None,
        /,
        *,
        horizon: int | None = None,
        context_dim: int | None = None,
        course_dim: int | None = None,
        courses: int | None = None,
        growth: float | None = None,
        noise: str | None = None,
        noise_width: float = NOISE_WIDTH,
        alpha: float = 1.0,
        world_seed: int = 0,
        scenario: str = "default",
        catalog: Any = None,
        features: Sequence[str] | str | None = None,
        weights: str | ArrayLike | Mapping[str, float] | None = None,
        launch: str | None = None,
        quality: str | None = None,
        platform: str | None = None,
        title: str | None = None,
        spare_features: int | None = None,
        columns: Mapping[str, Any] | None = None,
        read: Mapping[str, Any] | None = None,
        world: Any = None,
        reward: Callable[..., float] | None = None,
        students: Any = None,
        outcomes: Any = None,
        student_id: str | Literal[False] | None = None,
        course_id: str | Literal[False] | None = None,
        dataset: str | None = None,
        part: str | None = None,
        oracle: Callable[[Singles, Catalog], int] | None = None,
        render_mode: str | None = None,
        **unknown: Any,
    ) -> None:
        given = merge_arguments(MOOCCourseEnv, dict(locals()))
        self.render_mode = given["render_mode"]
        if self.render_mode is not None and self.render_mode not in self.metadata["render_modes"]:
            raise unknown_name("render_mode", self.render_mode, self.metadata["render_modes"])
        table_options = {name: given[name] for name in TABLE_OPTIONS}
        named = {field.name: given[field.name] for field in fields(WorldSettings) if field.name in given}
        self._settings = WorldSettings(**named, table_options=table_options)
        built = build_world(self._settings)
        self.student_features = built.student_features
        """The name of each entry of an observation."""
        self.student_encoding = built.encoding or tuple(map(Encoding, built.student_features))
        self.lipschitz = Lipschitz(*built.lipschitz) if built.lipschitz else None
        """Bounds on the slope of f; None for your own `reward` and for observed outcomes."""
        self.alpha = self._settings.alpha
        """The exponent of `lipschitz.student`, which the paper's agents are allowed to know."""
        self.noise = NOISES[built.world.noise.kind]
        """The kind of reward: `"uniform"`, `"bernoulli"`, `"stars"` or `"none"`. Agents may read it."""
        self.noise_variance = 0.25 if self.rewards_are == "observed" else largest_variance(built.world.noise)
        """The most that rewards of this kind can vary, given the features. Agents may read it."""
        self.catalog = Catalog(built.world.tree, built.world.growth.initial, built.listing)
        """The courses published so far. Agents may read it."""
        self._catalog_state = state_of(self.catalog)
        student = np.zeros(len(built.student_features), np.float32)
        self._episode = rounds.Episode(np.zeros(1, rounds.CLOCK), self._catalog_state.published, student)
        self._has_reset, self._facts = False, built.facts
        self._history: EpisodeHistory | None = None
        self._adopt(built.world)
        self.observation_space = gym.spaces.Box(0.0, 1.0, student.shape, np.float32)
        self.action_space = gym.spaces.Box(-1.0, 1.0, self._action.shape, np.float32)

    def _adopt(self, world: rounds.World) -> None:
        self._action = np.empty(len(world.tree.weights))
        world = world._replace(tree=with_own_workspace(world.tree))  # Or agents would see the oracle search.
        self._simulator = make_simulator(
            world, self._episode, self._action, self._settings, self.catalog, self._facts
        )
        self._world, state = self._simulator.world, self._catalog_state
        state.round = self._episode.clock["round"].item()
        state.can_grow, state.is_detached = can_grow(world.growth), False

    def __getstate__(self) -> dict[str, Any]:
        rebuilt = dict.fromkeys(("_simulator", "_catalog_state"))
        return {**vars(self), **rebuilt, "_world": self._world._replace(tree=None)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Arrays may arrive read-only, and one array as two, so all that is shared is tied afresh."""
        vars(self).update(state)
        self._catalog_state = state_of(self.catalog)
        self._episode = own_copy(self._episode)._replace(published=self._catalog_state.published)
        self._adopt(own_copy(self._world)._replace(tree=self._catalog_state.tree))

    def __copy__(self) -> Self:
        """Two environments cannot share an episode, so even this copy is deep."""
        return copy.deepcopy(self)

    @property
    def spec(self) -> EnvSpec | None:
        return vars(self).get("_spec")

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        """A registered length would add a ``TimeLimit`` to every step, and not follow ``horizon``."""
        self._spec = spec and replace(spec, max_episode_steps=spec.max_episode_steps or self.horizon)
        # gym.make gives max_episode_steps to a TimeLimit wrapper and never to the environment or this spec.
        # Its one hook, additional_wrappers, is refused by make_vec. So only its frame can tell us the limit.
        caller = inspect.currentframe().f_back  # type: ignore[union-attr]
        if caller is not None and caller.f_code is gym.make.__code__:
            remark_on_limit(caller.f_locals.get("max_episode_steps"), self.horizon)

    @property
    def horizon(self) -> int:
        """Rounds in an episode."""
        return self._world.horizon

    @property
    def progress(self) -> tuple[int, int, int]:
        """The round, the courses published and the catalogue's edition: cheap to ask of another process."""
        listing = self._catalog_state.listing
        edition = len(listing.rows) if listing else self._settings.world_seed
        return self._episode.clock["round"].item(), self.catalog.size, edition

    @property
    def rewards_are(self) -> str:
        """`"simulated"`, `"fitted"` to a log, `"observed"` outcomes, or `"custom"`."""
        return self._settings.rewards_are

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Singles, dict[str, Any]]:
        """Start again from the first round's catalogue, with new students.

        The world stays the same, unless `options={"world_seed": n}` draws another simulated one.
        """
        options = checked_options(options, "world_seed")
        super().reset(seed=seed)
        if "world_seed" in options:
            self._settings, world, slopes = draw_again(
                self._settings, self._world, self._catalog_state, options["world_seed"]
            )
            self.lipschitz = Lipschitz(*slopes) if slopes else None
            self._adopt(world)
        self._episode.clock[0] = 0, new_key(self.np_random), new_key(self.np_random)
        self._simulator.open_round()
        self._has_reset, self._catalog_state.round = True, 0
        self._history = EpisodeHistory() if self.render_mode else None
        info = {"course": -1, "courses": self.catalog.size, **_BEFORE_A_ROUND}
        return self._episode.student.copy(), info | self._simulator.waiting_facts()

    def step(self, action: Any) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        if not self._has_reset:
            raise gym.error.ResetNeeded("call reset() before step()")
        self._action[:] = vector("action", action, self._action.shape)
        course, courses, reward, expected, best, truncated = self._simulator.step()
        if course < 0:
            raise not_finite("action", action)
        self._catalog_state.round += 1
        STEPS[0] += 1
        if self._history is not None:
            self._history.add(course, best - expected)
        info = {
            "course": course,
            "courses": courses,
            "expected_reward": expected,
            "best_reward": best,
            "regret": best - expected,
        }
        if self._facts is not None:
            info.update(self._simulator.waiting_facts())
        return self._episode.student.copy(), reward, False, truncated, info

    def render(self) -> Any:
        """A picture as a uint8 array of shape (400, 960, 3), or text, as ``render_mode`` says."""
        if self.render_mode is None:
            gym.logger.warn('there is nothing to render; make the environment with render_mode="rgb_array"')
            return None
        if self._history is None:
            raise gym.error.ResetNeeded("call reset() before render()")
        renderer = importlib.import_module(f"mooc_bandit_env.envs.rendering.{_RENDERERS[self.render_mode]}")
        scene = read_scene(self._simulator, self.catalog, self._history, self.rewards_are, renderer.GRID)
        return renderer.draw(scene)

    def expected_reward(self, student: ArrayLike, course_id: ArrayLike) -> Any:
        """f(student, course), for a published course. For evaluation, never for agents.

        Batches of students and of ids broadcast, and give an array: `students[:, None]` and k ids make
        a table. With observed outcomes, the waiting student's features stand for that student's row,
        and any others for the mean of the rows that have them.
        """
        students = self._students(student)
        if students.ndim == 1 and isinstance(course_id, int | np.integer):
            return self._simulator.expected_reward(students, self.catalog.checked_id(course_id))
        ids, flat = self.catalog.checked_ids(course_id), students.reshape(-1, students.shape[-1])
        try:
            rows, ids = np.broadcast_arrays(np.arange(len(flat)).reshape(students.shape[:-1]), ids)
        except ValueError:
            raise ValueError(
                f"students of shape {students.shape} and ids of shape {ids.shape} do not pair up; give an id "
                "for each student, or students[:, None] for all pairs"
            ) from None
        values = self._simulator.expected_rewards(flat, rows.flatten(), ids.flatten())
        return values.reshape(ids.shape) if ids.ndim else values.item()

    def best_course(self, student: ArrayLike) -> Any:
        """The id of the student's best course among those published now; an array for a batch."""
        students = self._students(student)
        best = list(map(self._simulator.best_course, students.reshape(-1, students.shape[-1])))
        return best[0] if students.ndim == 1 else np.array(best, np.int64).reshape(students.shape[:-1])

    def _students(self, student: ArrayLike) -> Singles:
        students = rows_of("student", student, len(self._episode.student))
        return finite_vector("student", students, students.shape).clip(0, 1).astype(np.float32)

    def add_courses(self, rows: Any) -> range:
        """Publish further rows of a real catalogue at once, and return their ids.

        ``rows`` is a file, a data frame or a list of dicts with the catalogue's columns, or more
        embeddings. In later episodes they appear at the same round. Agents keep what they have learnt.
        """
        if self.rewards_are == "observed":
            instead = (
                "the world published= counts" if self.catalog.shares_space else "the catalogue launch= dates"
            )
            raise ValueError(f"new courses would have no outcomes; give {instead} instead")
        state, before = self._catalog_state, self.catalog.size
        if self._settings.catalog is None or state.listing is None:
            raise ValueError("add_courses needs a table of courses; make the environment with catalog=")
        listing = state.listing.with_rows(rows, self._episode.clock["round"].item())
        added, tree = len(listing.rows) - len(state.listing.rows), listing.tree()
        self._adopt(self._world._replace(tree=tree, growth=listed_growth(listing.rounds)))
        state.set_courses(tree, listing)
        state.published[0] += added
        return range(before, before + added)


def simulator_of(env: MOOCCourseEnv) -> Simulator:
    """The world and episode behind an environment, for loops that play it compiled. Never for agents."""
    return env._simulator
