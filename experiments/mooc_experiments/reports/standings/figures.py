"""The standings, drawn."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from mooc_bandit_env.checks import counted
from mooc_bandit_env.compiled import Floats
from mooc_experiments.reports.figures.curves import add_legend, log_ticks
from mooc_experiments.reports.standings.ranking import ALL, Standings
from mooc_experiments.reports.standings.scores import REFERENCE

_BAR_LABEL: dict[str, Any] = {
    "va": "center_baseline",
    "fontsize": 8.5,
    "bbox": {"facecolor": "white", "linewidth": 0, "pad": 0.8},
}


def _titles(standings: Standings, agents: Sequence[str]) -> list[str]:
    return [textwrap.fill(standings.title(agent), 26) for agent in agents]


def draw_groups(standings: Standings) -> Figure:
    """A panel for all scenarios and one for each group, with the agents in the order of the first."""
    agents = [each.agent for each in standings.overall if each.agent != REFERENCE]
    figure = Figure(figsize=(max(6.4, 1.3 + 2.3 * len(standings.groups)), 1.2 + 0.26 * len(agents)))
    panels = figure.subplots(1, len(standings.groups), sharex=True, sharey=True, squeeze=False)[0]
    lowest = 0.0
    for axes, (group, names) in zip(panels, standings.groups.items(), strict=True):
        for place, agent in enumerate(agents):
            if mean := standings.mean(agent, group):
                axes.barh(place, mean.value, 0.72, color=standings.styles[agent].color, alpha=0.85)
                axes.plot([mean.low, mean.high], [place, place], color="black", linewidth=1)
                end = max(0.0, float(np.nanmax([mean.value, mean.high]))) + 0.025
                axes.text(end, place, f"{mean.value:z.2f}", **_BAR_LABEL)
                lowest = min(lowest, mean.value)
        if fixed := standings.mean(REFERENCE, group):
            line = axes.axvline(fixed.value, color="#333333", linestyle=(0, (4, 2)), linewidth=1)
            if group == ALL:
                figure.legend([line], ["the best single course for everyone"], loc="outside lower right")
        weight = "bold" if group == ALL else "normal"
        axes.set_title(f"{textwrap.fill(group, 22)} ({counted(len(names), 'world')})", fontweight=weight)
        axes.grid(False, axis="y")
        axes.tick_params(axis="y", length=0)
    panels[0].set_yticks(range(len(agents)), _titles(standings, agents))
    panels[0].set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
    panels[0].set(xlim=(lowest, 1.12), ylim=(len(agents) - 0.5, -0.6))
    panels[0].set_xlabel("Score: Random 0, oracle 1")
    return figure


def draw_iqm(standings: Standings) -> Figure:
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
        if each.microseconds_per_round:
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
    agents, found = standings.contestants, standings.improvements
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
            axes.text(column, row, f"{value:z.2f}", ha="center", va="center", color=ink, fontsize=9)
    axes.set_xticks(range(len(columns)), columns, rotation=35, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(rows)), rows)
    axes.tick_params(length=0)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    return figure
