"""Places the labels of a scatter plot so that none covers another label or a point."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

_DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1))
_GAPS = range(7, 200, 6)
"""From a point to its label, in points."""
_MARKER_RADIUS, _PADDING = 4.5, 1.0


def label_points(figure: Figure, axes: Axes, labels: Sequence[Annotation]) -> None:
    """Move each label to the nearest free place within ``axes``, with a line to its point if that is far.

    The labels must have ``textcoords="offset points"``. This fixes the figure's layout, so call it last.
    """
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    unit = figure.dpi / 72
    centres = axes.transData.transform([label.xy for label in labels])
    taken = [Bbox([centre, centre]).padded(_MARKER_RADIUS * unit) for centre in centres]
    for label, centre in zip(labels, centres, strict=True):
        size = label.get_window_extent().size
        for gap, direction in itertools.product(_GAPS, np.array(_DIRECTIONS)):
            offset = direction * gap * unit / np.hypot(*direction) ** 0.5
            corner = centre + offset + (direction - 1) * size / 2
            box = Bbox([corner, corner + size]).padded(_PADDING * unit)
            if not box.count_overlaps(taken) and axes.bbox.count_contains(box.corners()) == 4:
                break
        taken.append(box)
        label.set(position=(corner - centre) / unit, ha="left", va="bottom")
        if gap > _GAPS[0]:
            ends = axes.transData.inverted().transform([centre, centre + offset])
            axes.plot(*ends.T, color="#888888", linewidth=0.6, zorder=1, scalex=False, scaley=False)
