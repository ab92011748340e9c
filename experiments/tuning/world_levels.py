"""The levels of the simulated worlds, by which their constants were set. No agent takes part.

Run: python experiments/tuning/world_levels.py [SCENARIO...]
"""

import sys
from typing import Any

import numpy as np

from mooc_bandit_env import MOOCCourseEnv
from mooc_bandit_env.compiled import Floats

LAST = 500_000_000


def mean_reward(core: Any, students: Floats, course: int) -> float:
    return float(np.mean([core.expected_reward(student, course) for student in students]))


def best_for_everyone(core: Any, students: Floats) -> int:
    """From the best of the students' favourites, sweep one feature at a time until none improves."""
    catalog = core.catalog
    best: int = max(map(core.best_course, students[:20]), key=lambda c: mean_reward(core, students, c))
    while True:
        before = best
        for axis in range(len(catalog.weights)):
            actions = np.tile(catalog.action(best), (16, 1))
            actions[:, axis] = np.linspace(-1, 1, 16)
            courses = [best, *sorted(set(map(catalog.resolve, actions)))]
            best = max(courses, key=lambda c: mean_reward(core, students, c))
        if best == before:
            return best


def levels(scenario: str, seed: int, count: int = 300) -> Floats:
    """Mean rewards of a random course, the best single one, the first round's oracle and the last's."""
    early = MOOCCourseEnv(scenario=scenario, world_seed=seed)
    core = MOOCCourseEnv(scenario=scenario, world_seed=seed, courses=LAST, growth=1)
    generator = np.random.default_rng(seed)
    single = best_for_everyone(core, generator.random((count, 4)))
    rows = [
        [
            core.expected_reward(x, c)
            for c in (int(generator.integers(LAST)), single, early.best_course(x), core.best_course(x))
        ]
        for x in generator.random((3 * count, 4))
    ]
    return np.array(np.mean(rows, axis=0))


if __name__ == "__main__":
    print("scenario: random, single, first round's oracle, oracle; then the middle two's mean and top scores")
    for name in sys.argv[1:] or ("default", "bilinear", "hidden metric", "chain", "frontier"):
        found = np.array([levels(name, seed) for seed in range(10)])
        scores = (found[:, 1:3] - found[:, :1]) / (found[:, 3:] - found[:, :1])
        print(name, found.mean(axis=0).round(3), scores.mean(axis=0).round(2), scores.max(axis=0).round(2))
