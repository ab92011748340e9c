"""From a study's runs and the stored ones to standings, and the sections that show them."""

from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from mooc_experiments.reports.figures.curves import curve_figure
from mooc_experiments.reports.figures.saving import save_figure
from mooc_experiments.reports.parts import Picture, Section
from mooc_experiments.reports.standings import figures, stored, tables
from mooc_experiments.reports.standings.ranking import CAPPED, STORED, Standings
from mooc_experiments.reports.standings.scores import REFERENCE, Row, reference_rows, score_runs
from mooc_experiments.running import Results
from mooc_experiments.studies import Study

SCORING = (
    "A run's score is 1 minus its regret over that of Random, on the same seed and at the same round: "
    "Random scores 0 and the oracle 1."
)


def rank(results: Results, out_dir: Path, shipped: Path, *, by_mean: bool) -> tuple[Standings, list[str]]:
    """The standings and the remarks on them. Writes the CSV files, and the scores as they are shipped.

    ``by_mean`` ranks by the mean over scenarios in place of the interquartile mean, and adds the reference.
    """
    own, notes = score_runs(results)
    stored.write_stored(out_dir / "stored_scores.npz", results.study, own)
    study, joined, remarks, machine = with_stored(results.study, own, shipped)
    if by_mean:
        references, reasons = reference_rows(results.study, own, joined)
        joined, notes = [*joined, *references], [*notes, *reasons]
    stored.write_stored(out_dir / "joined_scores.npz", study, [*own, *joined], machine)
    standings = Standings(study, [*own, *joined], by_mean=by_mean)
    tables.write_files(standings, out_dir)
    return standings, [*_marks(standings), *remarks, *notes]


def with_stored(study: Study, own: Sequence[Row], path: Path) -> tuple[Study, list[Row], list[str], str]:
    """As ``join_stored``, and the machine of the rows that joined."""
    try:
        shipped = stored.read_stored(path)
    except (OSError, ValueError) as error:
        return study, [], [f"Stored results were left out, as they could not be read: {error}."], ""
    study, rows, notes = stored.join_stored(study, own, shipped)
    origin = (
        f"{STORED} Stored results, not played here. Their times come from another machine "
        f"({shipped.machine}), so set them only roughly against times measured here."
    )
    return (study, rows, [origin, *notes], shipped.machine) if rows else (study, rows, notes, "")


def _marks(standings: Standings) -> list[str]:
    notes = [
        f"{CAPPED} {standings.styles[agent].title} stops after {' or '.join(f'{n:,}' for n in caps)} rounds "
        "of the same episode, and is scored there. It had less time to learn than the others, and never met "
        "the courses or changes that come later."
        for agent in standings.agents
        if (caps := standings.caps(agent))
    ]
    if len({each.runs for each in standings.overall if each.agent != REFERENCE}) > 1:
        notes.append("The agents differ in their number of runs, so their means are over different worlds.")
    if standings.partial:
        titles = ", ".join(map(standings.title, standings.partial))
        notes.append(f"No overall score is given for an agent that lacks a scenario: {titles}.")
    return notes


def picture(
    draw: Callable[[Standings], Figure], standings: Standings, out_dir: Path, stem: str, caption: str
) -> Picture:
    return save_figure(lambda: draw(standings), out_dir, stem, caption)


def cost_pictures(standings: Standings, out_dir: Path) -> list[Picture]:
    """None if no run lasted a tick of the clock, which on Windows is 16 ms."""
    if not any(each.microseconds_per_round for each in standings.overall):
        return []
    caption = "Over all runs. Time includes the environment's."
    return [picture(figures.draw_cost, standings, out_dir, "regret_against_time", caption)]


def detail_sections(standings: Standings, out_dir: Path) -> list[Section]:
    """The scorecard, and the agents head to head."""
    caption = "The mean score in each scenario."
    found = [
        Section(
            "Scorecard",
            figures=[picture(figures.draw_scorecard, standings, out_dir, "scorecard", caption)],
            details=[tables.scorecard_table(standings)],
            closing=tables.closing_tables(standings),
        )
    ]
    if standings.improvements:
        caption = "The chance that the row's agent outscores the column's, on one seed of a random scenario."
        grid = picture(figures.draw_improvements, standings, out_dir, "improvement", caption)
        found.append(Section("Head to head", figures=[grid], details=[tables.improvement_table(standings)]))
    return found


def curves_section(results: Results, out_dir: Path) -> Section:
    curves = curve_figure(results, out_dir, "average_regret", "average_regret")
    return Section("Learning curves", "Of the agents that were played in this study.", figures=[curves])
