"""The search for Mentor's defaults: simultaneous perturbation (Spall, 1992) of their logarithms.

    python experiments/tuning/mentor.py results/mentor

It plays only tuning worlds: the data sets that are never scored, which it needs (`mooc-bandit data`), made-up
tables, and simulated worlds with seeds from 1,000,000. Each run's score is kept in the given folder, so after
an interruption the same command goes on. After a change to Mentor or to a world, give it a new folder.
"""

import dataclasses
import functools
import sys
from typing import Any

import gymnasium as gym
import joblib
import numpy as np
from made_up_tables import TABLES

from mooc_agents import Mentor, Random
from mooc_bandit_env.data import DATASETS, tuning_tables
from mooc_experiments.running import Player
from mooc_experiments.studies import FIRST_TUNING_SEED

START = {
    **{"exploration": 0.9, "spread": 0.4, "advisor_bonus": 2.4},
    **{"shared_variance": 0.6, "bias_variance": 4.0, "slope_variance": 4.5},
    **{"network_rate": 0.8, "network_decay": 0.2, "length_scale": 1.4, "kernel_noise": 0.12},
    **{"learning_rate": 0.2, "leaf_penalty": 24.0, "stacking_penalty": 1.4},
}
"""From earlier trials on the same kinds of world."""
_STEPS, _NUDGE, _GAIN, _LARGEST_GAP, _FRESH_SEEDS = 50, 0.4, 0.75, 0.06, 4
SIMULATED: dict[str, dict[str, Any]] = {
    "noisy": {"noise": "bernoulli"},
    **{name: {"scenario": name} for name in ("default", "rugged", "drift")},
    **{name: {"scenario": name} for name in ("bilinear", "hidden metric", "chain", "frontier")},
}
TUNING_TABLES = tuning_tables()
PROBLEMS = [*TUNING_TABLES, *TABLES, *SIMULATED]


def curves(env: gym.Env[Any, Any], make_agent: Any, seed: int, parts: int = 1) -> dict[str, Any]:
    """Play an episode, and return the rise of the regret and of the seconds in each of its equal parts."""
    rounds = env.get_wrapper_attr("horizon")
    env.reset(seed=seed)
    marks = np.arange(1, 1 + parts) * rounds // parts
    player = Player(env, make_agent(env, seed=seed), seed=seed, marks=marks)
    return {name: np.diff(curve, prepend=0) for name, curve in player.play().items()}


def world(problem: str, seed: int) -> tuple[gym.Env[Any, Any], float]:
    """Return the environment, and Random's regret in it.

    Real students come only once, or the search would reward learning them by heart.
    """
    if problem in SIMULATED:
        arguments = {**SIMULATED[problem], "world_seed": seed, "horizon": 20_000}
    elif problem in TABLES:
        arguments = TABLES[problem](np.random.default_rng(seed))
        arguments["horizon"] = 10_000 if "noise" in arguments else len(arguments["students"])
    else:
        arguments = {"dataset": problem, "horizon": min(DATASETS[problem].students, 10_000)}
    env = gym.make("mooc_bandit_env:MOOCCourse-v0", **arguments)
    return env, curves(env, Random, seed)["regret"].item()


def scores(problem: str, seed: int, candidates: list[dict[str, Any]]) -> list[float]:
    """Return Mentor's score with each of several settings."""
    env, by_chance = world(problem, seed)
    agents = (functools.partial(Mentor, **settings) for settings in candidates)
    return [1 - curves(env, agent, seed)["regret"].item() / by_chance for agent in agents]


def _decoded(point: Any) -> dict[str, float]:
    return {name: float(f"{value:.2g}") for name, value in zip(START, np.exp(point), strict=True)}


def main(folder: str) -> None:
    """The result is the mean of the second half of the path, which is steadier than its end."""
    play, parallel = joblib.delayed(joblib.Memory(folder, verbose=0).cache(scores)), joblib.Parallel(-1)
    ranges = {field.name: field.metadata["search"] for field in dataclasses.fields(Mentor.Settings)}
    lowest, highest = np.log([ranges[name] for name in START]).T
    generator, path = np.random.default_rng(0), [np.log([*START.values()])]
    for step in range(_STEPS):
        signs = generator.choice([-1, 1], (len(PROBLEMS), len(START)))
        pairs = ([_decoded(path[-1] + side * _NUDGE * row) for side in (1, -1)] for row in signs)
        runs = zip(PROBLEMS, pairs, strict=True)
        up, down = np.transpose(parallel(play(name, FIRST_TUNING_SEED + step, pair) for name, pair in runs))
        move = _GAIN * (up - down).clip(-_LARGEST_GAP, _LARGEST_GAP) @ signs
        path.append((path[-1] + move).clip(lowest, highest))
        print(step + 1, f"{np.mean([up, down]):.3f}", *_decoded(path[-1]).values(), flush=True)
    found = _decoded(np.mean(path[len(path) // 2 :], axis=0))

    print("On fresh seeds, which take no part in the choice:\n", " " * 20, "start found")
    for name in PROBLEMS:
        seeds = FIRST_TUNING_SEED + _STEPS + np.arange(_FRESH_SEEDS)
        means = np.mean(parallel(play(name, int(seed), [START, found]) for seed in seeds), axis=0)
        print(f"{name:21}", *(f"{value:.3f}" for value in means), flush=True)
    print(found, f"after {2 * (_STEPS + _FRESH_SEEDS) * len(PROBLEMS)} runs")


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    main(sys.argv[1])
