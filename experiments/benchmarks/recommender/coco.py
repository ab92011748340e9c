"""A recommender learns from COCO's earlier enrolments, and is judged by the same learners' later ones.

    python experiments/benchmarks/recommender/coco.py FOLDER

A learner is described by the course that they took last. The data has only enrolments, so each is joined by a
few random courses that count as not taken. A hit is a list of ten courses, none of them taken earlier, in
which the learner later took at least one.
"""

import sys
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from mooc_agents import Recommender

NOT_TAKEN, SHOWN = 2, 10
RELATIONS = {"subject": (0, 0), "field": (0, -1), "level": (2, 0), "language": (3, 0)}
"""A feature's relation in the knowledge graph, and which of its values to take, from the rarest."""


def enrolments(path: Path) -> pl.DataFrame:
    rows = pl.read_csv(path, separator="\t", has_header=False, new_columns=["user", "code", "taken", "time"])
    return rows.sort("user", "time", "code")


def catalogue(folder: Path) -> pl.DataFrame:
    graph = pl.read_csv(folder / "kg_final.txt", separator="\t", new_columns=["eid", "relation", "value"])
    graph = graph.sort(pl.len().over("value"), "value")
    courses = pl.read_csv(folder / "i2kg_map.txt", separator="\t").select("eid", code="pid", title="name")
    for name, (relation, place) in RELATIONS.items():
        value = pl.format("{} {}", pl.lit(f"{name} no"), pl.col("value").get(place)).alias(name)
        courses = courses.join(graph.filter(relation=relation).group_by("eid").agg(value), "eid", how="left")
    return courses.drop("eid")


def main(folder: Path) -> None:
    earlier, later = enrolments(folder / "valid.txt"), enrolments(folder / "test.txt")
    popular = earlier.group_by("code").len("enrolled").sort("enrolled", "code", descending=True)
    courses = (
        catalogue(folder).join(popular, "code", how="left").with_columns(pl.col("enrolled").fill_null(0))
    )
    described = earlier.join(courses, "code", maintain_order="left")
    last = {f"last {name}": pl.col(name) for name in RELATIONS}
    students = described.group_by("user", maintain_order=True).agg(**{k: v.last() for k, v in last.items()})
    before = {name: cells.shift().over("user") for name, cells in last.items()}
    taken = described.select("user", "code", "taken", **before).drop_nulls("last subject")
    rng, codes = np.random.default_rng(0), courses["code"].sort()
    others = [
        taken.with_columns(code=rng.choice(codes, len(taken)), taken=pl.col("taken") * 0)
        for _ in range(NOT_TAKEN)
    ]
    log = pl.concat(
        [taken, *(part.join(earlier, ["user", "code"], how="anti", maintain_order="left") for part in others)]
    )

    kinds = dict.fromkeys([*RELATIONS, *last], "nominal")
    recommender = Recommender(courses, students, course_id="code", columns=kinds, seed=0)
    print(recommender.learn_from(log, course="code", reward="taken", student="user"), recommender)

    had, took = (dict(rows.group_by("user").agg("code").rows()) for rows in (earlier, later))
    by_popularity = popular["code"].to_list()
    by_subject = dict(
        popular.join(courses, "code", maintain_order="left").group_by("subject").agg("code").rows()
    )

    def is_hit(user: int, ranking: Iterable[Any]) -> bool:
        return not set(islice((code for code in ranking if code not in had[user]), SHOWN)).isdisjoint(
            took[user]
        )

    hits = [
        [
            is_hit(
                user := record["user"],
                (r.course for r in recommender.recommend(record, SHOWN, exclude=had[user])),
            ),
            is_hit(user, by_popularity),
            is_hit(user, by_subject[record["last subject"]] + by_popularity[:100]),
        ]
        for record in students.to_dicts()
    ]
    names = "the recommender", "the most popular courses", "the most popular of the learner's last subject"
    for name, rate in zip(names, np.mean(hits, axis=0), strict=True):
        print(f"{name:48}{rate:.3f} ± {1.96 * np.sqrt(rate * (1 - rate) / len(hits)):.3f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
