"""Whether the order of the rewards matters, whether a change is followed, and what a day costs under churn.

    python experiments/benchmarks/recommender/robustness.py

The platform is made up. A figure is the click rate of the top courses, as a share of the best possible.
"""

import copy
import logging
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import polars as pl
from made_up import ROLES, Platform

from mooc_agents import Recommender

ROWS, DAY, SEEDS = 24_000, 3000, 5


def share(platform: Platform, logs: Iterable[pl.DataFrame], *, one_by_one: bool = False) -> float:
    recommender = Recommender(platform.courses, platform.students, course_id="code", seed=0)
    for log in logs:
        for user, code, clicked, _ in log.rows() if one_by_one else ():
            recommender.learn({"user": user}, code, clicked)
        if not one_by_one:
            recommender.learn_from(log, **ROLES)
    top = [int(recommender.recommend({"user": user})[0].course) for user in range(len(platform.students))]
    return float(platform.chances[range(len(top)), top].mean() / platform.chances.max(axis=1).mean())


def orders(seed: int) -> dict[str, float]:
    platform, rng = Platform(40, 600, 0.5), np.random.default_rng(seed)
    log, changed = platform.log(ROWS, rng), copy.copy(platform)
    changed.chances = np.roll(platform.chances, 3, axis=1)
    later, earlier = changed.log(ROWS, rng), platform.log(2 * ROWS, rng)
    nights = (day.sort("clicked", descending=True, maintain_order=True) for day in log.iter_slices(DAY))
    return {
        "one log": share(platform, [log]),
        "the log twice": share(platform, [log, log]),
        "cumulative exports": share(platform, (log[:end] for end in range(DAY, ROWS + 1, DAY))),
        "a file for each course": share(platform, log.partition_by("code")),
        "a file for each outcome": share(platform, log.partition_by("clicked")),
        "zeros at night": share(platform, nights, one_by_one=True),
        "after twice as many outdated rows": share(changed, pl.concat([earlier, later]).iter_slices(DAY)),
    }


def churn() -> None:
    """Each day 20 of 300 courses are replaced, and 4,000 rows come."""
    platform, rng, seconds = Platform(3300, 3000), np.random.default_rng(0), []
    recommender = Recommender(platform.courses[:300], platform.students, course_id="code", seed=0)
    for day in range(150):
        users, codes = rng.integers(3000, size=4000), 20 * day + rng.integers(300, size=4000)
        log = {
            "user": users,
            "code": codes,
            "clicked": 1 * (rng.random(4000) < platform.chances[users, codes]),
        }
        start = time.perf_counter()
        recommender.update_courses(platform.courses[20 * day : 20 * day + 300])
        recommender.learn_from(log, **ROLES)
        seconds.append(time.perf_counter() - start)
        if day % 50 == 49:
            with tempfile.TemporaryDirectory() as folder:
                recommender.save(path := Path(folder) / "saved.npz")
                times = f"median {np.median(seconds[-50:]):.2f} s, longest {max(seconds[-50:]):.1f} s"
                print(f"to day {day + 1}: {times}, file {path.stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    found = [orders(seed) for seed in range(SEEDS)]
    for name in found[0]:
        print(f"{name:36}{np.mean([each[name] for each in found]):.2f}")
    churn()
