"""Draws the pictures of docs/benchmark.md from the stored results, with no agent highlighted."""

import shutil
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

from mooc_experiments.reports.analyses import benchmark, large
from mooc_experiments.reports.figures.saving import save_figure
from mooc_experiments.reports.standings import figures
from mooc_experiments.reports.standings.ranking import Standings
from mooc_experiments.reports.standings.stored import read_stored

_PICTURES = [
    ("benchmark", benchmark.SHIPPED, figures.draw_groups),
    ("scorecard", benchmark.SHIPPED, figures.draw_scorecard),
    ("large", large.SHIPPED, figures.draw_groups),
]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, path, draw in _PICTURES:
            shipped = read_stored(path)
            standings = Standings(
                shipped.study, [replace(row, stored=False) for row in shipped.rows], by_mean=True
            )
            save_figure(partial(draw, standings), Path(folder), name, "")
            shutil.copy(Path(folder, f"{name}.png"), Path(__file__).parents[2] / "docs/images")
