"""Chooses the two constants of the rule by which ``Recommender.choose`` explores.

    python experiments/tuning/recommender.py

Mentor plays tuning tables and made-up click worlds through that rule, with rewards that come at once and in
batches of 200. Each figure is the mean reward, as a share of what Mentor earns by exploring in its own way.
The uniform share of the rule is left out here, since it is the user's to set.
"""

import itertools
from typing import Any

import gymnasium as gym
import numpy as np
from joblib import Parallel, delayed

from mooc_agents import Mentor
from mooc_agents.base import serving
from mooc_agents.recommender import policy

TABLES = "satimage", "nursery", "yeast", "degrees", "bibtex"
CLICKS = {"30 courses": (30, 1.0), "500 courses": (500, 1.0), "rare clicks": (100, 0.15)}
BONUSES, GREEDS, BATCHES, SEEDS, ROUNDS = (0.0, 0.5, 1.0, 1.5), (10.0, 100.0), (1, 200), 4, 4000


def clicks(courses: int, rate: float, generator: np.random.Generator) -> dict[str, Any]:
    """Students click more on their subject and their level, and each course has an appeal of its own."""
    sides = [
        np.column_stack([np.eye(k)[generator.integers(k, size=n)] for k in (6, 3)]) for n in (ROUNDS, courses)
    ]
    chances = (0.15 + (sides[0] * np.repeat([0.45, 0.2], [6, 3])) @ sides[1].T) * generator.uniform(
        0.6, 1.2, courses
    )
    outcomes = 1.0 * (generator.random(chances.shape) < rate * chances)
    return {"students": sides[0], "catalog": sides[1], "outcomes": outcomes}


def earned(world: str, constants: tuple[float, float] | None, batch: int, seed: int) -> float:
    generator = np.random.default_rng(seed)
    arguments = clicks(*CLICKS[world], generator) if world in CLICKS else {"dataset": world}
    env = gym.make("mooc_bandit_env:MOOCCourse-v0", **arguments)
    agent, catalog = Mentor(env, seed=seed), env.get_wrapper_attr("catalog")
    student, _ = env.reset(seed=seed)
    counts, sums, waiting, total = np.zeros(catalog.size), np.array([1.0, 0.5, 0.5]), [], 0.0
    rounds = min(ROUNDS, env.get_wrapper_attr("horizon"))
    for _ in range(rounds):
        if constants:
            policy.BONUS, policy.GREED = constants
            estimates = serving.rate(agent, student, np.arange(catalog.size))[1]
            course = generator.choice(
                catalog.size,
                p=policy.probabilities(estimates, counts, sums[2] / sums[0] - (sums[1] / sums[0]) ** 2, 0),
            )
        else:
            course = catalog.resolve(agent.act(student))
        following, reward, *_ = env.step(catalog.action(course))
        waiting.append((student, course, float(reward)))
        student, total = following, total + float(reward)
        if len(waiting) == batch:
            students, courses, rewards = map(np.array, zip(*waiting, strict=True))
            agent.update(students, catalog.action(courses), rewards)
            np.add.at(counts, courses, 1)
            sums += (len(rewards), rewards.sum(), rewards @ rewards)
            waiting.clear()
    return float(total / rounds)


def main() -> None:
    worlds, own = [*TABLES, *CLICKS], np.ones(1)
    print("bonus greed", *(f"{world:>11}" for world in worlds), "   at once    batches")
    for constants in (None, *itertools.product(BONUSES, GREEDS)):
        runs = itertools.product(BATCHES, worlds, range(SEEDS))
        found = Parallel(-1)(delayed(earned)(world, constants, batch, seed) for batch, world, seed in runs)
        means = np.reshape(found, (len(BATCHES), len(worlds), SEEDS)).mean(axis=2)
        if constants is None:
            own = means
            continue
        figures = *(means / own).mean(axis=0), *(means / own).mean(axis=1)
        print(*(f"{value:5g}" for value in constants), *(f"{share:11.3f}" for share in figures), flush=True)


if __name__ == "__main__":
    main()
