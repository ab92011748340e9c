"""What a large real catalogue costs: loading it, and a step with its exact oracle.

    python experiments/benchmarks/tables.py

The catalogues are made up. Times are CPU time of this process, summed over its threads, so that a busy
machine changes them little.
"""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import polars as pl

from mooc_bandit_env.data.features import load_courses

SMALL, LARGE = 10**4, 10**6
STEPS, REPEATS = 10_000, 7
TARGET_RATIO = 5.0
CHOICES: dict[str, dict[str, Any]] = {
    "8 features, chosen automatically": {},
    "the same with quality and launch dates": {"quality": "rating", "launch": "launched"},
    "3 categorical features": {"features": "subject,level,language"},
    "4 numeric features": {"features": "hours,enrolled,rating,price"},
}


def made_up_catalog(rows: int) -> pl.DataFrame:
    """A listing with the kinds of column that real ones have, written as people write them."""
    rng = np.random.default_rng(0)
    subjects = np.array([f"Subject {letter}{vowel}" for letter in "BCDFGHKL" for vowel in "aeiou"])
    return pl.DataFrame(
        {
            "id": np.arange(rows),
            "title": [f"Made-up course number {row}" for row in range(rows)],
            "subject": subjects[rng.zipf(1.5, rows) % len(subjects)],
            "level": rng.choice(["Beginner", "Intermediate", "Advanced"], rows, p=[0.6, 0.3, 0.1]),
            "language": rng.choice(
                ["English", "Español", "Français", "中文"], rows, p=[0.7, 0.2, 0.05, 0.05]
            ),
            "price": [f"${price}" for price in 5 * rng.integers(0, 41, rows)],
            "enrolled": [f"{count:,}" for count in rng.lognormal(7, 2, rows).astype(int)],
            "rating": np.round(5 - 4 * rng.beta(2, 10, rows), 2),
            "hours": np.round(rng.lognormal(1.5, 1, rows), 1),
            "launched": (1.3e12 + 4e11 * rng.random(rows)).astype("datetime64[ms]"),
        }
    )


def cpu_seconds(work: Callable[..., Any], *args: Any, **kwargs: Any) -> tuple[float, Any]:
    start = time.process_time()
    result = work(*args, **kwargs)
    return time.process_time() - start, result


def make(path: Path, choice: dict[str, Any]) -> gym.Env[Any, Any]:
    return gym.make("mooc_bandit_env:MOOCCourse-v0", catalog=path, horizon=STEPS, **choice)


def play(env: gym.Env[Any, Any], actions: list[Any]) -> None:
    env.reset(seed=0)
    for action in actions:
        env.step(action)


def step_microseconds(envs: list[gym.Env[Any, Any]]) -> list[float]:
    """The median cost of a step in each environment, taking turns. Actions name courses, as agents' do."""
    rng, plans = np.random.default_rng(0), []
    for env in envs:
        catalog, actions = env.get_wrapper_attr("catalog"), []
        env.reset(seed=0)
        for _ in range(STEPS):
            actions.append(catalog.action(rng.integers(catalog.size)))
            env.step(actions[-1])
        plans.append((env, actions))
    times = [[cpu_seconds(play, *plan)[0] for plan in plans] for _ in range(REPEATS)]
    return [1e6 * statistics.median(column) / STEPS for column in zip(*times, strict=True)]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large, parquet = (Path(folder) / name for name in ("small.csv", "large.csv", "large.parquet"))
        made_up_catalog(SMALL).write_csv(small)
        frame = made_up_catalog(LARGE)
        frame.write_csv(large)
        frame.write_parquet(parquet)
        make(small, {})
        for path in (large, parquet):
            seconds, _ = cpu_seconds(load_courses, path)
            print(
                f"reading {path.name} ({LARGE:,} rows, {path.stat().st_size / 1e6:.0f} MB): {seconds:.1f} s"
            )
        print(f"\n{'':40}{'gym.make':>10}{'step, 10^4':>13}{'step, 10^6':>13}{'ratio':>8}")
        for label, choice in CHOICES.items():
            few = make(small, choice)
            # Touching the file empties the reader's cache.
            large.touch()
            seconds, many = cpu_seconds(make, large, choice)
            cheap, dear = step_microseconds([few, many])
            verdict = "" if dear <= TARGET_RATIO * cheap else f"  above the target of {TARGET_RATIO:g}"
            print(f"{label:40}{seconds:8.1f} s{cheap:10.1f} µs{dear:10.1f} µs{dear / cheap:8.2f}{verdict}")


if __name__ == "__main__":
    main()
