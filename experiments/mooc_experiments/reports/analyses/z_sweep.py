"""DSRHT's final regret against z, from a study laid out like ``studies/z-sweep.toml``."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mooc_experiments.reports.figures.curves import add_legend
from mooc_experiments.reports.figures.saving import save_figure
from mooc_experiments.reports.figures.styles import BUILT_IN_STYLES, told_apart
from mooc_experiments.reports.intervals import mean_and_margin, with_margin
from mooc_experiments.reports.parts import ReportTable, Section
from mooc_experiments.running import Results, RunResult

REPLACES_FIGURES = True

_Sweep = dict[int, dict[int, RunResult]]
"""Runs by z and seed."""


def sections(results: Results, out_dir: Path) -> list[Section]:
    sweeps = {each.name: sweep for each in results.study.scenarios if (sweep := _sweep(results, each.name))}
    caption = "Regret at the last round: the mean over seeds, with its 95% interval."
    picture = save_figure(lambda: _draw(sweeps), out_dir, "regret_against_z", caption)
    return [Section("Regret against z", tables=[_against_zero(sweeps)], figures=[picture])]


def _sweep(results: Results, scenario: str) -> _Sweep:
    groups = [results.runs(label, scenario) for label in results.labels(scenario)]
    found = {next(iter(runs.values())).settings.get("z"): runs for runs in groups}
    return {z: found[z] for z in sorted(z for z in found if isinstance(z, int))}


def _draw(sweeps: dict[str, _Sweep]) -> Figure:
    figure = Figure(figsize=(5.2, 3.9))
    axes = figure.add_subplot()
    styles = told_apart([replace(BUILT_IN_STYLES["dsrht"], title=name) for name in sweeps])
    for style, sweep in zip(styles, sweeps.values(), strict=True):
        finals = [mean_and_margin([run.final("regret") for run in runs.values()]) for runs in sweep.values()]
        mean, margin = np.transpose(finals) / 1000
        axes.plot(list(sweep), mean, **style.line())
        axes.vlines(list(sweep), mean - margin, mean + margin, style.color, linewidth=1)
    axes.set(xlabel="z, the depth of the storage units", ylabel="Final regret, in thousands", ylim=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(figure, list(axes.lines))
    return figure


def _against_zero(sweeps: dict[str, _Sweep]) -> ReportTable:
    rows = []
    for name, sweep in sweeps.items():
        for z, runs in sweep.items():
            pairs = [(run, sweep[0][seed]) for seed, run in runs.items() if seed in sweep.get(0, {})]
            pairs = [(run, zero) for run, zero in pairs if z and run.horizon == zero.horizon]
            if pairs:
                rounds = pairs[0][0].rounds
                excess = np.array([run.curves["regret"] - zero.curves["regret"] for run, zero in pairs])
                behind = np.flatnonzero(excess.mean(axis=0) >= 0)
                first = behind[-1] + 1 if len(behind) else 0
                ahead = f"{rounds[first]:,}" if first < len(rounds) else "never"
                rows.append([name, z, with_margin(excess[:, -1], ",.0f"), ahead])
    caption = "Against z = 0 on the same seeds, ± half the 95% interval."
    return ReportTable(["Scenario", "z", "Extra regret", "Ahead from round"], rows, caption)
