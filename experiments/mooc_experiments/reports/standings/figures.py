"""The standings, drawn."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.text import Text

from mooc_bandit_env.checks import counted
from mooc_bandit_env.compiled import Floats
from mooc_experiments.reports.figures.curves import Curve, add_legend, draw_panels, log_ticks
from mooc_experiments.reports.figures.point_labels import label_points
from mooc_experiments.reports.standings.ranking import ALL, Standings
from mooc_experiments.reports.standings.reference import REFERENCE

_BAR_LABEL: dict[str, Any] = {
    "va": "center_baseline",
    "fontsize": 8.5,
    "bbox": {"facecolor": "white", "linewidth": 0, "pad": 0.8},
}
_OWN_LABEL: dict[str, Any] = {
    "fontweight": "bold",
    "bbox": {"facecolor": "#fff3c4", "linewidth": 0, "pad": 1.5},
}
_HALO: list[Any] = [withStroke(linewidth=3, foreground="white", alpha=0.8)]
"""Keeps a black line visible on a dark colour."""
_OWN_LINE = {"linewidth": 2.6, "markersize": 6, "zorder": 3}
_OTHER_LINE = {"linewidth": 1, "markersize": 3.5}
_MOST_BANDS = 6


def _titles(standings: Standings, agents: Sequence[str]) -> list[str]:
    return [textwrap.fill(standings.title(agent), 26) for agent in agents]


def _highlight(standings: Standings, agents: Sequence[str], labels: Sequence[Text]) -> None:
    for agent, label in zip(agents, labels, strict=True):
        if agent in standings.own:
            label.set(**_OWN_LABEL)


def _name_rows(axes: Axes, standings: Standings, agents: Sequence[str]) -> None:
    axes.set_yticks(range(len(agents)), _titles(standings, agents))
    _highlight(standings, agents, axes.get_yticklabels())


def _figure(standings: Standings, width: float, height: float) -> Figure:
    return _with_scope(standings, Figure(figsize=(width, height)))


def _with_scope(standings: Standings, figure: Figure) -> Figure:
    if standings.scope:  # The figure may be seen without the page.
        figure.set_figheight(figure.get_figheight() + 0.25)
        figure.suptitle(f"On {standings.scope}", fontsize=10)
    return figure


def _top_of_scale(standings: Standings) -> float:
    """1, or less if all scores are small."""
    scores = [row.score for row in standings.rows] + [each.mean.high for each in standings.overall]
    return 0.4 if np.nanmax(scores) <= 0.4 else 1.0


def draw_groups(standings: Standings) -> Figure:
    """A panel for all scenarios and one for each group, with the agents in the order of the first."""
    agents, overall = list(standings.ranks), {each.agent: each.mean for each in standings.overall}
    figure = _figure(standings, max(6.4, 1.3 + 2.1 * len(standings.groups)), 1.3 + 0.26 * len(agents))
    panels = figure.subplots(1, len(standings.groups), sharex=True, sharey=True, squeeze=False)[0]
    lowest, top = 0.0, _top_of_scale(standings)
    for axes, (group, names) in zip(panels, standings.groups.items(), strict=True):
        for place, agent in enumerate(agents):
            mean = standings.mean(agent, group) or overall[agent]
            axes.barh(place, mean.value, 0.72, color=standings.styles[agent].color, alpha=0.85)
            ends = np.clip(overall[agent][1:], -1, 1) if group == ALL else [np.nan] * 2
            axes.plot(ends, [place, place], color="black", linewidth=1, path_effects=_HALO)
            end = float(np.nanmax([0, mean.value, ends[1]])) + 0.03 * top
            _highlight(standings, [agent], [axes.text(end, place, f"{mean.value:z.2f}", **_BAR_LABEL)])
            lowest = min(lowest, mean.value)
        if fixed := standings.mean(REFERENCE, group):
            line = axes.axvline(fixed.value, color="#333333", linestyle=(0, (4, 2)), linewidth=1)
            if group == ALL:
                figure.legend([line], ["the best single course for everyone"], loc="outside lower right")
        weight = "bold" if group == ALL else "normal"
        axes.set_title(f"{textwrap.fill(group, 22)}\n{counted(len(names), 'world')}", fontweight=weight)
        axes.grid(False, axis="y")
        axes.tick_params(axis="y", length=0)
    _name_rows(panels[0], standings, agents)
    panels[0].set_xticks([0, top / 2, top], ["0", f"{top / 2:g}", f"{top:g}"])
    panels[0].set(xlim=(lowest, 1.2 * top), ylim=(len(agents) - 0.5, -0.6))
    panels[0].set_xlabel("Score: Random 0, oracle 1")
    return figure


def draw_iqm(standings: Standings) -> Figure:
    figure = _figure(standings, 6.4, max(2.0, 0.9 + 0.3 * len(standings.overall)))
    axes = figure.add_subplot()
    for place, each in enumerate(standings.overall):
        style = standings.styles[each.agent]
        axes.plot([each.iqm.low, each.iqm.high], [place, place], color=style.color, linewidth=7, alpha=0.4)
        axes.plot(each.iqm.value, place, color=style.color, marker=style.marker)
    _name_rows(axes, standings, [each.agent for each in standings.overall])
    lowest = min(0.0, axes.get_xlim()[0])
    axes.set(xlim=(lowest, 1), ylim=(len(standings.overall) - 0.5, -0.5))
    axes.set_xlabel("Interquartile mean score (Random 0, oracle 1)")
    for line in axes.lines:
        line.set_solid_capstyle("butt")  # Others reach past the interval's ends.
    return figure


def draw_score_and_time(standings: Standings) -> Figure:
    scores = {each.agent: standings.headline(each).value for each in standings.overall}
    return _against_time(standings, scores, "Mean score" if standings.by_mean else "Interquartile mean score")


def draw_regret_and_time(standings: Standings) -> Figure:
    regrets = {each.agent: each.regret_per_round for each in standings.overall}
    return _against_time(standings, regrets, "Regret a round")


def _against_time(standings: Standings, values: Mapping[str, float], measure: str) -> Figure:
    figure = _figure(standings, 6.4, 4.6)
    axes, labels = figure.add_subplot(), []
    times = {each.agent: time for each in standings.overall if (time := each.microseconds_per_round)}
    for agent, title in zip(times, _titles(standings, list(times)), strict=True):
        point, style = (times[agent], values[agent]), standings.styles[agent]
        axes.plot(*point, color=style.color, marker=style.marker, ms=11 if agent in standings.own else 7)
        labels.append(axes.annotate(title, point, (0, 0), textcoords="offset points", fontsize=8.5))
    _highlight(standings, list(times), labels)
    axes.set(xscale="log", xlabel="CPU microseconds a round, with the environment's", ylabel=measure)
    axes.set_xlim(min(times.values()) / 3, max(times.values()) * 3)
    axes.margins(y=0.08)
    log_ticks(axes.xaxis)
    label_points(figure, axes, labels)
    return figure


def draw_learning_curves(standings: Standings) -> Figure:
    """Average regret in a panel for each scenario. Among many agents, only the user's have bands."""
    panels: dict[str, dict[str, Curve]] = {name: {} for name in standings.scenarios}
    for agent in standings.contestants:
        is_own = agent in standings.own
        line = standings.styles[agent].line() | (_OWN_LINE if is_own else _OTHER_LINE)
        has_band = is_own or len(standings.contestants) <= _MOST_BANDS
        for name, curves in panels.items():
            rounds, regrets = map(np.array, standings.curves(agent, name))
            if len(rounds):
                curves[agent] = Curve(rounds, regrets / rounds, line, has_band)
    figure, lines = draw_panels(panels, "average_regret")
    texts = add_legend(figure, list(lines.values()), _titles(standings, list(lines)))
    _highlight(standings, list(lines), texts)
    return _with_scope(standings, figure)


def draw_scorecard(standings: Standings) -> Figure:
    agents, names = standings.agents, standings.scenarios
    means = [[standings.mean_score(agent, name) for name in names] for agent in agents]
    return _grid(standings, np.array(means, float), agents, names, "cividis", _top_of_scale(standings))


def draw_improvements(standings: Standings) -> Figure:
    agents, found = standings.contestants, standings.improvements
    chances = [[found[a, b].value if (a, b) in found else np.nan for b in agents] for a in agents]
    figure = _grid(standings, np.array(chances), agents, _titles(standings, agents), "RdBu")
    _highlight(standings, agents, figure.axes[0].get_xticklabels())
    return figure


def _grid(
    standings: Standings,
    values: Floats,
    agents: Sequence[str],
    columns: Sequence[str],
    palette: str,
    top: float = 1.0,
) -> Figure:
    """A row of numbers from 0 to ``top`` for each agent, each written on its colour."""
    figure = _figure(standings, max(6.4, 1.9 + 0.48 * len(columns)), 1.2 + 0.32 * len(agents))
    axes, colours = figure.add_subplot(), colormaps[palette]
    axes.imshow(values, cmap=colours, vmin=0, vmax=top, aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        if not np.isnan(value):
            is_dark = np.dot(colours(float(value / top))[:3], [0.3, 0.59, 0.11]) < 0.5
            ink = "white" if is_dark else "black"
            axes.text(
                column, row, f"{value:z.2f}", ha="center", va="center", color=ink, fontsize=9, in_layout=False
            )
    for agent in standings.own:
        corner = -0.5, agents.index(agent) - 0.5
        axes.add_patch(Rectangle(corner, len(columns), 1, fill=False, clip_on=False, path_effects=_HALO))
    axes.set_xticks(range(len(columns)), columns, rotation=35, ha="right", rotation_mode="anchor")
    _name_rows(axes, standings, agents)
    axes.tick_params(length=0)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    return figure
