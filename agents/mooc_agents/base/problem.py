"""All that an agent keeps of its environment: the spaces, the horizon and the published catalogue."""

import math
from dataclasses import dataclass, replace
from typing import Any

import gymnasium as gym
import numpy as np

from mooc_agents.base.translation import Translation
from mooc_agents.base.vector_envs import CatalogMirror, call_each, is_from_sb3
from mooc_bandit_env.catalog import Catalog, Tree, capacity, capacity_of, make_lattice, state_of, trie_over
from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.encoding import Encoding

_DEFAULT_HORIZON = 100_000
_MAX_WHOLE_ACTIONS = 1_000_000


@dataclass(frozen=True)
class BoxBounds:
    """The shape and type of a Gymnasium ``Box``, with its lower bounds and widths as flat vectors."""

    shape: tuple[int, ...]
    dtype: Any
    low: Floats
    width: Floats


@dataclass(frozen=True)
class Problem:
    """What an agent may know of its environment. It holds neither the reward function nor the oracle."""

    catalog: Catalog
    horizon: int
    """The rounds in an episode. For a vector of environments, the sum over its copies."""
    students: BoxBounds
    actions: BoxBounds | None
    """None where an action is a course id."""
    native_actions: bool
    """Whether the action space is the catalogue's own box, [-1, 1], so that actions need no rescaling."""
    lipschitz: tuple[float, float]
    """The Lipschitz constants of the expected reward, in the student and in the course."""
    course_ids: int = 0
    """The size of the action space, where an action is a course id."""
    noise_variance: float = 0.0
    """An upper bound on the variance of this kind of reward (pass or fail, stars); 0 if unknown."""
    alpha: float = 1.0
    """The Hölder exponent of the expected reward in the student; 1 means Lipschitz."""
    copies: int = 1
    """The number of environments in a vector."""
    mirror: CatalogMirror | None = None
    """Keeps ``catalog`` up to date, for a vector whose copies each have a catalogue of their own."""
    is_closed: bool = False
    """Whether no course can ever be added, as in a table of outcomes."""
    has_real_rewards: bool = False
    """Whether rewards are observed or fitted, so that they belong to a course and not to its features."""
    encoding: tuple[Encoding, ...] = ()
    """What each feature means to the agent. It is empty if a wrapper may have changed the observations."""
    translation: Translation | None = None
    """From observations to those features, for an agent that first learnt from another table."""

    @property
    def tree(self) -> Tree:
        """The catalogue's tree, for kernels. ``add_courses`` replaces it."""
        return state_of(self.catalog).tree

    @property
    def context_dim(self) -> int:
        return len(self.translation.sources if self.translation else self.students.low)

    @property
    def course_dim(self) -> int:
        return len(self.tree.weights)

    @property
    def shares_space(self) -> bool:
        """Whether a student can be compared with a course. A wrapper that adds features ends that."""
        return self.catalog.shares_space and self.context_dim == self.course_dim

    @property
    def most_courses(self) -> int:
        """The number of course ids, published or not. Compiled code must only be given ids below it."""
        return capacity_of(self.tree)


def read_problem(env: Any) -> Problem:
    """Read the ``Problem`` of an environment, or of a vector of them, through any wrappers.

    An environment from another library has no catalogue, so it gets one whose courses cover its action space.
    """
    if isinstance(env, Problem):
        return env
    core, observations, space = _spaces(env)
    students, copies = _bounds("observation", observations), 1 if isinstance(env, gym.Env) else env.num_envs
    catalog, mirror = None if is_from_sb3(core) else getattr(core, "catalog", None), None
    can_ask = not isinstance(core, gym.Env) and (is_from_sb3(core) or hasattr(core, "call"))
    if catalog is None and can_ask and all(call_each(core, "has_wrapper_attr", "rewards_are")):
        mirror = CatalogMirror(core)
        catalog = mirror.catalog
    if not isinstance(catalog, Catalog):
        box = _bounds("action", space)
        return Problem(_catalog_for_box(box), _DEFAULT_HORIZON, students, box, False, (1, 1), copies=copies)

    def read(name: str, default: Any = None) -> Any:
        if mirror and call_each(core, "has_wrapper_attr", name)[0]:
            return call_each(core, "get_wrapper_attr", name)[0]
        return default if mirror else getattr(core, name, default)

    if isinstance(space, gym.spaces.Discrete) and (
        call_each(core, "has_wrapper_attr", "action_masks")[0] if mirror else space == _spaces(core)[2]
    ):
        actions, ids = None, int(space.n)
    else:
        actions, ids = _bounds("action", space), 0
        if len(actions.low) != len(catalog.weights):
            raise ValueError(
                "a wrapper has changed the length of an action; give the agent the env without it"
            )
    native = space == gym.spaces.Box(-1, 1, catalog.weights.shape, np.float32)
    horizon, lipschitz = read("horizon", _DEFAULT_HORIZON) * copies, read("lipschitz") or (1.0, 1.0)
    facts = read("noise_variance", 0.0), read("alpha", 1.0)
    problem = Problem(catalog, horizon, students, actions, native, lipschitz, ids, *facts, copies, mirror)
    encoding = () if _alters_students(env) else read("student_encoding", ())
    rewards_are = read("rewards_are")
    return replace(
        problem,
        is_closed=rewards_are == "observed",
        has_real_rewards=rewards_are in ("observed", "fitted"),
        encoding=encoding if len(encoding) == len(students.low) else (),
    )


def _alters_students(env: Any) -> bool:
    while isinstance(env, gym.Wrapper | gym.vector.VectorWrapper):
        if isinstance(env, gym.ObservationWrapper | gym.vector.VectorObservationWrapper):
            return True
        env = env.env
    return False


def _spaces(env: Any) -> tuple[Any, gym.Space[Any], gym.Space[Any]]:
    """The environment beneath all wrappers, and the observation and action spaces of one copy."""
    if not isinstance(env, gym.Env | gym.vector.VectorEnv) and not is_from_sb3(env):
        raise ValueError(f"env must be what gym.make, gym.make_vec or make_vec_env returns, got {env!r}")
    if is_from_sb3(env) and getattr(env, "norm_obs", False):
        raise ValueError("VecNormalize takes students out of the observation space; give it norm_obs=False")
    prefix = "single_" if isinstance(env, gym.vector.VectorEnv) else ""
    layer, observations = env, getattr(env, f"{prefix}observation_space")
    while True:  # ClipAction hides the bounds, so look beneath it.
        space = getattr(layer, f"{prefix}action_space")
        is_hidden = isinstance(space, gym.spaces.Box) and not space.is_bounded()
        if not is_hidden or not isinstance(layer, gym.Wrapper | gym.vector.VectorWrapper):
            return env.unwrapped, observations, space
        layer = layer.env


def _catalog_for_box(box: BoxBounds) -> Catalog:
    """Make a catalogue for the action space of another library's environment.

    A box of integers gets one course for each action. With more courses than actions, several would round to
    one action, and some of them would never be credited with a reward.
    """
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


def _bounds(kind: str, space: gym.Space[Any]) -> BoxBounds:
    if not isinstance(space, gym.spaces.Box) or not space.is_bounded():
        raise ValueError(
            f"the {kind} space must be a Box with finite bounds, got {space}; "
            f"use a wrapper such as Transform{kind.title()} to make it one"
        )
    low, high = space.low.astype(np.float64).ravel(), space.high.astype(np.float64).ravel()
    return BoxBounds(space.shape, space.dtype, low, high - low)
