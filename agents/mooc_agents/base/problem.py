"""All that an agent keeps of its environment: the spaces, the horizon and the published catalogue."""

import math
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from mooc_bandit_env.catalog import Catalog, capacity, make_lattice, trie_over
from mooc_bandit_env.compiled import Floats

_FOREIGN_HORIZON = 100_000
_MAX_WHOLE_ACTIONS = 1_000_000


@dataclass(frozen=True)
class Range:
    """A bounded Box, flattened."""

    shape: tuple[int, ...]
    dtype: Any
    low: Floats
    width: Floats


@dataclass(frozen=True)
class Problem:
    catalog: Catalog
    horizon: int
    students: Range
    actions: Range | None
    """None where an action is a course id."""
    native_actions: bool
    """Whether actions are the catalogue's own, with no rescaling."""
    lipschitz: tuple[float, float]
    """The constants that the proofs assume known: in the student, and in the course."""
    course_ids: int = 0
    """The size of the action space, where an action is a course id."""
    noise_variance: float = 0.0
    """The most that this kind of reward (pass or fail, stars) can vary about its mean; 0 if unknown."""

    @property
    def context_dim(self) -> int:
        return len(self.students.low)

    @property
    def course_dim(self) -> int:
        return len(self.catalog.weights)


def read_problem(env: gym.Env[Any, Any]) -> Problem:
    """An environment with no catalogue gets one that covers its action box evenly."""
    if not isinstance(env, gym.Env):
        raise ValueError(f"env must be one Gymnasium environment, as gym.make returns, got {env!r}")
    core, space = env.unwrapped, _action_space(env)
    catalog = getattr(core, "catalog", None)
    students = _range("observation", env.observation_space)
    if not isinstance(catalog, Catalog):
        box = _range("action", space)
        return Problem(_covering(box), _FOREIGN_HORIZON, students, box, False, (1, 1))
    horizon, lipschitz = core.get_wrapper_attr("horizon"), core.get_wrapper_attr("lipschitz") or (1.0, 1.0)
    noise = core.get_wrapper_attr("noise_variance")
    if isinstance(space, gym.spaces.Discrete) and space == core.action_space:
        return Problem(catalog, horizon, students, None, False, lipschitz, int(space.n), noise)
    actions = _range("action", space)
    if len(actions.low) != len(catalog.weights):
        raise ValueError("a wrapper has changed the length of an action; give the agent the env without it")
    native = space == gym.spaces.Box(-1, 1, catalog.weights.shape, np.float32)
    return Problem(catalog, horizon, students, actions, native, lipschitz, noise_variance=noise)


def _action_space(env: gym.Env[Any, Any]) -> gym.Space[Any]:
    """``ClipAction`` hides the bounds, so look beneath it."""
    while isinstance(env, gym.Wrapper) and isinstance(env.action_space, gym.spaces.Box):
        if env.action_space.is_bounded():
            break
        env = env.env
    return env.action_space


def _covering(box: Range) -> Catalog:
    """Courses for a foreign box. A region with no action of its own would be chosen, and never credited."""
    weights = (box.width > 0).astype(np.float64)
    if not weights.any():
        raise ValueError("the action space holds a single action, so there is nothing to choose")
    if box.dtype.kind == "f":
        return Catalog(make_lattice(weights, np.random.default_rng(0)), capacity(int(weights.sum())))
    sizes = [int(width) + 1 for width in box.width]
    count = math.prod(sizes)
    if count > _MAX_WHOLE_ACTIONS:
        raise ValueError(
            f"a Box of integers may hold {_MAX_WHOLE_ACTIONS:,} actions and this holds more; "
            "use TransformAction to offer a Box of floats"
        )
    strides = count // np.cumprod(sizes)
    points = np.arange(count)[:, None] // strides % sizes / np.maximum(box.width, 1.0)
    return Catalog(trie_over(points, weights), count)


def _range(kind: str, space: gym.Space[Any]) -> Range:
    if not isinstance(space, gym.spaces.Box) or not space.is_bounded():
        raise ValueError(
            f"the {kind} space must be a Box with finite bounds, got {space}; "
            f"use a wrapper such as Transform{kind.title()} to make it one"
        )
    low, high = space.low.astype(np.float64).ravel(), space.high.astype(np.float64).ravel()
    return Range(space.shape, space.dtype, low, high - low)
