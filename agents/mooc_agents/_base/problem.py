"""All that an agent keeps of its environment: the spaces, the horizon and the published catalogue."""

from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from mooc_bandit_env._catalog.lattice import capacity, make_lattice
from mooc_bandit_env._catalog.view import Catalog
from mooc_bandit_env._jit.arrays import Floats

_FOREIGN_HORIZON = 100_000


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
    core, space = env.unwrapped, env.action_space
    catalog = getattr(core, "catalog", None)
    students = _range("observation", env.observation_space)
    if isinstance(space, gym.spaces.Box) and not space.is_bounded():
        space = core.action_space  # ClipAction hides the bounds.
    if not isinstance(catalog, Catalog):
        box = _range("action", space)
        lattice = make_lattice(np.ones(len(box.low)), np.random.default_rng(0))
        return Problem(
            Catalog(lattice, capacity(len(box.low))), _FOREIGN_HORIZON, students, box, False, (1, 1)
        )
    actions = None if isinstance(space, gym.spaces.Discrete) else _range("action", space)
    if actions and len(actions.low) != len(catalog.weights):
        raise ValueError("a wrapper has changed the length of an action; give the agent the env without it")
    native = actions is not None and space == gym.spaces.Box(-1, 1, catalog.weights.shape, np.float32)
    lipschitz = core.get_wrapper_attr("lipschitz") or (1.0, 1.0)
    return Problem(catalog, core.get_wrapper_attr("horizon"), students, actions, native, lipschitz)


def _range(kind: str, space: gym.Space[Any]) -> Range:
    if not isinstance(space, gym.spaces.Box) or not space.is_bounded():
        raise ValueError(
            f"the {kind} space must be a Box with finite bounds, got {space}; "
            f"use a wrapper such as Transform{kind.title()} to make it one"
        )
    low, high = space.low.astype(np.float64).ravel(), space.high.astype(np.float64).ravel()
    return Range(space.shape, space.dtype, low, high - low)
