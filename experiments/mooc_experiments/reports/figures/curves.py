"""A measure over the rounds: for each agent the mean over seeds, and its 95% band."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mooc_bandit_env.compiled import Floats, Ints
from mooc_experiments.reports.figures.saving import save_figure
from mooc_experiments.reports.figures.styles import styles_of
from mooc_experiments.reports.intervals import mean_and_margin
from mooc_experiments.reports.parts import Picture
from mooc_experiments.running import Results

_AXIS_TITLES = {
    "regret": "Cumulative regret",
    "average_regret": "Average regret",
    "cell_regret": "Cumulative regret against the cell's best",
    "average_cell_regret": "Average regret against the cell's best",
}
_MOST_LARGE_PANELS = 9
_ROOM_FOR_BANDS = 0.25
"""The share by which bands may lengthen the axis. Those of two or three seeds would flatten the means."""


class Curve(NamedTuple):
    """One agent in one panel."""

    rounds: Ints
    values: Floats
    """[seed, round]"""
    line: dict[str, Any]
    """Arguments for ``Axes.plot``."""
    has_band: bool = True


def curve_figure(
    results: Results,
    out_dir: Path,
    stem: str,
    measure: str = "regret",
    *,
    labels: Sequence[str] | None = None,
    scenarios: Sequence[str] | None = None,
) -> Picture:
    """Save ``stem.png`` and ``stem.pdf``, with a panel for each of ``scenarios`` (by default all).

    Of ``labels`` (by default all), those without data are left out.
    """
    names, styles = [scenario.name for scenario in results.study.scenarios], styles_of(results.study)

    def draw() -> Figure:
        panels = {
            name if len(names) > 1 else "": {
                label: Curve(*results.curve(measure, label, name), styles[label].line())
                for label in labels or results.labels(name)
                if results.runs(label, name)
            }
            for name in scenarios or names
        }
        figure, lines = draw_panels(panels, measure)
        add_legend(figure, list(lines.values()))
        return figure

    several = any(len(runs) > 1 for runs in results.finished.values())
    over = "mean over seeds, with a 95% band" if several else "one seed, so no band"
    return save_figure(draw, out_dir, stem, f"{_AXIS_TITLES[measure]}: {over}.")


def draw_panels(panels: Mapping[str, Mapping[str, Curve]], measure: str) -> tuple[Figure, dict[str, Artist]]:
    """Draw a panel for each title, from its curves by label. Returns the figure, and a line of each label."""
    across, width, height = (3, 3.4, 2.9) if len(panels) <= _MOST_LARGE_PANELS else (4, 2.7, 2.1)
    rows = math.ceil(len(panels) / across)
    columns = math.ceil(len(panels) / rows)
    figure = Figure(figsize=(5.2, 3.9) if len(panels) == 1 else (width * columns, height * rows))
    lines: dict[str, Artist] = {}
    for place, (title, curves) in enumerate(panels.items()):
        axes = figure.add_subplot(rows, columns, place + 1, title=textwrap.fill(title, 30))
        lines |= draw_curves(axes, curves, is_average=measure.startswith("average_"))
        axes.set_xlabel("Round" if place + columns >= len(panels) else "")
        axes.set_ylabel("" if place % columns else _AXIS_TITLES[measure])
    return figure, lines


def add_legend(figure: Figure, lines: Sequence[Artist], titles: Sequence[str] = ()) -> list[Text]:
    """Enlarge the figure by a legend at the right, which so covers no line and shrinks no panel.

    ``titles`` are by default the lines' own labels. Returns the legend's texts.
    """
    if not lines:
        return []
    texts = titles or [textwrap.fill(str(line.get_label()), 30) for line in lines]
    legend = figure.legend(lines, texts, loc="outside right center")
    box, (width, height) = legend.get_window_extent(), figure.get_size_inches()
    figure.set_size_inches(width + box.width / figure.dpi, max(height, box.height / figure.dpi + 0.2))
    return legend.get_texts()


def draw_curves(axes: Axes, curves: Mapping[str, Curve], *, is_average: bool) -> dict[str, Artist]:
    """Draw one panel, and return its lines by label. Averages have a logarithmic axis of rounds.

    The other axis begins at 0, unless the curves are so many that some have no band.
    """
    curves = {label: curve for label, curve in curves.items() if not np.isnan(curve.values).all()}
    if not curves:
        axes.text(0.5, 0.5, "No finished runs", ha="center", transform=axes.transAxes)
        return {}
    # The average of the first few rounds is noise, and would set the scale.
    first = min(100, max(curve.rounds[-1] for curve in curves.values()) // 100) if is_average else 0
    lines: dict[str, Artist] = {}
    for index, (label, (rounds, values, line, has_band)) in enumerate(curves.items()):
        kept = rounds >= min(first, rounds[-1])
        mean, margin = mean_and_margin(values[:, kept])
        step = 0.16 if has_band else 0.4
        spacing = (step * (index + 0.5) / len(curves), step) if kept.sum() > 15 else None
        (lines[label],) = axes.plot(rounds[kept], mean, markevery=spacing, **line)
        if has_band:
            low = np.maximum(mean - margin, 0)
            axes.fill_between(rounds[kept], low, mean + margin, color=line["color"], alpha=0.16, linewidth=0)
    _scale(axes, log_x=is_average, from_zero=all(curve.has_band for curve in curves.values()))
    return lines


def _scale(axes: Axes, *, log_x: bool, from_zero: bool) -> None:
    axes.margins(x=0.01)
    if log_x:
        axes.set_xscale("log")
        log_ticks(axes.xaxis)
    else:
        axes.set_xlim(left=0)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 2.5, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(short_number))
    means = np.concatenate([line.get_ydata() for line in axes.lines] + [[0]] * from_zero)
    room, (low, high) = _ROOM_FOR_BANDS * np.ptp(means) or 1, axes.get_ylim()
    axes.set_ylim(0 if from_zero else max(low, means.min() - room, 0), min(high, means.max() + room))
    if axes.get_ylim()[1] >= 1000:
        axes.yaxis.set_major_formatter(FuncFormatter(short_number))


def log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis 1k, 10k, 1M, once its data is drawn."""
    low, high = axis.get_view_interval()
    if high < 30 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(short_number))
    axis.set_minor_formatter(NullFormatter())


def short_number(value: float, _position: int | None = None) -> str:
    for size, suffix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"
