"""The agent of a recommender, and the catalogue from which it chooses."""

import copy
import pkgutil
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import cloudpickle
import gymnasium as gym
import numpy as np

from mooc_agents.base import BaseAgent, serving
from mooc_agents.recommender.courses import Courses
from mooc_agents.registry import BUILT_IN
from mooc_bandit_env.catalog import Catalog, CourseTable, Listing, Tree, build_trie, list_courses, state_of
from mooc_bandit_env.checks import unknown_name
from mooc_bandit_env.compiled import Floats, Singles
from mooc_bandit_env.features import Encoder

_GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class FirstListing:
    """The courses as they were first listed. These fix the course tree, on which tree agents learn."""

    points: Singles
    count: int
    """The number of courses in the first table."""

    def extended(self, courses: Courses) -> "FirstListing":
        return replace(self, points=np.concatenate([self.points, courses.points[len(self.points) :]]))


class ServingEnv(gym.Env[Any, Any]):
    """What an agent is built on. It has an environment's spaces and catalogue, but is never stepped."""

    def __init__(self, students: Encoder, courses: Courses, first: FirstListing) -> None:
        tree, listing = _tree(courses, first)
        self.catalog = Catalog(tree, len(courses.ids), listing)
        self.observation_space = gym.spaces.Box(0, 1, (len(students.feature_names) or 1,), np.float32)
        self.action_space = gym.spaces.Box(-1, 1, tree.weights.shape, np.float32)


def _features(courses: Courses, points: Singles) -> Floats:
    if courses.encoder.axes:
        return courses.encoder.features(points).astype(np.float64)
    return (np.arange(len(points))[:, None] + 0.5) * _GOLDEN_RATIO % 1  # They stay spread out as more come.


def _tree(courses: Courses, first: FirstListing) -> tuple[Tree, Listing]:
    points, first_points = _features(courses, courses.points), _features(courses, first.points)
    zeros = np.zeros(len(points), np.int64)
    levels = list_courses(CourseTable(first_points[: first.count]), np.ones(points.shape[1]), 1).levels
    table = CourseTable(points, courses.encoder.feature_names, titles=courses.titles)
    return build_trie(levels, points, zeros, first_points), Listing(
        (table,), levels, np.arange(len(zeros)), zeros
    )


@dataclass(frozen=True)
class Recipe:
    """The name, the class or the function from which a recommender builds its agent, and builds it again."""

    agent: Any

    def given_settings(self) -> list[str] | None:
        """The names of the arguments that it gives the class; None for a function, which may give any."""
        kind, names = (
            (self.agent.func, [*self.agent.keywords]) if isinstance(self.agent, partial) else (self.agent, [])
        )
        return names if isinstance(kind, str | type) else None

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (cloudpickle.dumps(self.agent),)  # It may be a lambda.


def _unpickled(agent: bytes) -> Recipe:
    return Recipe(cloudpickle.loads(agent))


def new_agent(recipe: Recipe, env: ServingEnv, seed: int) -> serving.ServingAgent:
    """Build the agent, or say why it cannot serve."""
    agent = recipe.agent
    if isinstance(agent, str):
        if agent.lower() not in BUILT_IN:
            raise unknown_name("agent", agent, BUILT_IN)
        agent = pkgutil.resolve_name(BUILT_IN[agent.lower()])
    if isinstance(agent, BaseAgent) or not callable(agent):
        raise ValueError(
            "agent must be a class such as Mentor, its name, or a function of (env, seed), since the "
            f"recommender builds it on your tables; got {agent!r:.100}"
        )
    if isinstance(agent, type):
        _check_fit(agent)
    try:
        built: serving.ServingAgent = agent(env, seed=seed)
    except TypeError as error:
        raise ValueError(
            f"the recommender could not call agent(env, seed=seed): {error}; to give an agent further "
            "arguments, pass functools.partial(Agent, ...)"
        ) from error
    _check_fit(type(built))
    return built


def _check_fit(kind: type) -> None:
    if reason := serving.why_unfit(kind):
        raise ValueError(f"{kind.__name__} cannot serve a recommender: {reason}")


def with_courses(
    agent: serving.ServingAgent, courses: Courses, first: FirstListing, student: Singles
) -> serving.ServingAgent | None:
    """Return a copy of ``agent`` with today's courses, or None if it fails with those on ``student``."""
    moved, (tree, listing) = copy.deepcopy(agent), _tree(courses, first)
    state = state_of(serving.catalog_of(moved))
    state.set_courses(tree, listing)
    state.published[0] = len(courses.ids)
    try:
        moved = copy.copy(moved)  # This drops all that it had computed from the courses' old features.
        serving.rate(moved, student, np.arange(len(courses.ids)))
    except (ValueError, IndexError):  # Some agents fix their number of courses if those have no features.
        return None
    return moved
