"""The sections that the reports of the benchmark and of the suite share."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from mooc_experiments.reports.figures.saving import save_figure
from mooc_experiments.reports.parts import Picture, Section
from mooc_experiments.reports.standings import figures, tables
from mooc_experiments.reports.standings.ranking import Standings

SCORING = (
    "A run's score is 1 minus its regret over that of Random, on the same seed and at the same round: "
    "Random scores 0 and the oracle 1."
)
PAGE_COLUMNS = 7
"""So many scores with their margins fit across the page."""


def picture(
    draw: Callable[[Standings], Figure], standings: Standings, out_dir: Path, stem: str, caption: str
) -> Picture:
    return save_figure(lambda: draw(standings), out_dir, stem, caption)


def cost_pictures(standings: Standings, out_dir: Path) -> list[Picture]:
    """None if no run lasted a tick of the clock, which on Windows is 16 ms."""
    if not any(each.microseconds_per_round for each in standings.overall):
        return []
    return [
        picture(
            draw, standings, out_dir, f"{measure}_against_time", f"The {measure} of all runs against time."
        )
        for measure, draw in (
            ("score", figures.draw_score_and_time),
            ("regret", figures.draw_regret_and_time),
        )
    ]


def detail_sections(standings: Standings, out_dir: Path) -> list[Section]:
    """The scorecard with the mistakes, and the agents head to head."""
    caption = "The mean score in each scenario."
    found = [
        Section(
            "Scorecard",
            figures=[picture(figures.draw_scorecard, standings, out_dir, "scorecard", caption)],
            tables=tables.mistakes_table(standings).split(PAGE_COLUMNS),
            details=tables.scorecard_table(standings).split(PAGE_COLUMNS),
        )
    ]
    if standings.improvements:
        caption = "The chance that the row's agent outscores the column's, on one seed of a random scenario."
        grid = picture(figures.draw_improvements, standings, out_dir, "improvement", caption)
        shown = tables.pairs_table(standings, standings.own or standings.contestants[:1])
        every = replace(tables.pairs_table(standings, standings.contestants), caption="Every pair")
        found.append(
            Section("Head to head", tables=[replace(shown, highlighted=())], figures=[grid], details=[every])
        )
    return found


def curves_section(standings: Standings, out_dir: Path) -> Section:
    lacking = dict.fromkeys(row.agent for row in standings.rows if not row.curve)
    titles = ", ".join(standings.title(agent) for agent in standings.contestants if agent in lacking)
    caption = "Average regret per round: the mean over seeds. Shading is a 95% interval."
    curves = picture(figures.draw_learning_curves, standings, out_dir, "average_regret", caption)
    return Section("Learning curves", f"No curves are stored for {titles}." * bool(titles), figures=[curves])
