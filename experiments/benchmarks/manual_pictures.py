"""Draws the two pictures of docs/benchmark.md from the stored results, with no agent highlighted."""

import shutil
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

from mooc_experiments.reports.analyses.benchmark import SHIPPED
from mooc_experiments.reports.figures.saving import save_figure
from mooc_experiments.reports.standings import figures
from mooc_experiments.reports.standings.ranking import Standings
from mooc_experiments.reports.standings.stored import read_stored

if __name__ == "__main__":
    shipped = read_stored(SHIPPED)
    standings = Standings(shipped.study, [replace(row, stored=False) for row in shipped.rows], by_mean=True)
    with tempfile.TemporaryDirectory() as folder:
        for name, draw in (("benchmark", figures.draw_groups), ("scorecard", figures.draw_scorecard)):
            save_figure(partial(draw, standings), Path(folder), name, "")
            shutil.copy(Path(folder, f"{name}.png"), Path(__file__).parents[2] / "docs/images")
