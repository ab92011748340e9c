"""Whether each rival should use the features of a small catalogue, or keep a model for each course.

    python experiments/tuning/per_course.py

The tuning tables have no course features, so this makes some up. Courses fall into fields by the students
that they suit, as real subjects do, and have four more features that mean nothing. Each rival plays one pass
over the students both ways, with its defaults. The benchmark takes the form that scores higher.
"""

import tempfile
from typing import Any

import numpy as np
import polars as pl
from scipy.cluster.vq import kmeans2

import mooc_experiments
from mooc_bandit_env.data import load_dataset

TABLES = ("degrees", "yeast", "bibtex")
RIVALS = ("linucb", "lints", "neurallinear", "kernelucb", "boostedtrees", "vowpalwabbit")
_MOST_FEATURES = 200


def scenario(name: str) -> dict[str, Any]:
    table, generator = load_dataset(name), np.random.default_rng(0)
    students = table.students[:, np.sort(np.argsort(-table.students.var(axis=0))[:_MOST_FEATURES])]
    outcomes = table.outcomes.toarray()
    profiles = outcomes.T @ (students - students.mean(axis=0))
    profiles /= np.linalg.norm(profiles, axis=1, keepdims=True)
    count = round(len(profiles) ** 0.5)
    fields = kmeans2(profiles, count, minit="++", rng=generator)[1]
    catalog = np.hstack([np.eye(count)[fields], generator.dirichlet(np.ones(4), len(fields))])
    env = {"students": students, "outcomes": outcomes, "catalog": catalog}
    return {"name": name, "horizon": len(students), "env": env}


def main() -> None:
    agents = [
        {"name": name, "label": f"{name}, per_course={most}", "settings": {"per_course": most}}
        for name in RIVALS
        for most in (0, 256)
    ]
    study = {"agents": [*agents, "random"], "scenarios": list(map(scenario, TABLES))}
    with tempfile.TemporaryDirectory() as folder:
        runs = mooc_experiments.run(study | {"seeds": 2, "first_seed": 1_000_000}, folder).summary
    chance = pl.col("regret").filter(agent="random").first().over("scenario", "seed")
    scores = runs.with_columns(score=1 - pl.col("regret") / chance)
    table = scores.pivot("scenario", index="agent", values="score", aggregate_function="mean")
    with pl.Config(tbl_rows=-1, float_precision=3):
        print(table.with_columns(mean=pl.mean_horizontal(TABLES)))


if __name__ == "__main__":
    main()
