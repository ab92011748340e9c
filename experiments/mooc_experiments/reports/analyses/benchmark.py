"""The benchmark's report: mean scores by world and by group, beside the best single course, with budgets."""

from pathlib import Path

from mooc_experiments.reports.parts import ReportTable, Section
from mooc_experiments.reports.standings import figures, reference, tables
from mooc_experiments.reports.standings import sections as shared
from mooc_experiments.reports.standings.ranking import Standings
from mooc_experiments.reports.standings.scores import REFERENCE
from mooc_experiments.reports.summary import assignments
from mooc_experiments.running import Results

REPLACES_FIGURES = True
SHIPPED = Path(__file__).with_suffix(".npz")

_MEAN = (
    "Agents are ranked by their mean over the worlds, each world counting alike, so a failure is not trimmed "
    "away. A 95% interval is Student's, over whole seeds. It allows for the luck of the runs, and not for "
    "the choice of worlds."
)
_REFERENCE = (
    f"“{REFERENCE}” is no agent. It is what one course for every student earns, chosen in hindsight, so a "
    "score above it needs personalising. It is exact for a fixed catalogue of up to "
    f"{reference.LARGEST_EXACT:,} courses. Elsewhere it is a lower bound: a search picks a course anew for "
    f"each of {reference.STAGES} stages of the run."
)
_BUDGETS = (
    "What was spent on choosing each agent's settings. A larger budget is an advantage, so read the "
    "standings with this table beside them."
)


def sections(results: Results, out_dir: Path) -> list[Section]:
    standings, notes = shared.rank(results, out_dir, SHIPPED, by_mean=True)
    text = "\n\n".join([f"{shared.SCORING} {_MEAN}", _REFERENCE, *notes])
    if not standings.rows:
        return [Section("Standings", f"No run has a score yet.\n\n{text}")]
    caption = "Mean scores with their 95% intervals. The dashed line is the best single course."
    pictures = [shared.picture(figures.draw_groups, standings, out_dir, "benchmark", caption)]
    costs = shared.cost_pictures(standings, out_dir)
    groups = tables.group_table(standings)
    return [
        Section("Standings", text, [groups], pictures if standings.overall else [], closing=[groups]),
        *shared.detail_sections(standings, out_dir),
        Section("Time and budgets", _BUDGETS, [_budget_table(standings)], costs),
        shared.curves_section(results, out_dir),
    ]


def _budget_table(standings: Standings) -> ReportTable:
    rows = []
    for agent in standings.contestants:
        entries = [
            entry for each in standings.study.scenarios for entry in each.agents if entry.label == agent
        ]
        settings = {assignments(entry.settings) for entry in entries}
        budget = " ".join(dict.fromkeys(entry.budget for entry in entries)).strip()
        rows.append(
            [
                standings.title(agent),
                settings.pop() if len(settings) == 1 else "differ between worlds",
                budget or "Not stated; give the agent a budget = “...” in the study.",
            ]
        )
    return ReportTable(["Agent", "Settings", "Budget"], rows, "Settings and budgets", text_columns=3)
