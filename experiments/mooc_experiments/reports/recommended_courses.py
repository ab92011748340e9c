"""A table of the courses that each agent recommends most to each kind of student, at the end of a run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mooc_experiments.reports.parts import ReportTable
from mooc_experiments.running import Results, RunResult
from mooc_experiments.studies import Scenario

_TOP = 3
_CUTS = 2
_SMALLEST_SHARE = 0.1
_SCHEMA = {
    **dict.fromkeys(("scenario", "agent"), pl.String),
    "seed": pl.Int64,
    "kind": pl.String,
    **dict.fromkeys(("students", "course"), pl.Int64),
    "title": pl.String,
    "share": pl.Float64,
}

_Cut = tuple[int, float]
"""A feature of the students, and the value up to which it counts as low."""
_Kind = list[tuple[_Cut, bool]]
"""Cuts, each with whether the kind lies above it."""


def recommended_courses(results: Results, scenario: Scenario) -> pl.DataFrame:
    """The courses that each agent offered most to each kind of student in its last rounds.

    Seeds have different worlds, so one seed is shown: the first with a result.
    """
    by_label = {label: results.runs(label, scenario.name) for label in results.labels(scenario.name)}
    seed = min((seed for runs in by_label.values() for seed in runs), default=0)
    runs = {label: its[seed] for label, its in by_label.items() if seed in its and len(its[seed].courses)}
    features = results.environments[scenario.name]["student_features"]
    rows: list[tuple[Any, ...]] = []
    for kind in _kinds(list(runs.values())) if runs else []:
        for label, run in runs.items():
            courses, counts = np.unique(run.courses[_members(run, kind)], return_counts=True)
            place = (scenario.name, label, seed, _name(kind, features), int(counts.sum()))
            for best in np.argsort(-counts, kind="stable")[:_TOP]:
                course = int(courses[best])
                rows.append((*place, course, run.titles[course], counts[best] / counts.sum()))
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row")


def recommended_courses_table(frame: pl.DataFrame) -> ReportTable:
    rows: list[list[str]] = []
    for (kind,), of_kind in frame.group_by("kind", maintain_order=True):
        for index, ((label,), group) in enumerate(of_kind.group_by("agent", maintain_order=True)):
            titles = [
                f"{title} ({_percent(share)})" for title, share in group.select("title", "share").rows()
            ]
            rows.append(["" if index else str(kind), str(label), "\n".join(titles)])
    caption = (
        f"What each kind of student is offered in the last rounds (up to 2,000) of seed {frame['seed'][0]}. "
        "Students are parted by those of their features, each from 0 to 1, that most change the offer."
    )
    return ReportTable(
        ["Kind of student", "Agent", "Courses offered most (share of offers)"], rows, caption, 3
    )


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def _name(kind: _Kind, features: Sequence[str]) -> str:
    parts = [f"{features[axis]} {'>' if above else '≤'} {value:.2g}" for (axis, value), above in kind]
    return ", ".join(parts) or "everyone"


def _members(run: RunResult, kind: _Kind) -> NDArray[np.bool_]:
    inside = np.ones(len(run.courses), dtype=np.bool_)
    for (axis, value), above in kind:
        inside &= (run.students[:, axis] > value) == above
    return inside


def _kinds(runs: Sequence[RunResult]) -> list[_Kind]:
    """The leaves of a small decision tree that predicts all agents' offers from the student."""
    kinds: list[_Kind] = [[]]
    for _ in range(_CUTS):
        kinds = [part for kind in kinds for part in _best_split(runs, kind)]
    return kinds


def _best_split(runs: Sequence[RunResult], kind: _Kind) -> list[_Kind]:
    students = runs[0].students[_members(runs[0], kind)]
    used = {axis for (axis, _), _ in kind}
    splits = [
        [[*kind, ((axis, value), False)], [*kind, ((axis, value), True)]]
        for axis in range(students.shape[1])
        for value in (0.5, 0.25, 0.75, 0.33, 0.67, 0.1, 0.9)
        if axis not in used and _SMALLEST_SHARE <= np.mean(students[:, axis] > value) <= 1 - _SMALLEST_SHARE
    ]
    return max(
        splits, key=lambda parts: sum(_purity(run, part) for run in runs for part in parts), default=[kind]
    )


def _purity(run: RunResult, kind: _Kind) -> float:
    """Gini's measure of how alike the offers to a kind are, weighted by its size."""
    counts = np.unique(run.courses[_members(run, kind)], return_counts=True)[1]
    return float((counts**2).sum() / max(counts.sum(), 1))
