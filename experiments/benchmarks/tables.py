"""What a large real catalogue costs: loading it, and a step with its exact oracle.

    python experiments/benchmarks/tables.py
    python experiments/benchmarks/tables.py commands

The second times ``fit`` and ``inspect`` as the input grows.

The catalogues are made up. Times are CPU time of this process, summed over its threads, so that a busy
machine changes them little.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import polars as pl

from mooc_bandit_env.listings import load_courses

SMALL, LARGE = 10**4, 10**6
STEPS, REPEATS = 10_000, 7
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
            print(f"{label:40}{seconds:8.1f} s{cheap:10.1f} µs{dear:10.1f} µs{dear / cheap:8.2f}")


def made_up_log(rows: int, courses: int) -> pl.DataFrame:
    """Ratings by students who have an age, a gender and one of 20 jobs."""
    rng = np.random.default_rng(0)
    user, people = rng.integers(0, rows // 30, rows), rng.integers(0, [53, 2, 20], (rows // 30, 3))
    table = {"user": user, "age": 18 + people[user, 0], "gender": np.array(["M", "F"])[people[user, 1]]}
    table["job"] = np.char.add("job", people[user, 2].astype(str))
    return pl.DataFrame({**table, "course": np.arange(rows) % courses, "rating": rng.integers(1, 6, rows)})


def command_seconds(folder: Path, arguments: str) -> float:
    """The CPU time of a whole command, with its imports."""
    command = [sys.executable, "-c", "from mooc_experiments.cli import main; main()", *arguments.split()]
    before = sum(os.times()[2:4])
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return sum(os.times()[2:4]) - before


def commands() -> None:
    rng = np.random.default_rng(0)
    fit, inspect = "fit t.csv --student user --course course --reward rating", "inspect t.csv"
    wide = pl.DataFrame(rng.normal(0, 0.03, (10_000, 1536)).round(6), [f"emb_{k}" for k in range(1536)])
    cases = [
        ("fit, 9,000 rows, 900 courses", made_up_log(9000, 900), fit),
        ("fit, 90,000 rows, 900 courses", made_up_log(90_000, 900), fit),
        ("fit, 90,000 rows, 9,000 courses", made_up_log(90_000, 9000), fit),
        ("inspect, 1,000 rows, 1,536 columns", wide.head(1000), inspect),
        ("inspect, 10,000 rows, 1,536 columns", wide, inspect),
    ]
    with tempfile.TemporaryDirectory() as name:
        for label, frame, arguments in cases:
            frame.write_csv(Path(name) / "t.csv")
            print(f"{label:40}{command_seconds(Path(name), arguments):6.1f} s")


if __name__ == "__main__":
    if sys.argv[1:] == ["commands"]:
        commands()
    else:
        main()
