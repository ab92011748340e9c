"""The section that opens a sweep's report: regret, time and memory against the value."""

import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import ScaledTranslation

from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.worlds import SCENARIOS
from mooc_experiments.reports.figures.curves import add_legend, log_ticks, short_number
from mooc_experiments.reports.figures.saving import save_figure
from mooc_experiments.reports.figures.styles import Style, styles_of
from mooc_experiments.reports.intervals import mean_and_margin, with_margin
from mooc_experiments.reports.parts import ReportTable, Section
from mooc_experiments.running import Results, RunResult
from mooc_experiments.studies import Sweep

_MEASURES = {"regret": "Cumulative regret", "seconds": "CPU seconds", "bytes": "Memory, in bytes"}
_LOG_FROM_RATIO = 15
_CLOSEST = 0.04
"""The least gap between two values, as a share of the axis."""

Lines = dict[str, dict[Any, list[RunResult]]]
"""The finished runs by agent and value. An agent that the sweep leaves alone has the one value None."""


def sweep_section(results: Results, sweep: Sweep) -> Section:
    source = results.study.unswept or results.study
    rows: dict[str, Lines] = {scenario.name: defaultdict(dict) for scenario in source.scenarios}
    stopped = set()
    for (scenario, label), point in results.study.points.items():
        runs, horizon = list(results.runs(label, scenario).values()), results.scenario(scenario).horizon
        if runs and runs[0].horizon < horizon:
            stopped.add(point.label)
        elif runs:
            rows[point.scenario][point.label][point.value] = runs
    styles = styles_of(source)
    several = any(len(runs) > 1 for runs in results.finished.values())
    over = "mean over seeds, with its 95% interval" if several else "one seed, so no interval"
    caption = f"Regret, time and memory at the last round, against {sweep.name}: {over}."
    picture = save_figure(lambda: _figure(rows, sweep, styles), results.folder, "sweep", caption)
    tables = [_table(lines, sweep, styles, f" in {name}" * (len(rows) > 1)) for name, lines in rows.items()]
    remarks = {"course_dim": _on_course_features, "courses": _on_growth}
    text = remarks[sweep.name](results) if sweep.name in remarks else ""
    for label in sorted(stopped):
        text += f" {styles[label].title} is left out where its own horizon ends its runs early."
    return Section(
        f"Sweep of {sweep.name}",
        text,
        tables,
        [picture],
        closing=tables * (len(rows) < len(results.study.scenarios)),
    )


def _finals(runs: Sequence[RunResult], measure: str) -> Floats:
    return np.array([run.final(measure) for run in runs])


def _table(lines: Lines, sweep: Sweep, styles: dict[str, Style], where: str) -> ReportTable:
    def regret(own: dict[Any, list[RunResult]], value: Any) -> str:
        runs = own.get(value) or own.get(None)
        return (
            with_margin(_finals(runs, "regret"), ",.0f" if runs[0].horizon >= 1000 else ".2f")
            if runs
            else "–"
        )

    rows = [
        [styles[label].title, *(regret(own, value) for value in sweep.values)] for label, own in lines.items()
    ]
    caption = f"Regret{where} for each value of {sweep.name}."
    return ReportTable(["Agent", *map(sweep.shown, sweep.values)], rows, caption)


def _figure(rows: dict[str, Lines], sweep: Sweep, styles: dict[str, Style]) -> Figure:
    figure, drawn = Figure(figsize=(10.2, 3.2 * len(rows))), dict[str, Artist]()
    for panels, (name, lines) in zip(figure.subplots(len(rows), 3, squeeze=False), rows.items(), strict=True):
        for axes, (measure, title) in zip(panels, _MEASURES.items(), strict=True):
            drawn |= _draw(axes, lines, measure, _lay_out_values(axes, sweep), styles)
            axes.set(xlabel=sweep.name, ylabel=title, title=textwrap.fill(name, 30) * (len(rows) > 1))
    add_legend(figure, list(drawn.values()))
    return figure


def _lay_out_values(axes: Axes, sweep: Sweep) -> dict[Any, float]:
    """Return each value's place, from left to right. Words, and numbers that would crowd, get even steps."""
    values = list(sweep.values)
    places: Sequence[float] = range(len(values))
    if are_numbers := not any(isinstance(value, str | bool) for value in values):
        values.sort()
        is_wide = 0 < _LOG_FROM_RATIO * values[0] < values[-1]
        steps = np.diff(np.log(np.array(values, float)) if is_wide else np.array(values, float))
        if steps.min() > _CLOSEST * steps.sum():
            places = values
            axes.set_xscale("log" if is_wide else "linear")
    labels = [short_number(v) if are_numbers else textwrap.fill(sweep.shown(v), 14) for v in values]
    axes.set_xticks(places, labels, rotation=45 * (sum(map(len, labels)) > 26))
    axes.minorticks_off()
    return dict(zip(values, places, strict=True))


def _draw(
    axes: Axes, lines: Lines, measure: str, places: dict[Any, float], styles: dict[str, Style]
) -> dict[str, Artist]:
    drawn: dict[str, Artist] = {}
    for index, (label, own) in enumerate(lines.items()):
        finals = [_finals(own.get(value) or own.get(None) or [], measure) for value in places]
        means, margins = np.transpose([mean_and_margin(each if len(each) else [np.nan]) for each in finals])
        beside = axes.transData + ScaledTranslation(
            (index - (len(lines) - 1) / 2) / 48, 0, axes.figure.dpi_scale_trans
        )
        line: dict[str, Any] = styles[label].line() | ({"marker": ""} if None in own else {})
        if (means > 0).any() or measure == "regret":
            (drawn[label],) = axes.plot(list(places.values()), means, **line)
            axes.vlines(
                list(places.values()),
                np.maximum(means - margins, 0),
                means + margins,
                line["color"],
                linewidth=1,
                transform=beside,
            )
    heights = np.concatenate([[], *(line.get_ydata() for line in axes.lines)])
    heights = heights[~np.isnan(heights)]
    if not len(heights):
        axes.text(0.5, 0.5, "Not measured", ha="center", transform=axes.transAxes)
    elif heights.min() > 0 and heights.max() > _LOG_FROM_RATIO * heights.min():
        axes.set(yscale="log", ylim=(heights.min() / 2, heights.max() * 2))
        log_ticks(axes.yaxis)
    else:
        axes.set_ylim(0, 1.3 * heights.max() or 1)
        axes.yaxis.set_major_formatter(FuncFormatter(short_number))
    return drawn


def _on_growth(results: Results) -> str:
    growth = results.summary.select(pl.col("courses") / pl.col("swept_courses")).to_numpy().max(initial=1)
    return (
        f"These are the courses of the first round. By the last they are up to {growth:,.6g} times as many."
        * bool(growth > 1)
    )


def _on_course_features(results: Results) -> str:
    """Each doubling of a generated catalogue varies one more feature, so some may never vary."""
    scenarios, sentences = results.study.scenarios, []
    if all(scenario.env.get("weights") == "equal" for scenario in scenarios):
        sentences.append(
            "All features of a course weigh the same. The more they are, the less courses differ in reward, "
            "so compare each agent with Random."
        )
    for scenario in scenarios:
        courses = results.summary.filter(scenario=scenario.name)["courses"].to_numpy().max(initial=0)
        is_scattered = scenario.env.get("scenario") == "late" or SCENARIOS["late"].id in scenario.id
        is_generated = courses and not (results.environments[scenario.name]["real_catalog"] or is_scattered)
        if is_generated and (varying := int(courses - 1).bit_length()) < scenario.env["course_dim"]:
            sentences.append(
                f"With {scenario.name}, the {courses:,} generated courses differ in at most {varying} "
                "features, and are alike in the others."
            )
    return " ".join(sentences)
