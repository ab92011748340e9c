"""One colour and one line style for each agent, in every figure. Dashes and markers serve in grey."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from matplotlib.colors import to_rgb

from mooc_agents.registry import AGENTS
from mooc_experiments.studies import Study


@dataclass(frozen=True)
class Style:
    """``title`` is the agent's name in a legend; ``dashes`` is empty for a solid line."""

    title: str
    color: str
    dashes: tuple[float, ...]
    marker: str

    def line(self) -> dict[str, Any]:
        """Arguments for ``Axes.plot``."""
        dashes = (0, self.dashes) if self.dashes else "-"
        return {"color": self.color, "linestyle": dashes, "marker": self.marker, "label": self.title}


BUILT_IN_STYLES = {name: Style(a.title, a.color, a.dashes, a.marker) for name, a in AGENTS.items()}
_OWN_COLORS = ("#000000", "#CC3311", "#33BBEE", "#6633CC", "#EE7733", "#997700")
_MARKERS = "osv^DPX*<>ph"
_SPARE_COLORS = [*_OWN_COLORS, *(agent.color for agent in AGENTS.values())]


def told_apart(styles: Sequence[Style]) -> list[Style]:
    """The same styles, but a repeat of one gets another marker, and the colour least like all the others."""
    taken, distinct = [style.color for style in styles], []
    for place, style in enumerate(styles):
        if repeats := sum(replace(other, title=style.title) == style for other in styles[:place]):
            taken.append(
                max(_SPARE_COLORS, key=lambda color: min(_difference(color, other) for other in taken))
            )
            markers = _MARKERS.replace(style.marker, "")
            style = replace(style, color=taken[-1], marker=markers[(repeats - 1) % len(markers)])
        distinct.append(style)
    return distinct


def _difference(one: str, other: str) -> float:
    """Roughly as the eye sees it, which is keenest for green."""
    return sum(
        weight * (a - b) ** 2 for weight, a, b in zip((3, 4, 2), to_rgb(one), to_rgb(other), strict=True)
    )


def styles_of(study: Study) -> dict[str, Style]:
    """A style for each label. An agent's labels keep its dashes, and the first its colour and marker."""
    names = {}
    for scenario in study.scenarios:
        for entry in scenario.agents:
            name = entry.agent.casefold()
            names[entry.label] = name if name in BUILT_IN_STYLES else entry.agent
    own = [name for name in dict.fromkeys(names.values()) if name not in BUILT_IN_STYLES]
    styles = []
    for label, name in names.items():
        base = BUILT_IN_STYLES.get(name) or _own_style(name, own.index(name))
        is_swept = study.sweep and label.startswith(f"{name} ")
        styles.append(
            replace(base, title=label.replace(name, base.title, 1) if label == name or is_swept else label)
        )
    return dict(zip(names, told_apart(styles), strict=True))


def titles_of(study: Study) -> dict[str, str]:
    """What tables and figures call each label."""
    return {label: style.title for label, style in styles_of(study).items()}


def _own_style(name: str, index: int) -> Style:
    return Style(name, _OWN_COLORS[index % len(_OWN_COLORS)], (), _MARKERS[(index + 2) % len(_MARKERS)])
