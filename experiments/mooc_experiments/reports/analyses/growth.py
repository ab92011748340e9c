"""What new courses cost each agent, from a study laid out like ``studies/growth.toml``."""

from pathlib import Path

import numpy as np

from mooc_experiments.reports.intervals import with_margin
from mooc_experiments.reports.parts import ReportTable, Section
from mooc_experiments.running import Results

_GROWING, _FIXED = "growing", ("all from the start", "no new courses")
_TEXT = (
    "Each seed has the same reward function and students in every scenario, so runs are compared in pairs. "
    "The yardstick of regret moves with the catalogue: it is the best course published at that round."
)


def sections(results: Results, out_dir: Path) -> list[Section]:
    names = [scenario.name for scenario in results.study.scenarios]
    tables = [_costs(results, fixed) for fixed in _FIXED if {_GROWING, fixed} <= set(names)]
    return [Section("What new courses cost", _TEXT, tables)] if tables else []


def _costs(results: Results, fixed: str) -> ReportTable:
    rows = []
    for label in results.labels(_GROWING):
        grown, still = results.runs(label, _GROWING), results.runs(label, fixed)
        pairs = [(grown[seed], still[seed]) for seed in grown if seed in still]
        if pairs:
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
    return ReportTable(
        columns, rows, f"The growing catalogue against the scenario “{fixed}”, ± half the 95% interval."
    )
