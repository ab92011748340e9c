"""One colour and one line style for each agent, in every figure.

The colours are from the palettes of Okabe and Ito and of Paul Tol, made for colour-blind readers. Dashes and
markers tell the lines apart in grey.
"""

from dataclasses import dataclass, replace
from typing import Any

from matplotlib.colors import to_hex, to_rgb

from mooc_experiments._study.model import Study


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


BUILT_IN_STYLES = {
    "rht": Style("RHT", "#0072B2", (), "o"),
    "dsrht": Style("DSRHT", "#009E73", (5, 1.5), "s"),
    "acr": Style("ACR", "#E69F00", (5, 1.5, 1, 1.5), "^"),
    "hct": Style("HCT", "#CC79A7", (2.5, 1.5), "D"),
    "random": Style("Random", "#777777", (1, 1.5), "x"),
    "advisor": Style("Advisor", "#D55E00", (), "*"),
    "ucb1": Style("UCB1", "#56B4E9", (8, 2), "v"),
    "thompson": Style("Thompson", "#332288", (3, 1, 1, 1), "P"),
    "linucb": Style("LinUCB", "#999933", (8, 1.5, 2.5, 1.5), "<"),
    "zooming": Style("Zooming", "#882255", (5, 1.5, 1, 1.5, 1, 1.5), ">"),
    "ppo": Style("PPO", "#AA4499", (4, 3), "p"),
    "a2c": Style("A2C", "#44AA99", (1, 1, 1, 3), "h"),
    "sac": Style("SAC", "#663300", (11, 1.5, 1, 1.5), "X"),
}
_OWN_COLORS = ("#000000", "#CC3311", "#117733", "#6633CC", "#EE3377", "#997700")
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


def _own_style(name: str, index: int) -> Style:
    return Style(name, _OWN_COLORS[index % len(_OWN_COLORS)], (), _MARKERS[(index + 2) % len(_MARKERS)])
