"""Scores around the defaults that the paper's agents have for tables, wide students and wide courses.

    python experiments/tuning/paper_agents.py

It plays only tuning worlds, and needs the tuning tables (`mooc-bandit data`). A row multiplies one default.
The rules for the default world come from ``defaults.toml`` instead.
"""

import functools
from typing import Any

import gymnasium as gym
import numpy as np
from made_up_tables import TABLES
from mentor import TUNING_TABLES, curves, world

from mooc_agents import ACR, DSRHT, HCT, RHT, Random
from mooc_experiments.studies import FIRST_TUNING_SEED

SHAPES = [{"scenario": name} for name in ("flat", "bilinear", "hidden metric", "chain", "frontier")]
GROUPS: dict[str, list[Any]] = {
    "real tables": list(TUNING_TABLES),
    "made-up tables": list(TABLES),
    "equal weights": SHAPES,
    "frontier": SHAPES[-1:],
    "wide students": [{"context_dim": 7}, {"context_dim": 30}, {"context_dim": 7, "scenario": "bilinear"}],
}
VARIED = {RHT: ("cells", "k1", "k2"), DSRHT: (), HCT: ("c",), ACR: ("A", "per_course", "sample")}
FACTORS, SEEDS = (0, 1 / 3, 3), range(FIRST_TUNING_SEED, FIRST_TUNING_SEED + 3)


def made(problem: Any, seed: int) -> tuple[gym.Env[Any, Any], float, int]:
    """The environment, Random's regret in it, and the seed."""
    if isinstance(problem, str):
        return *world(problem, seed), seed
    env = gym.make("mooc_bandit_env:MOOCCourse-v0", horizon=20_000, world_seed=seed, **problem)
    return env, curves(env, Random, seed)["regret"].item(), seed


def score(kind: Any, name: str, factor: float, env: gym.Env[Any, Any], by_chance: float, seed: int) -> float:
    usual = getattr(kind(env).settings, name, 0)
    changed = {
        name: max(round(usual * factor), int(name == "cells")) if isinstance(usual, int) else usual * factor
    }
    if name == "cells" and kind(env).settings.n_slices > 1 and factor:
        changed = {}  # A grid is left as it is.
    agent = functools.partial(kind, **changed) if name else kind
    return float(1 - curves(env, agent, seed)["regret"].item() / by_chance)


if __name__ == "__main__":
    worlds = [[made(problem, seed) for problem in group for seed in SEEDS] for group in GROUPS.values()]
    print(" " * 24, *(f"{group:>15}" for group in GROUPS))
    for kind, names in VARIED.items():
        rows = [
            (name, factor)
            for name in names
            for factor in FACTORS
            if factor or name in ("cells", "per_course", "sample")
        ]
        for name, factor in [("", 1.0), *rows]:
            means = [np.mean([score(kind, name, factor, *each) for each in group]) for group in worlds]
            title = kind.__name__ + f", {name} × {factor:.2g}" * bool(name)
            print(f"{title:24}", *(f"{mean:15.3f}" for mean in means), flush=True)
