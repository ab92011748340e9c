"""The suite's report: a diagnosis on peak worlds, ranked by the interquartile mean."""

from pathlib import Path

from mooc_experiments.reports.parts import Section
from mooc_experiments.reports.standings import figures, tables
from mooc_experiments.reports.standings import sections as shared
from mooc_experiments.reports.standings.gathering import gather
from mooc_experiments.reports.standings.ranking import PAPER_AGENTS
from mooc_experiments.running import Results

REPLACES_FIGURES = True
SHIPPED = Path(__file__).with_suffix(".npz")

_IQM = "The interquartile mean (IQM) averages the middle half of an agent's scores over all scenarios."


def sections(results: Results, out_dir: Path) -> list[Section]:
    gathered = gather(results, out_dir, SHIPPED, by_mean=False)
    standings, problems = gathered.standings, gathered.problems
    text = "\n\n".join([f"{shared.SCORING} {_IQM}", *gathered.notes])
    if not standings.rows:
        return [Section("Standings", f"No run has a score yet.\n\n{text}", problems=problems)]
    caption = "The interquartile mean, with its 95% interval over seeds."
    pictures = (
        [shared.picture(figures.draw_iqm, standings, out_dir, "iqm", caption)] if standings.overall else []
    )
    pictures += shared.cost_pictures(standings, out_dir)
    found = [
        Section(
            "Standings",
            text,
            [tables.iqm_table(standings)],
            pictures,
            closing=tables.closing_tables(standings),
            problems=problems,
        ),
        *shared.detail_sections(standings, out_dir),
    ]
    if standings.margins():
        rivals = [standings.styles[a].title for a in standings.agents if a.casefold() in PAPER_AGENTS]
        lead = f"In each scenario, against the best of {', '.join(rivals)}."
        found.append(Section("Advisor against the paper's agents", lead, [tables.margin_table(standings)]))
    return [*found, shared.curves_section(standings, out_dir)]
