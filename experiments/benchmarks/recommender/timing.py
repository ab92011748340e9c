"""The time of a request, and of learning from logs of growing length. Run it on an idle machine.

python experiments/benchmarks/recommender/timing.py
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from made_up import ROLES, Platform

from mooc_agents import Recommender


def seconds(function: Callable[..., Any], *args: Any, **kwargs: Any) -> float:
    start = time.perf_counter()
    function(*args, **kwargs)
    return time.perf_counter() - start


def requests(recommender: Recommender, records: list[dict[str, Any]]) -> None:
    """Each request follows a reward, as in service, so that nothing can be reused from the one before."""
    times: dict[str, list[float]] = {"recommend": [], "choose": [], "learn": []}
    for turn, record in enumerate(records):
        name = "recommend" if turn % 2 else "choose"
        times[name].append(seconds(getattr(recommender, name), record, *[10] * (turn % 2)))
        times["learn"].append(seconds(recommender.learn, record, turn % 1000, turn % 5 == 0))
    for name, each in times.items():
        median, slow = 1e6 * np.quantile(each, [0.5, 0.99])
        print(f"  {name}: median {median:.0f} µs, 99th percentile {slow:.0f}")


def main() -> None:
    platform, rng, per_row = Platform(1000, 10_000), np.random.default_rng(0), []
    for rows in (1000, 10_000, 100_000, 1_000_000):  # The first only compiles.
        recommender = Recommender(platform.courses, platform.students, course_id="code", seed=0)
        per_row.append(seconds(recommender.learn_from, platform.log(rows, rng), **ROLES) / rows)
        if rows > 1000:
            ratio = per_row[-1] / per_row[1]
            print(f"{rows:,} rows: {1e6 * per_row[-1]:.0f} µs a row, {ratio:.2f} of the first")
    print("1,000 courses with features")
    requests(recommender, platform.students.head(4000).to_dicts())
    print("the same, for visitors of whom nothing is known")
    requests(recommender, [{}] * 4000)
    print("1,000 courses without")
    recommender = Recommender(platform.courses.select("code"), platform.students, seed=0)
    recommender.learn_from(platform.log(100_000, rng), **ROLES)
    requests(recommender, platform.students.head(4000).to_dicts())


if __name__ == "__main__":
    main()
