"""The standings, drawn."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from mooc_bandit_env.compiled import Floats
from mooc_experiments.reports.analyses.suite.standings import Standings
from mooc_experiments.reports.figures.curves import add_legend, log_ticks


def _titles(standings: Standings, agents: Sequence[str]) -> list[str]:
    return [textwrap.fill(standings.title(agent), 26) for agent in agents]


def draw_overall(standings: Standings) -> Figure:
    figure = Figure(figsize=(6.4, max(2.0, 0.9 + 0.3 * len(standings.overall))))
    axes = figure.add_subplot()
    for place, each in enumerate(standings.overall):
        style = standings.styles[each.agent]
        axes.plot([each.iqm.low, each.iqm.high], [place, place], color=style.color, linewidth=7, alpha=0.4)
        axes.plot(each.iqm.value, place, color=style.color, marker=style.marker)
    agents = [each.agent for each in standings.overall]
    axes.set_yticks(range(len(agents)), _titles(standings, agents))
    lowest = min(0.0, axes.get_xlim()[0])
    axes.set(xlim=(lowest, 1), ylim=(len(agents) - 0.5, -0.5))
    axes.set_xlabel("Interquartile mean score (Random 0, oracle 1)")
    for line in axes.lines:
        line.set_solid_capstyle("butt")  # Others reach past the interval's ends.
    return figure


def draw_cost(standings: Standings) -> Figure:
    figure = Figure(figsize=(5.2, 3.9))
    axes = figure.add_subplot()
    for each in standings.overall:
        style = standings.styles[each.agent].line()
        style.update(label=standings.title(each.agent), linestyle="")
        axes.plot(each.microseconds_per_round, each.regret_per_round, markersize=8, **style)
    axes.set(xscale="log", xlabel="CPU microseconds a round", ylabel="Regret a round")
    low, high = axes.get_xlim()
    axes.set(xlim=(low / 1.5, high * 1.5), ylim=(0, 1.05 * axes.get_ylim()[1]))
    log_ticks(axes.xaxis)
    if high < 300 * low:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    add_legend(figure, list(axes.lines))
    return figure


def draw_scorecard(standings: Standings) -> Figure:
    means = [
        [np.mean(list(standings.scores(agent, name).values()) or np.nan) for name in standings.scenarios]
        for agent in standings.agents
    ]
    return _grid(np.array(means), _titles(standings, standings.agents), standings.scenarios, "cividis")


def draw_improvements(standings: Standings) -> Figure:
    agents, found = standings.agents, standings.improvements
    chances = [[found[a, b].value if (a, b) in found else np.nan for b in agents] for a in agents]
    return _grid(np.array(chances), _titles(standings, agents), _titles(standings, agents), "RdBu")


def _grid(values: Floats, rows: Sequence[str], columns: Sequence[str], palette: str) -> Figure:
    """Numbers from 0 to 1, each written on its colour."""
    figure = Figure(figsize=(max(6.4, 1.9 + 0.55 * len(columns)), 1.2 + 0.34 * len(rows)))
    axes, colours = figure.add_subplot(), colormaps[palette]
    axes.imshow(values, cmap=colours, vmin=0, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        if not np.isnan(value):
            is_dark = np.dot(colours(float(value))[:3], [0.3, 0.59, 0.11]) < 0.5
            ink = "white" if is_dark else "black"
            axes.text(column, row, f"{value:.2f}", ha="center", va="center", color=ink, fontsize=9)
    axes.set_xticks(range(len(columns)), columns, rotation=35, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(rows)), rows)
    axes.tick_params(length=0)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    return figure
