"""How often the 95% interval of ``Recommender.evaluate`` holds the truth, in seeded simulations.

    python experiments/benchmarks/recommender/interval_coverage.py

A recommender learns from one log, and is then evaluated on many fresh ones. The truth is the exact mean click
rate of its top courses, or of the draws of ``choose``.
"""

import warnings
from typing import Any

import numpy as np
from made_up import ROLES, Platform
from scipy.special import softmax

from mooc_agents import Recommender

REPEATS, COURSES, STUDENTS = 400, 20, 300


def report(
    label: str, rate: float, rows: int, offers: str, trained_on: int = 5000, *, explore: bool = False
) -> None:
    platform, rng = Platform(COURSES, STUDENTS, rate), np.random.default_rng(1)
    recommender = Recommender(platform.courses, platform.students, course_id="code", seed=0)
    recommender.learn_from(platform.log(trained_on, rng), **ROLES)
    records = platform.students.to_dicts()
    top = np.eye(COURSES)[[int(recommender.recommend(record)[0].course) for record in records]]
    drawn = np.zeros_like(top)
    for student, record in enumerate(records if explore or offers == "own" else ()):
        while not drawn[student].all():
            choice = recommender.choose(record)
            drawn[student, int(choice.course)] = choice.probability
    half = (np.arange(STUDENTS)[:, None] + np.arange(COURSES)) % 2 * 2 / COURSES
    policies: dict[str, Any] = {"uniform": None, "own": drawn, "half": half}
    policies["poor"] = softmax(-5 * platform.chances / rate, axis=1)
    truth = ((drawn if explore else top) * platform.chances).sum(axis=1).mean()
    logs = (platform.log(rows, rng, policies[offers]) for _ in range(REPEATS))
    results = [recommender.evaluate(log, **ROLES, propensity="chance", explore=explore) for log in logs]
    value, low, high = np.array([result[:3] for result in results]).T
    print(
        f"{label:52}covered {((low <= truth) & (truth <= high)).mean():.1%}, truth {truth:.3f}, "
        f"mean estimate {value.mean():.3f}, width {np.median(high - low):.3f}, "
        f"warned {np.mean([bool(result.warnings) for result in results]):.0%}",
        flush=True,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    report("uniform, 5,000 rows", 1, 5000, "uniform")
    report("uniform, 200 rows", 1, 200, "uniform")
    report("uniform, rare clicks", 0.03, 5000, "uniform")
    report("uniform, after learning from only 50 rows", 1, 5000, "uniform", 50)
    report("uniform, judging choose", 1, 5000, "uniform", explore=True)
    report("favours poor courses", 1, 5000, "poor")
    report("made by choose", 1, 5000, "own")
    report("offers each student only half of the courses", 1, 5000, "half")
