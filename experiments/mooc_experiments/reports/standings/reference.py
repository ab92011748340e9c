"""What could be earned without personalising, or without new courses.

The best single course for everyone is chosen in hindsight, as the run's episode is played again. A small
catalogue that never grows is tried whole on every student, so its figure is exact. Otherwise the run is cut
into stages, each with the best course that a search finds for a sample of its students among those published
when it began. That figure is a lower bound.

In an embedded world the figure is read from the sparse outcomes, and is exact. So is that of an oracle which
is confined to the first tenth of the courses.
"""

import math
from typing import Any

import numpy as np

from mooc_bandit_env.catalog import state_of
from mooc_bandit_env.compiled import Ints
from mooc_bandit_env.envs import simulator_of
from mooc_experiments.running import RunSpec

LARGEST_EXACT = 2048
STAGES = 20
_STUDENTS, _TRIED, _GENERATIONS = 64, 128, 6
REFERENCE, EARLY_ORACLE = REFERENCES = "Best single course", "Oracle of the first tenth"
"""Each stands in the place of an agent's label."""


def reference_regrets(spec: RunSpec) -> dict[str, float]:
    """The regret of the best single course; and, in an embedded world that grows, of the confined oracle."""
    env: Any = spec.make_env().unwrapped
    student, _ = env.reset(seed=spec.seeds()["reset_seed"])
    if not env.catalog.shares_space:
        return {REFERENCE: _best_single_regret(spec, env, student)}
    simulator: Any = simulator_of(env)
    table, tenth = simulator.episode_outcomes(spec.rounds), math.ceil(simulator.world.growth.limit / 10)
    earned = {REFERENCE: table.sum(axis=0).max()}
    if state_of(env.catalog).can_grow:
        earned[EARLY_ORACLE] = table[:, :tenth].max(axis=1).sum()
    best = table.max(axis=1).sum()
    return {name: float(best - total) for name, total in earned.items()}


def _best_single_regret(spec: RunSpec, env: Any, student: Any) -> float:
    is_exact = env.catalog.size <= LARGEST_EXACT and not state_of(env.catalog).can_grow
    scout: Any = None if is_exact else spec.make_env().unwrapped
    generator, regret = np.random.default_rng(0), 0.0
    courses = np.arange(env.catalog.size if is_exact else 1)
    if scout is not None:
        scout.reset(seed=spec.seeds()["reset_seed"])
    for stage in np.array_split(np.arange(spec.rounds), 1 if is_exact else min(STAGES, spec.rounds)):
        if scout is not None:
            courses = _searched(env, _sample(scout, len(stage)), courses, generator)
        totals, action = np.zeros(len(courses)), env.catalog.action(0)
        for _ in stage:
            totals += env.expected_reward(student, courses)
            student, _, _, _, info = env.step(action)
            regret += info["best_reward"]
        regret -= totals.max()
    return float(regret)


def _sample(scout: Any, rounds: int) -> list[Any]:
    """Students from the next ``rounds`` of a twin episode."""
    action = scout.catalog.action(0)
    return [scout.step(action)[0] for _ in range(rounds)][:: max(1, rounds // _STUDENTS)]


def _searched(env: Any, students: list[Any], known: Ints, generator: np.random.Generator) -> Ints:
    """The best few for these students, starting from their own best courses and changing a feature a time."""
    catalog = env.catalog
    tried = np.concatenate([known, [env.best_course(student) for student in students]])
    for _ in range(_GENERATIONS):
        tried = np.union1d(tried, generator.integers(catalog.size, size=_TRIED // 4))
        best = tried[np.argsort(-sum(env.expected_reward(student, tried) for student in students))[:8]]
        actions = 2 * catalog.features(generator.choice(best, _TRIED)) - 1
        axes = generator.integers(actions.shape[1], size=_TRIED)
        actions[np.arange(_TRIED), axes] = generator.uniform(-1, 1, _TRIED)
        tried = np.concatenate([best, catalog.resolve(actions)])
    return np.asarray(best)
