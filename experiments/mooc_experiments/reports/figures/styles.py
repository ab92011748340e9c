"""One colour and one line style for each agent, in every figure. Dashes and markers serve in grey."""

from dataclasses import dataclass, replace
from typing import Any

from matplotlib.colors import to_hex, to_rgb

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

    def variant(self, index: int, title: str) -> "Style":
        """The style of an agent's line number ``index`` in a figure: same hue, own shade and marker."""
        markers = self.marker + _MARKERS.replace(self.marker, "")
        shade = _SHADES[index % len(_SHADES)]
        red, green, blue = (part + abs(shade) * ((shade > 0) - part) for part in to_rgb(self.color))
        return replace(
            self, title=title, color=to_hex((red, green, blue)), marker=markers[index % len(markers)]
        )


BUILT_IN_STYLES = {name: Style(a.title, a.color, a.dashes, a.marker) for name, a in AGENTS.items()}
_OWN_COLORS = ("#000000", "#CC3311", "#33BBEE", "#6633CC", "#EE7733", "#997700")
_MARKERS = "osv^DPX*<>ph"
_SHADES = (0.0, -0.5, 0.4, -0.25)


def styles_of(study: Study) -> dict[str, Style]:
    """A style for each label. Labels of one agent keep its hue and dashes, and differ in shade and marker."""
    labels: dict[str, dict[str, None]] = {}
    for scenario in study.scenarios:
        for entry in scenario.agents:
            name = entry.agent.casefold()
            labels.setdefault(name if name in BUILT_IN_STYLES else entry.agent, {})[entry.label] = None
    own = [name for name in labels if name not in BUILT_IN_STYLES]
    styles = {}
    for name, its_labels in labels.items():
        base = BUILT_IN_STYLES.get(name) or _own_style(name, own.index(name))
        for index, label in enumerate(its_labels):
            styles[label] = base.variant(index, base.title if label == name else label)
    return styles


def titles_of(study: Study) -> dict[str, str]:
    """What tables and figures call each label."""
    return {label: style.title for label, style in styles_of(study).items()}


def _own_style(name: str, index: int) -> Style:
    return Style(name, _OWN_COLORS[index % len(_OWN_COLORS)], (), _MARKERS[(index + 2) % len(_MARKERS)])
