"""The search for Mentor's constants: simultaneous perturbation in log space, with the agent itself.

Run: python experiments/tuning/mentor.py [STEPS]

It plays only tuning worlds: seeds from 1,000,000, made-up tables, and the data sets that are never scored,
which it needs (`mooc-bandit data`). A step is two runs on each problem.
"""

import functools
import sys
from typing import Any

import gymnasium as gym
import numpy as np
from scipy.special import expit

from mooc_agents import Mentor, Random
from mooc_agents.mentor import Rules
from mooc_bandit_env.data import DATASETS
from mooc_experiments.running import Player
from mooc_experiments.studies import FIRST_TUNING_SEED

_START = Rules(12, 2000, 0.05, 0.015, 0.25, 0.015, 0.05, 8, 0.15, 0.7, 0.45, 3)
"""From comparing variants of a prototype."""
_HELD = ("replays",)
"""More would always help a little, so the time that a round may take sets it."""
_STEPS, _NUDGE, _GAIN, _LARGEST_GAP, _FRESH_SEEDS = 20, 0.5, 1.5, 0.08, 5
_SIMULATED: dict[str, dict[str, Any]] = {
    "default": {},
    "noisy": {"noise": "bernoulli"},
    "flat": {"scenario": "flat"},
    "drift": {"scenario": "drift"},
    **{name: {"scenario": name} for name in ("bilinear", "hidden metric", "chain", "frontier")},
}
_ROUNDS = dict.fromkeys([*_SIMULATED, "listed bilinear", "listed peak"], 20_000)
_ROUNDS |= {name: source.students for name, source in DATASETS.items() if source.for_tuning}
"""One pass over the real students, or the search would reward learning them by heart."""
_STUDENTS, _COURSES = 5000, 500


def table_world(problem: str, generator: np.random.Generator) -> dict[str, Any]:
    if problem in DATASETS:
        return {"dataset": problem}
    students, courses = generator.random((_STUDENTS, 8)), generator.random((_COURSES, 12))
    if problem == "listed bilinear":
        scores = (students - 0.5) @ generator.standard_normal((8, 12)) @ (courses - 0.5).T
        means = expit(2 * scores / scores.std() - 1)
    else:  # Three features of each side matter.
        angles = (students[:, :3] - 0.5) @ generator.normal(0, 1.5, (3, 3)) + generator.uniform(0, 6, 3)
        squares = sum((0.5 + 0.3 * np.sin(angles[:, [i]]) - courses[:, -1 - i]) ** 2 for i in range(3))
        means = 0.05 + 0.9 / (1 + 12 * squares)
    return {"students": students, "outcomes": means, "catalog": courses, "noise": "bernoulli"}


def regret(env: gym.Env[Any, Any], agent_class: Any, seed: int) -> float:
    rounds = env.get_wrapper_attr("horizon")
    env.reset(seed=seed)
    player = Player(env, agent_class(env, seed=seed), seed=seed, marks=np.array([rounds]))
    player.advance(rounds)
    return float(player.curves()["regret"][0])


@functools.lru_cache(maxsize=1)
def world(problem: str, seed: int) -> tuple[gym.Env[Any, Any], float]:
    """The environment, and Random's regret in it."""
    if problem in _SIMULATED:
        arguments = {**_SIMULATED[problem], "world_seed": seed}
    else:
        arguments = table_world(problem, np.random.default_rng(seed))
    env = gym.make("mooc_bandit_env:MOOCCourse-v0", horizon=_ROUNDS[problem], **arguments)
    return env, regret(env, Random, seed)


def score(rules: Rules, problem: str, seed: int) -> float:
    env, by_chance = world(problem, seed)
    return 1 - regret(env, type("Mentor", (Mentor,), {"_rules": rules}), seed) / by_chance


def decoded(point: Any) -> Rules:
    return Rules(*(float(f"{value:.2g}") for value in np.exp(point)))


def search(steps: int) -> Rules:
    """The mean of the second half of the path, which is steadier than its end."""
    generator, path = np.random.default_rng(0), [np.log(_START)]
    is_free = np.array([name not in _HELD for name in Rules._fields])
    for step in range(steps):
        for problem in _ROUNDS:
            signs, seed = is_free * generator.choice([-1, 1], len(is_free)), FIRST_TUNING_SEED + step
            up, down = (score(decoded(path[-1] + side * _NUDGE * signs), problem, seed) for side in (1, -1))
            path.append(path[-1] + _GAIN * np.clip(up - down, -_LARGEST_GAP, _LARGEST_GAP) * signs)
        print(step + 1, tuple(decoded(path[-1])), flush=True)
    return decoded(np.mean(path[len(path) // 2 :], axis=0))


def main(steps: int = _STEPS) -> None:
    """Search, and go halfway to the result. Fresh worlds show what that gains and loses."""
    found = search(steps)
    candidates = _START, decoded(np.log([_START, found]).mean(axis=0)), found
    seeds = range(FIRST_TUNING_SEED + steps, FIRST_TUNING_SEED + steps + _FRESH_SEEDS)
    print(" " * 16, "start half  found")
    for problem in _ROUNDS:
        scores = np.mean([[score(rules, problem, seed) for rules in candidates] for seed in seeds], axis=0)
        print(f"{problem:16}", *(f"{value:.3f}" for value in scores), flush=True)
    print(candidates[1], f"after {(2 * steps + 3 * _FRESH_SEEDS) * len(_ROUNDS)} runs")


if __name__ == "__main__":
    if len(sys.argv) > 2 or not all(word.isdigit() for word in sys.argv[1:]):
        sys.exit(__doc__)
    main(*map(int, sys.argv[1:]))
