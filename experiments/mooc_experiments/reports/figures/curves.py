"""A measure over the rounds: for each agent the mean over seeds, and its 95% band."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mooc_experiments.reports.figures.saving import save_figure
from mooc_experiments.reports.figures.styles import styles_of
from mooc_experiments.reports.intervals import mean_and_margin
from mooc_experiments.reports.parts import Picture
from mooc_experiments.running import Results

_AXIS_TITLES = {
    "regret": "Cumulative regret",
    "average_regret": "Average regret per round",
    "cell_regret": "Cumulative regret against the cell's best",
    "average_cell_regret": "Average regret against the cell's best",
    "accuracy": "Accuracy (reward per round)",
    "reward": "Cumulative reward",
    "best_reward": "Cumulative best reward",
    "seconds": "CPU seconds",
    "nodes": "Nodes",
    "bytes": "Bytes",
    "courses": "Courses published",
}
_PER_ROUND = ("average_regret", "average_cell_regret", "accuracy")
_PANELS_IN_A_ROW = 3


def curve_figure(
    results: Results,
    out_dir: Path,
    stem: str,
    curve: str = "regret",
    *,
    labels: Sequence[str] | None = None,
    scenarios: Sequence[str] | None = None,
) -> Picture:
    """Save ``stem.png`` and ``stem.pdf``, with a panel for each of ``scenarios`` (by default all).

    ``curve`` is a name that ``Results.curve`` takes. Of ``labels`` (by default all), those without data are
    left out. Averages have a logarithmic axis of rounds.
    """
    names = scenarios or [scenario.name for scenario in results.study.scenarios]

    def draw() -> Figure:
        figure, panels = _panels(len(names))
        lines: dict[str, Artist] = {}
        for axes, name in zip(panels, names, strict=True):
            lines |= draw_curves(axes, results, curve, labels=labels, scenario=name)
            if len(results.study.scenarios) > 1:
                axes.set_title(textwrap.fill(name, 36))
            if (place := axes.get_subplotspec()) and not place.is_first_col():
                axes.set_ylabel("")
        add_legend(figure, list(lines.values()))
        return figure

    several = any(len(runs) > 1 for runs in results.finished.values())
    over = "mean over seeds, with a 95% band" if several else "one seed, so no band"
    return save_figure(draw, out_dir, stem, f"{_AXIS_TITLES.get(curve, curve)}: {over}.")


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / _PANELS_IN_A_ROW)
    columns = math.ceil(count / rows)
    figure = Figure(figsize=(5.2, 3.9) if count == 1 else (3.4 * columns, 2.9 * rows))
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def add_legend(figure: Figure, lines: Sequence[Artist]) -> None:
    """Enlarge the figure by a legend at the right, which so covers no line and shrinks no panel."""
    if not lines:
        return
    texts = [textwrap.fill(str(line.get_label()), 30) for line in lines]
    box = figure.legend(lines, texts, loc="outside right center").get_window_extent()
    width, height = figure.get_size_inches()
    figure.set_size_inches(width + box.width / figure.dpi, max(height, box.height / figure.dpi + 0.2))


def draw_curves(
    axes: Axes,
    results: Results,
    curve: str,
    *,
    labels: Sequence[str] | None = None,
    scenario: str | None = None,
) -> dict[str, Artist]:
    """Draw one panel, and return its lines by label."""
    horizon = results.scenario(scenario).horizon
    # The average of the first few rounds is noise, and would set the scale.
    first = min(100, horizon // 100) if curve in _PER_ROUND else 0
    styles, finished = styles_of(results.study), results.labels(scenario)
    shown = [label for label in (finished if labels is None else labels) if label in finished]
    lines: dict[str, Artist] = {}
    for index, label in enumerate(shown):
        rounds, values = results.curve(curve, label, scenario)
        if np.isnan(values).all():
            continue
        kept = rounds >= min(first, rounds[-1])
        mean, margin = mean_and_margin(values[:, kept])
        style = styles[label]
        spacing = (0.16 * (index + 0.5) / len(shown), 0.16) if kept.sum() > 20 else None
        (lines[label],) = axes.plot(rounds[kept], mean, markevery=spacing, **style.line())
        low = np.maximum(mean - margin, 0)
        axes.fill_between(rounds[kept], low, mean + margin, color=style.color, alpha=0.16, linewidth=0)
    if not lines:
        axes.text(0.5, 0.5, "No finished runs", ha="center", transform=axes.transAxes)
    axes.set(xlabel="Round", ylabel=_AXIS_TITLES[curve])
    _scale(axes, log_x=curve in _PER_ROUND and bool(lines), from_zero=curve != "accuracy")
    return lines


def _scale(axes: Axes, *, log_x: bool, from_zero: bool) -> None:
    axes.margins(x=0.01)
    if log_x:
        axes.set_xscale("log")
        log_ticks(axes.xaxis)
    else:
        axes.set_xlim(left=0)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 2.5, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(_short_number))
    if from_zero:
        axes.set_ylim(bottom=0)
    if axes.get_ylim()[1] >= 1000:
        axes.yaxis.set_major_formatter(FuncFormatter(_short_number))


def log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis 1k, 10k, 1M, once its data is drawn."""
    low, high = axis.get_view_interval()
    if high < 30 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(_short_number))
    axis.set_minor_formatter(NullFormatter())


def _short_number(value: float, _position: int | None = None) -> str:
    for size, suffix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"
