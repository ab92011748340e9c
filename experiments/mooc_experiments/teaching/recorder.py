"""Play a real agent on the toy world, and copy its trees through ``agent.tree()`` as it goes."""

import functools
import math
from collections.abc import Hashable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np

import mooc_agents
from mooc_agents.trees import Node
from mooc_bandit_env.catalog import Catalog
from mooc_bandit_env.checks import unknown_name, whole
from mooc_bandit_env.compiled import Floats, Singles
from mooc_experiments.teaching.cells import CellFinder
from mooc_experiments.teaching.lessons import Lesson, lesson_for
from mooc_experiments.teaching.recording import Cell, Frame, RecordedNode, Recording

_TOY = "mooc_bandit_env:MOOCCourseToy-v0"
_ENV_KEYS = ("horizon", "courses", "growth", "noise", "noise_width", "world_seed")
_MAX_ROUNDS, _MAX_DEPTH = 5_000, 9
_SURFACE_COURSES, _SURFACE_STUDENTS = 128, 96


def record(
    agent: str | type = "rht",
    *,
    horizon: int | None = None,
    seed: int = 0,
    env: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Recording:
    """Play one episode of ``MOOCCourseToy-v0``, keeping the agent's trees at every round.

    Args:
        agent: ``"rht"``, ``"dsrht"``, ``"hct"``, ``"acr"``, or a subclass of ``TreeAgent``.
        horizon: Rounds; 2,000 by default.
        seed: Drives the students, the noise and the agent's coins.
        env: Any of the environment's ``courses``, ``growth``, ``noise``, ``noise_width`` and
            ``world_seed``.
        settings: The agent's, laid over ones chosen for teaching.

    More than a picture can hold (5,000 rounds, 512 courses or 32 cells) raises ``ValueError``.
    """
    lesson, seed = lesson_for(agent), whole("seed", seed, 0)
    arguments = dict(env or {}) | ({} if horizon is None else {"horizon": horizon})
    toy = _make_toy(arguments)
    random_regret, courses = _play_at_random(toy, seed)
    catalog: Catalog = toy.get_wrapper_attr("catalog")
    if courses > 2**_MAX_DEPTH:
        raise ValueError(
            f"the catalogue grows to {courses:,} courses and a picture holds {2**_MAX_DEPTH}; "
            "lower courses or growth"
        )
    features = catalog.features(np.arange(catalog.size))[:, 0]
    kind = agent if isinstance(agent, type) else getattr(mooc_agents, lesson.title)
    taught = dict(lesson.settings)
    if "cells" in settings:
        taught.pop("n_slices", None)
    learner = kind(toy, seed=seed, **(taught | settings))
    if getattr(learner.settings, "z", 0) > _MAX_DEPTH:
        raise ValueError(f"a picture holds a tree of depth {_MAX_DEPTH}; lower z to at most that")
    copier = _TreeCopier(learner, lesson, catalog, features)
    frames = _play(toy, copier, seed)
    regret = np.array([frame.regret for frame in frames])
    surface = _surface(arguments)
    return Recording(learner, regret, lesson, frames, copier.nodes, features, surface, random_regret, seed)


def _make_toy(arguments: Mapping[str, Any]) -> gym.Env[Any, Any]:
    for name in arguments:
        if name not in _ENV_KEYS:
            raise unknown_name("argument of the toy environment", name, _ENV_KEYS)
    if "horizon" in arguments:
        whole("the horizon of a recording", arguments["horizon"], 1, _MAX_ROUNDS)
    return gym.make(_TOY, **arguments)


def _play_at_random(toy: gym.Env[Any, Any], seed: int) -> tuple[Floats, int]:
    """The regret of each round, and the number of courses at the last."""
    agent = mooc_agents.Random(toy, seed=seed)
    student, _ = toy.reset(seed=seed)
    regret = np.empty(toy.get_wrapper_attr("horizon"))
    for index in range(len(regret)):
        student, *_, info = toy.step(agent.act(student))
        regret[index] = info["regret"]
    return regret, info["courses"]


def _surface(arguments: Mapping[str, Any]) -> Floats:
    """The same world with an evenly spread catalogue shows the reward also where no course is published."""
    full: Any = _make_toy({**arguments, "courses": _SURFACE_COURSES, "growth": 1}).unwrapped
    courses = np.argsort(full.catalog.features(np.arange(_SURFACE_COURSES))[:, 0]).tolist()
    students = (np.arange(_SURFACE_STUDENTS)[:, None] + 0.5) / _SURFACE_STUDENTS
    return np.array([[full.expected_reward(student, course) for student in students] for course in courses])


def _play(toy: gym.Env[Any, Any], copier: "_TreeCopier", seed: int) -> list[Frame]:
    student, _ = toy.reset(seed=seed)
    frames = []
    for _round in range(toy.get_wrapper_attr("horizon")):
        # ACR begins an epoch within act, so only afterwards is its tree the one that it chose from.
        action = copier.agent.act(student)
        cells, cell, radius = copier.cells(student)
        following, reward, _, _, info = toy.step(action)
        copier.agent.update(student, action, reward)
        frames.append(
            Frame(
                student=float(student[0]),
                course=info["course"],
                reward=float(reward),
                best_reward=info["best_reward"],
                regret=info["regret"],
                published=info["courses"],
                cells=cells,
                cell=cell,
                path=copier.played_path(cells[cell], student, info["course"]),
                radius=radius,
            )
        )
        student = following
    return frames


class _TreeCopier:
    """Records the agent's nodes, and keeps each distinct one once."""

    def __init__(self, agent: Any, lesson: Lesson, catalog: Catalog, features: Floats) -> None:
        self.agent, self._lesson, self._features = agent, lesson, features
        self._catalog = catalog
        self.nodes: list[RecordedNode] = []
        self._positions: dict[RecordedNode, int] = {}
        self._low = functools.cache(lambda region: float(region.bounds[0][0]))
        self._finder = CellFinder(agent)
        self._served: Hashable = None
        """The key of the cell that served the last student."""
        self._roots: dict[tuple[Hashable, int], int] = {}
        """By a cell's key and the number of courses: the trees that no reward has changed since."""

    def cells(self, student: Singles) -> tuple[tuple[Cell, ...], int, float]:
        """The cells, the student's place among them, and ACR's radius."""
        state = getattr(self.agent, "kernel_state", None)
        radius, self._served = getattr(state, "radius", 0.0), self._finder.key(student)
        if radius:  # A reward reaches every ball that holds the student.
            self._roots.clear()
        if getattr(state, "exact", False):
            middle = float(student[0])
            return (Cell(middle - radius, middle + radius, self._root(self._served, student)),), 0, radius
        stretches = self._finder.stretches(student)
        cells = tuple(Cell(low, high, self._root(key, [(low + high) / 2])) for low, high, key in stretches)
        places = (
            place
            for place, (_, high, key) in enumerate(stretches)
            if key == self._served and student[0] <= high
        )
        return cells, next(places), radius

    def played_path(self, cell: Cell, student: Singles, course: int) -> tuple[int, ...]:
        """After the update: the course's way through the earlier tree, to the last node that was credited."""
        self._roots.pop((self._served, self._catalog.size), None)
        root = self._root(self._finder.key(student), student)
        before, after = self._way(cell.root, course), self._way(root, course)
        credited = [
            depth
            for depth, (old, new) in enumerate(zip(before, after, strict=False))
            if self.nodes[new].plays > self.nodes[old].plays
        ]
        return tuple(before[: credited[-1] + 1] if credited else before)

    def _root(self, key: Hashable, student: Any) -> int:
        if (key, self._catalog.size) not in self._roots:
            self._roots[key, self._catalog.size] = self._copy(self.agent.tree(student))
        return self._roots[key, self._catalog.size]

    def _way(self, root: int, course: int) -> list[int]:
        for child in self.nodes[root].children:
            if self.nodes[child].low <= self._features[course] < self.nodes[child].high:
                return [root, *self._way(child, course)]
        return [root]

    def _copy(self, node: Node) -> int:
        recorded = RecordedNode(
            low=self._low(node.region),
            depth=node.depth,
            plays=node.count,
            mean=node.mean if node.count else None,
            terms=tuple(node.terms[name] for name in self._lesson.terms) if node.terms else (),
            bound=node.bound,
            estimate=node.estimate,
            children=tuple(self._copy(child) for child in node.children if child.estimate > -math.inf),
        )
        position = self._positions.setdefault(recorded, len(self.nodes))
        if position == len(self.nodes):
            self.nodes.append(recorded)
        return position
