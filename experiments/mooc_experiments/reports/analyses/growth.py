"""What new courses cost each agent, from a study laid out like ``studies/growth.toml``."""

from pathlib import Path

import numpy as np

from mooc_experiments.reports.intervals import with_margin
from mooc_experiments.reports.parts import ReportTable, Section
from mooc_experiments.running import Results, RunResult

_GROWING, _FIXED = "growing", ("all from the start", "no new courses")
_TEXT = (
    "Each seed has the same reward function and students in every scenario, so runs are compared in pairs. "
    "The yardstick of regret moves with the catalogue: it is the best course published at that round."
)


def sections(results: Results, out_dir: Path) -> list[Section]:
    names = [scenario.name for scenario in results.study.scenarios]
    worlds = [name.removesuffix(_GROWING) for name in names if name.endswith(_GROWING)]
    pairs = [
        (world + _GROWING, world + fixed) for world in worlds for fixed in _FIXED if world + fixed in names
    ]
    remarks = [_worth(results, *pair) for pair in pairs if pair[1].endswith(_FIXED[1])]
    tables = [_costs(results, *pair) for pair in pairs]
    return [Section("What new courses cost", " ".join([_TEXT, *remarks]), tables)] if tables else []


def _pairs(results: Results, label: str, growing: str, fixed: str) -> list[tuple[RunResult, RunResult]]:
    grown, still = results.runs(label, growing), results.runs(label, fixed)
    return [(grown[seed], still[seed]) for seed in grown if seed in still]


def _worth(results: Results, growing: str, fixed: str) -> str:
    """How much new courses matter. It needs Random's runs."""
    scores = [
        1 - (grown.final("best_reward") - still.final("best_reward")) / grown.final("regret")
        for grown, still in _pairs(results, "random", growing, fixed)
        if grown.final("regret")
    ]
    if not scores:
        return ""
    return f"In “{growing}”, an oracle that never sees a new course scores {with_margin(scores, '.3f')}."


def _costs(results: Results, growing: str, fixed: str) -> ReportTable:
    rows = []
    for label in results.labels(growing):
        if pairs := _pairs(results, label, growing, fixed):
            regret, seconds = (
                np.array([[run.final(curve) / run.horizon for run in pair] for pair in pairs])
                for curve in ("regret", "seconds")
            )
            rows.append(
                [
                    label,
                    with_margin(regret[:, 0], ".4f"),
                    with_margin(regret[:, 0] - regret[:, 1], ".4f"),
                    with_margin(1e6 * seconds[:, 0], ".2f"),
                    with_margin(seconds[:, 0] / seconds[:, 1], ".2f") if seconds.all() else "–",
                ]
            )
    columns = ["Agent", "Average regret", "Extra regret", "µs a round", "Time ratio"]
    return ReportTable(columns, rows, f"The scenario “{growing}” against “{fixed}”, ± half the 95% interval.")
