"""Draw a figure in the house style, and save it as PNG and PDF."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from mooc_bandit_env.storage import atomic_file
from mooc_experiments.reports.parts import Picture
from mooc_experiments.studies import one_line

HOUSE_STYLE: dict[str, Any] = {
    "figure.figsize": (6.4, 3.9),
    "figure.constrained_layout.use": True,
    "savefig.dpi": 200,
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.handlelength": 3.4,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "text.parse_math": False,  # A label such as $x_1$ is the user's text.
}


def save_figure(draw: Callable[[], Figure], out_dir: Path, stem: str, caption: str) -> Picture:
    """Call ``draw`` in the house style, and write ``stem.png`` and ``stem.pdf``.

    A failure is returned in the picture's ``problem``, so that it costs the report this figure and no more.
    Mathtext is off: on a logarithmic axis, label the ticks with ``curves.log_ticks``.
    """
    png = b""
    try:
        with matplotlib.style.context(["default", HOUSE_STYLE]):
            figure = draw()
            png, pdf = _rendered(figure, "png", {}), _rendered(figure, "pdf", {"CreationDate": None})
        for suffix, content in (("png", png), ("pdf", pdf)):
            with atomic_file(out_dir / f"{stem}.{suffix}") as file:
                file.write(content)
    except Exception as error:
        return Picture(stem, caption, png, f"the figure {stem} could not be made ({one_line(error)})")
    return Picture(stem, caption, png)


def _rendered(figure: Figure, form: str, metadata: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=form, metadata=metadata)
    return buffer.getvalue()
