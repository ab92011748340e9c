"""The benchmark suite's report: scores between Random and the oracle, beside those of stored agents."""

from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from mooc_experiments.reports.analyses.suite import figures, stored, tables
from mooc_experiments.reports.analyses.suite.scores import Row, score_runs
from mooc_experiments.reports.analyses.suite.standings import CAPPED, PAPER_AGENTS, STORED, Standings
from mooc_experiments.reports.figures.curves import curve_figure
from mooc_experiments.reports.figures.saving import save_figure
from mooc_experiments.reports.parts import Picture, Section
from mooc_experiments.running import Results
from mooc_experiments.studies import Study

REPLACES_FIGURES = True

_SCORING = (
    "A run's score is 1 minus its regret over that of Random, on the same seed and at the same round: "
    "Random scores 0 and the oracle 1. The interquartile mean (IQM) averages the middle half of an agent's "
    "scores over all scenarios."
)


def sections(results: Results, out_dir: Path) -> list[Section]:
    """Also writes the CSV files, and this study's own scores in the form in which they are shipped."""
    own, notes = score_runs(results)
    stored.write_stored(out_dir / stored.FILE_NAME, results.study, own)
    study, joined, remarks = _with_stored(results.study, own)
    standings = Standings(study, [*own, *joined])
    tables.write_files(standings, out_dir)
    text = "\n\n".join([_SCORING, *_marks(standings), *remarks, *notes])
    if not standings.rows:
        return [Section("Standings", f"No run has a score yet.\n\n{text}")]
    curves = curve_figure(results, out_dir, "average_regret", "average_regret")
    return [
        *_standings_sections(standings, text, out_dir),
        Section("Learning curves", "Of the agents that were played in this study.", figures=[curves]),
    ]


def _with_stored(study: Study, own: Sequence[Row]) -> tuple[Study, list[Row], list[str]]:
    try:
        shipped = stored.read_stored(stored.SHIPPED)
    except (OSError, ValueError) as error:
        return study, [], [f"Stored results were left out, as they could not be read: {error}."]
    study, rows, notes = stored.join_stored(study, own, shipped)
    origin = (
        f"{STORED} Stored results, not played here. Their times come from another machine "
        f"({shipped.machine}), so set them only roughly against times measured here."
    )
    return study, rows, [origin, *notes] if rows else notes


def _marks(standings: Standings) -> list[str]:
    notes = [
        f"{CAPPED} {standings.styles[agent].title} stops after {' or '.join(f'{n:,}' for n in caps)} rounds "
        "of the same episode, and is scored there. It had less time to learn than the others, and never met "
        "the courses or changes that come later."
        for agent in standings.agents
        if (caps := standings.caps(agent))
    ]
    if len({each.runs for each in standings.overall}) > 1:
        notes.append("The agents differ in their number of runs, so their means are over different worlds.")
    if standings.partial:
        titles = ", ".join(map(standings.title, standings.partial))
        notes.append(f"No IQM is given for an agent that lacks a scenario: {titles}.")
    return notes


def _standings_sections(standings: Standings, text: str, out_dir: Path) -> list[Section]:
    def picture(draw: Callable[[Standings], Figure], stem: str, caption: str) -> Picture:
        return save_figure(lambda: draw(standings), out_dir, stem, caption)

    overall = [
        (figures.draw_overall, "iqm", "The interquartile mean, with its stratified bootstrap interval."),
        (figures.draw_cost, "regret_against_time", "Over all runs. Time includes the environment's."),
    ]
    pictures = [picture(*each) for each in overall if standings.overall]
    scorecard = picture(figures.draw_scorecard, "scorecard", "The mean score in each scenario.")
    found = [
        Section("Standings", text, [tables.overall_table(standings)], pictures),
        Section(
            "Scorecard",
            figures=[scorecard],
            details=[tables.scorecard_table(standings)],
            closing=tables.closing_tables(standings),
        ),
    ]
    if standings.improvements:
        caption = "The chance that the row's agent outscores the column's, on one seed of a random scenario."
        grid = picture(figures.draw_improvements, "improvement", caption)
        found.append(Section("Head to head", figures=[grid], details=[tables.improvement_table(standings)]))
    if standings.margins():
        rivals = [standings.styles[a].title for a in standings.agents if a.casefold() in PAPER_AGENTS]
        lead = f"In each scenario, against the best of {', '.join(rivals)}."
        found.append(Section("Advisor against the paper's agents", lead, [tables.margin_table(standings)]))
    return found
