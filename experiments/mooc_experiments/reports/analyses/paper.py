"""The figures and tables of Hou et al., from a study laid out like ``studies/paper.toml``."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl
from scipy import stats

from mooc_experiments.reports.figures.curves import curve_figure
from mooc_experiments.reports.intervals import with_margin
from mooc_experiments.reports.parts import Picture, ReportTable, Section
from mooc_experiments.reports.spreadsheet import write_csv
from mooc_experiments.running import Results

REPLACES_FIGURES = True

_HALVES = ("tuned", "theory")
_BY_ALGORITHM = ("acr", "hct", "rht")
_BY_Z = ("rht", "DSRHT z=10", "DSRHT z=15", "DSRHT z=20")
_PAPER_HORIZON = 6_000_000
_PAPER_ACCURACY = {
    "acr": (65.43, 78.62, 83.23, 86.28, 88.19, 88.79),
    "hct": (81.02, 82.13, 82.76, 83.01, 83.22, 83.98),
    "rht": (85.34, 87.62, 89.92, 90.45, 91.09, 91.87),
    "DSRHT z=10": (82.67, 86.98, 90.49, 91.50, 92.03, 92.89),
    "DSRHT z=20": (51.10, 72.94, 81.37, 85.79, 88.33, 89.04),
}
"""Percent, after 1 to 6 million rounds: the paper's Tables II and III."""
_PAPER_STORAGE = {"acr": 24.287, "hct": 5.335, "rht": 7.964, "DSRHT z=10": 4.118}
_THEORY_EXPONENTS = {
    "acr": (2, 1, 15 / 16),
    "ACR, exact ball": (2, 1, 15 / 16),
    "hct": (1, 10 / 12, 11 / 12),
    "rht": (1, 1, 16 / 17),
    "dsrht": (1, 1, 16 / 17),
}
"""Of time, memory and regret in Table I, without logarithms, at d_X = 4 and d_C = 10."""
_DEFINITIONS = (
    "Regret is against the best course for each student. The paper's regret, drawn as regret against the "
    "cell's best, is against the best course for the centre of the student's cell, and so forgives the grid. "
    "Within a panel, all agents are measured on RHT's grid. RHT is DSRHT with z = 0."
)


def sections(results: Results, out_dir: Path) -> list[Section]:
    names = [scenario.name for scenario in results.study.scenarios]
    halves = [name for name in _HALVES if name in names]
    found = []
    for heading, stem, labels in (
        ("Step 1: by algorithm", "", _BY_ALGORITHM),
        ("Step 2: by z", "_by_z", _BY_Z),
    ):
        if halves:
            table = _saved(_accuracy(results, halves, labels), out_dir / f"accuracy{stem}.csv")
            figures = list(_figures(results, out_dir, halves, stem, labels))
            found.append(Section(heading, "" if stem else _DEFINITIONS, [table], figures))
    if halves:
        found.append(
            Section("Step 3: storage", tables=[_saved(_storage(results, halves), out_dir / "storage.csv")])
        )
    exponents = _exponents(results.summary.filter(~pl.col("scenario").is_in(_HALVES)))
    if exponents.rows:
        found.append(Section("Table I, measured", tables=[_saved(exponents, out_dir / "exponents.csv")]))
    return found


def _saved(table: ReportTable, path: Path) -> ReportTable:
    write_csv(pl.DataFrame(table.rows, schema=list(table.columns), orient="row"), path)
    return table


def _figures(
    results: Results, out_dir: Path, halves: Sequence[str], stem: str, labels: Sequence[str]
) -> Iterator[Picture]:
    for curve in ("regret", "average_regret", "cell_regret", "average_cell_regret"):
        yield curve_figure(results, out_dir, curve + stem, curve, labels=labels, scenarios=halves)


def _accuracy(results: Results, halves: Sequence[str], labels: Sequence[str]) -> ReportTable:
    horizon = results.scenario(halves[0]).horizon
    marks = sorted({horizon * sixth // 6 for sixth in range(1, 7)})
    rows = []
    for label in labels:
        if label in _PAPER_ACCURACY and horizon == _PAPER_HORIZON:
            rows.append([label, "paper", *(f"{value:.2f}" for value in _PAPER_ACCURACY[label])])
        for half in halves:
            if label in results.labels(half):
                rounds, accuracy = results.curve("accuracy", label, half)
                at = [100 * accuracy[:, rounds == mark] for mark in marks]
                rows.append(
                    [label, half, *(with_margin(each[:, 0], ".2f") if each.size else "–" for each in at)]
                )
    caption = "Accuracy in percent after so many rounds, ± half the 95% interval."
    return ReportTable(["Agent", "Source", *(f"{mark:,}" for mark in marks)], rows, caption, text_columns=2)


def _storage(results: Results, halves: Sequence[str]) -> ReportTable:
    rows = []
    for half in halves:
        finals = {
            label: [results.curve(name, label, half)[1][:, -1] for name in ("nodes", "bytes")]
            for label in results.labels(half)
        }
        for label, (nodes, size) in finals.items():
            ours = f"{size.mean() / finals['rht'][1].mean():.3g}" if "rht" in finals else "–"
            paper = _PAPER_STORAGE.get(label)
            theirs = [f"{paper}", f"{paper / _PAPER_STORAGE['rht']:.3g}"] if paper else ["–", "–"]
            rows.append(
                [label, half, with_margin(nodes, ",.0f"), with_margin(size / 1e6, ",.2f"), ours, *theirs]
            )
    columns = [
        "Agent",
        "Constants",
        "Nodes",
        "Megabytes",
        "Over RHT's",
        "Paper's ratio",
        "Paper's over RHT's",
    ]
    caption = (
        "What each agent holds after the last round. The paper's ratio is to its 517.68 TB of course data."
    )
    return ReportTable(columns, rows, caption, text_columns=2)


def growth_exponent(horizons: Sequence[int], values: Sequence[float]) -> tuple[float, float]:
    """The slope of log value on log horizon, and half its 95% interval."""
    line = stats.linregress(np.log(horizons), np.log(values))
    freedom = len(horizons) - 2
    return float(line.slope), float(stats.t.ppf(0.975, freedom) * line.stderr) if freedom else np.nan


def _exponent_cell(runs: pl.DataFrame, measure: str) -> str:
    """``runs`` leaves out zeros, such as the time of a run that was shorter than a tick of the clock."""
    if runs["horizon"].n_unique() < 2:
        return "–"
    slope, margin = growth_exponent(runs["horizon"].to_list(), runs[measure].to_list())
    return f"{slope:.2f}" if np.isnan(margin) else f"{slope:.2f} ± {margin:.2f}"


def _exponents(runs: pl.DataFrame) -> ReportTable:
    rows = []
    for label, theory in _THEORY_EXPONENTS.items():
        own = runs.filter(pl.col("agent") == label)
        horizons = own["horizon"].to_list()
        if len(set(horizons)) > 1:
            row = [label, f"{min(horizons):,} to {max(horizons):,}"]
            for measure, predicted in zip(("seconds", "bytes", "regret"), theory, strict=True):
                row += [_exponent_cell(own.filter(pl.col(measure) > 0), measure), f"{predicted:.2f}"]
            rows.append(row)
    columns = [
        "Agent",
        "Horizons",
        "Time",
        "Time, theory",
        "Memory",
        "Memory, theory",
        "Regret",
        "Regret, theory",
    ]
    caption = (
        "Exponents in the horizon, fitted over separate runs with default settings, ± half the 95% interval. "
        "The theory's leave out logarithms. Regret is against each student's best course."
    )
    return ReportTable(columns, rows, caption, text_columns=2)
