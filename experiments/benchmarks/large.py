"""What the large worlds cost, and what their growth is worth.

Run one of these on an idle machine:

    python experiments/benchmarks/large.py speed      a step and a search, beside CartPole and NumPy
    python experiments/benchmarks/large.py growth     agents on three worlds, with and without their growth
"""

import math
import sys
import timeit
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from mooc_agents import RHT, LinTS, Nearest
from mooc_bandit_env import EmbeddedWorld
from mooc_bandit_env.catalog import sphere
from mooc_bandit_env.data import load_dataset
from mooc_experiments.running import Player

_ID = "mooc_bandit_env:MOOCCourse-v0"
_REPEATS, _SEEDS = 15, 3
Task = tuple[Callable[[], object], int]
"""A function, and the number of things that it does."""


def _side_by_side(tasks: dict[str, Task]) -> dict[str, float]:
    """The median microseconds of each thing that a task does."""
    times = [
        [timeit.timeit(task, number=1) / count for task, count in tasks.values()] for _ in range(_REPEATS)
    ]
    return dict(zip(tasks, 1e6 * np.median(times, axis=0), strict=True))


def speed() -> None:
    """At about 70,000 courses: nouns, whose students have texts, and the same with ten taken courses each."""
    generator, given = np.random.default_rng(0), load_dataset("nouns")
    env: Any = gym.make(_ID, world=given)
    catalog, cartpole = env.unwrapped.catalog, gym.make("CartPole-v1")
    vectors = catalog.action(np.arange(catalog.size))
    taken = sum(given.outcomes[generator.permutation(len(given.observations))] for _ in range(10))
    world = EmbeddedWorld(
        students=2 * given.observations - 1, courses=vectors, outcomes=given.outcomes, taken=taken
    )
    histories: Any = gym.make(_ID, world=world)
    ids = generator.integers(catalog.size, size=5000).tolist()
    others = generator.uniform(-1, 1, (30, len(catalog.weights))).astype(np.float32)

    def steps(stepped: Any, choices: Any, action_of: Any = lambda action: action) -> Task:
        def play() -> None:
            for choice in choices:
                if stepped.step(action_of(choice))[2]:
                    stepped.reset()

        stepped.reset(seed=0)
        return play, len(choices)

    times = _side_by_side(
        {
            "CartPole": steps(cartpole, [0, 1] * 2500),
            "NumPy scan": (lambda: [(vectors @ action).argmax() for action in others], len(others)),
            "catalog.action(id)": steps(env, ids, catalog.action),
            "catalog.action(id), with taken courses": steps(
                histories, ids, histories.unwrapped.catalog.action
            ),
            "any other action": steps(env, others),
            "nearest(student, 30)": (lambda: catalog.nearest(given.observations[:30], 30), 30),
        }
    )
    for name, time in times.items():
        ratios = time / times["CartPole"], time / times["NumPy scan"]
        print(f"{name}: {time:,.1f} µs, {ratios[0]:.2f} CartPole steps, {ratios[1]:.2f} scans")


def growth() -> None:
    """Both catalogues are played by the same students, in the same order."""
    for name in ("hepth", "udemy", "mars"):
        given = load_dataset(name)
        tenth, rounds = math.ceil(given.published[-1] / 10), len(given.published)
        counts = {"stops at a tenth": np.minimum(given.published, tenth), "growing": given.published}
        for label, published in counts.items():
            world = EmbeddedWorld(
                students=2 * given.observations - 1,
                courses=given.tree.ticks - sphere.CENTRE,
                outcomes=given.outcomes,
                published=published,
                taken=given.taken,
            )
            print(name, label, *(_played(kind, world, rounds) for kind in (RHT, Nearest, LinTS)), sep=" | ")


def _played(kind: Any, world: EmbeddedWorld, rounds: int) -> str:
    env, marks = gym.make(_ID, world=world), np.array([rounds])
    runs = [Player(env, kind(env, seed=seed), seed=seed, marks=marks).play() for seed in range(_SEEDS)]
    reward, seconds = (np.mean([run[name] for run in runs]) / rounds for name in ("reward", "seconds"))
    return f"{kind.__name__} earns {reward:.3f} in {1e6 * seconds:.0f} µs"


if __name__ == "__main__":
    {"speed": speed, "growth": growth}[sys.argv[1]]()
