"""The reward surface, the tree and the regret, as matplotlib figures."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from mooc_bandit_env.checks import number
from mooc_experiments.reports import BUILT_IN_STYLES, HOUSE_STYLE, told_apart
from mooc_experiments.teaching.recording import NEW_FOR, RECENT_PICKS, Cell, Frame, Recording

REWARD_COLORS = ListedColormap(matplotlib.colormaps["GnBu"](np.linspace(0.0, 0.85, 64)))
_INK, _FAINT, _PLAYED, _NEW = "#1b2733", "#9aa5b1", "#D55E00", "#AA3377"
_MARGIN = 0.05
"""Right of the surface, for a tick at each published course."""


def plot_surface(recording: Recording, round: int | None = None) -> Figure:
    """The expected reward, with the cells, each cell's regions, the recent picks and the published courses.

    ``round`` counts from 1; by default it is the last.
    """
    round = recording._round(round)
    with _figure(6.0, 4.8) as figure:
        axes = figure.add_subplot()
        _draw_surface(axes, recording, round)
        figure.colorbar(axes.images[0], label="Expected reward")
        figure.suptitle(_heading(recording, round))
    return figure


def plot_tree(recording: Recording, round: int | None = None, *, student: float | None = None) -> Figure:
    """The tree from which the agent chose at ``round``, with the played path. Darker nodes have higher means.

    Give ``student``, from 0 to 1, to see that student's cell in place of the one that played.
    """
    round = recording._round(round)
    frame = recording._frames[round - 1]
    cell = frame.cells[frame.cell] if student is None else _cell_of(frame, student)
    with _figure(5.4, 4.8) as figure:
        axes = figure.add_subplot()
        _draw_tree(axes, recording, frame, cell)
        axes.set_ylabel("Course feature")
        figure.suptitle(_heading(recording, round))
    return figure


def plot_regret(recording: Recording, *others: Recording, labels: Sequence[str] | None = None) -> Figure:
    """The cumulative regret of each recording, beside that of random picks for the first one's students."""
    recordings = recording, *others
    if labels is not None and (isinstance(labels, str) or len(labels) != len(recordings)):
        raise ValueError(f"labels must be a list with a name for each of {len(recordings)} recordings")
    with _figure(6.0, 4.0) as figure:
        _draw_regret(figure.add_subplot(), recordings, None, labels)
    return figure


def plot_round(recording: Recording, round: int | None = None) -> Figure:
    """The surface, the tree and the regret so far, side by side: one frame of ``save_animation``."""
    round = recording._round(round)
    frame = recording._frames[round - 1]
    with _figure(10.4, 4.2) as figure:
        # Fixed places, so that nothing moves between the frames of an animation.
        figure.set_layout_engine("none")
        surface, tree, regret = (
            figure.add_axes((left, 0.2, width, 0.64))
            for left, width in ((0.06, 0.34), (0.415, 0.27), (0.76, 0.215))
        )
        _draw_surface(surface, recording, round)
        _draw_tree(tree, recording, frame, frame.cells[frame.cell])
        tree.set_yticks([])
        _draw_regret(regret, [recording], round, None)
        surface.set_title("Simulated reward (darker is better)")
        regret.set_title("Regret")
        figure.suptitle(_heading(recording, round), x=0.06, ha="left", fontweight="bold")
        figure.legend(handles=_keys(), loc="lower center", ncols=5, handlelength=1.5)
    return figure


@contextmanager
def _figure(width: float, height: float) -> Iterator[Figure]:
    with matplotlib.style.context(["default", HOUSE_STYLE, {"axes.grid": False}]):
        yield Figure(figsize=(width, height))


def _heading(recording: Recording, round: int) -> str:
    return f"{recording._lesson.title}, round {round:,}: {recording._frames[round - 1].published} courses"


def _cell_of(frame: Frame, student: float) -> Cell:
    student = number("student", student, 0, 1)
    for cell in reversed(frame.cells):
        if cell.low <= student <= cell.high:
            return cell
    raise ValueError("exact ACR has a tree only for the student of the round; leave student out")


def _keys() -> list[Line2D]:
    return [
        Line2D([], [], color=_INK, marker="o", markersize=3, linestyle="", label="recent picks"),
        Line2D([], [], color=_PLAYED, marker="o", linewidth=2, label="this round's path and pick"),
        Line2D([], [], color=_FAINT, marker="o", markerfacecolor="white", linestyle="", label="unexplored"),
        Line2D([], [], color=_INK, linewidth=0.8, label="course"),
        Line2D([], [], color=_NEW, linewidth=2, label="new course"),
    ]


def _draw_surface(axes: Axes, recording: Recording, round: int) -> None:
    frames, features = recording._frames, recording._features
    frame = frames[round - 1]
    axes.imshow(
        recording._surface,
        REWARD_COLORS,
        vmin=0,
        vmax=1,
        origin="lower",
        extent=(0, 1, 0, 1),
        aspect="auto",
        interpolation="bilinear",
    )
    _draw_regions(axes, recording, frame)
    recent = frames[max(0, round - RECENT_PICKS) : round]
    picks = [past.student for past in recent], features[[past.course for past in recent]]
    axes.scatter(*picks, s=12, color=_INK, edgecolors="white", linewidths=0.4, zorder=3)
    pick = frame.student, features[frame.course]
    axes.scatter(*pick, s=70, color=_PLAYED, edgecolors="white", linewidths=1.2, zorder=4, clip_on=False)
    old = frames[max(0, round - 1 - NEW_FOR)].published
    axes.hlines(features[:old], 1.012, 1 + _MARGIN, _INK, linewidth=0.6)
    axes.hlines(features[old : frame.published], 1.0, 1 + _MARGIN, _NEW, linewidth=2)
    axes.set(xlim=(0, 1 + _MARGIN), ylim=(0, 1), xlabel="Student feature", ylabel="Course feature")
    axes.spines["bottom"].set_bounds(0, 1)


def _draw_regions(axes: Axes, recording: Recording, frame: Frame) -> None:
    for cell in frame.cells:
        left, right = max(cell.low, 0), min(cell.high, 1)
        splits = [node.middle for node in recording._walk(cell.root) if node.children]
        axes.hlines(splits, left, right, _INK, linewidth=0.5, alpha=0.45)
        axes.vlines([left, right], 0, 1, _INK, linewidth=0.8)
    cell, played = frame.cells[frame.cell], recording._nodes[frame.path[-1]]
    left, right = max(cell.low, 0), min(cell.high, 1)
    corner, height = (left, played.low), played.high - played.low
    axes.add_patch(
        Rectangle(corner, right - left, height, fill=False, color=_PLAYED, linewidth=1.6, zorder=2)
    )
    if frame.radius:
        middle = (cell.low + cell.high) / 2
        ball = max(middle - frame.radius, 0), min(middle + frame.radius, 1)
        axes.vlines(ball, 0, 1, _PLAYED, linestyles="dashed", linewidth=1.2)


def _draw_tree(axes: Axes, recording: Recording, frame: Frame, cell: Cell) -> None:
    """Depth runs to the right, and a node stands level with its region on the surface."""
    nodes, shown = recording._nodes, list(recording._walk(cell.root))
    links = [
        [(node.depth, node.middle), (node.depth + 1, nodes[child].middle)]
        for node in shown
        for child in node.children
    ]
    axes.add_collection(LineCollection(links, colors=_FAINT, linewidths=0.8, zorder=1))
    if cell == frame.cells[frame.cell]:
        path = [nodes[index] for index in frame.path]
        axes.plot(
            [node.depth for node in path], [node.middle for node in path], color=_PLAYED, lw=2.4, zorder=2
        )
        axes.scatter(path[-1].depth, path[-1].middle, s=190, color="none", edgecolors=_PLAYED, lw=2, zorder=4)
    empty = {True: "white", False: _FAINT}
    axes.scatter(
        [node.depth for node in shown],
        [node.middle for node in shown],
        s=[min(16 + 9 * np.sqrt(node.plays), 130, 900 * 0.55**node.depth) for node in shown],
        c=[empty[bool(node.terms)] if node.mean is None else REWARD_COLORS(node.mean) for node in shown],
        edgecolors=[_INK if node.plays else _FAINT for node in shown],
        linewidths=0.7,
        zorder=3,
    )
    depth = recording._depth
    axes.set(xlim=(-0.4, depth + 0.4), ylim=(0, 1), xticks=range(depth + 1), xlabel="Depth")
    axes.set_title(f"Tree for students from {max(cell.low, 0):.2f} to {min(cell.high, 1):.2f}")
    axes.spines["left"].set_visible(False)


def _draw_regret(
    axes: Axes, recordings: Sequence[Recording], round: int | None, labels: Sequence[str] | None
) -> None:
    names = [recording._lesson.name for recording in recordings]
    titles = labels or [recording._lesson.title for recording in recordings]
    styles = [replace(BUILT_IN_STYLES[name], title=title) for name, title in zip(names, titles, strict=True)]
    regrets = [*(recording.regret for recording in recordings), recordings[0]._random_regret]
    curves = list(zip(told_apart([*styles, BUILT_IN_STYLES["random"]]), regrets, strict=True))
    for style, regret in curves:
        totals = np.cumsum([0.0, *regret[:round]])
        axes.plot(totals, markevery=[len(totals) - 1], clip_on=False, **style.line())
    top = max(regret.sum() for _, regret in curves)
    axes.set(xlim=(0, max(len(regret) for _, regret in curves)), ylim=(0, 1.03 * top or 1))
    axes.set(xlabel="Round", ylabel="Cumulative regret")
    axes.grid(visible=True)
    axes.legend(axes.lines, [style.title for style, _ in curves], loc="upper left", handlelength=2.4)
