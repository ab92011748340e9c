"""The benchmark's report: agents ranked by their mean score over the worlds, with all that a paper needs."""

from dataclasses import replace
from pathlib import Path

from mooc_experiments.reports.parts import Section
from mooc_experiments.reports.standings import figures, publication, reference, tables
from mooc_experiments.reports.standings import sections as shared
from mooc_experiments.reports.standings.gathering import gather
from mooc_experiments.reports.standings.reference import EARLY_ORACLE, REFERENCE
from mooc_experiments.running import Results

REPLACES_FIGURES = True
SHIPPED = Path(__file__).with_suffix(".npz")

_MEAN = (
    "Agents are ordered by their mean over the worlds, each world counting alike. The 95% interval of that "
    "mean allows for the choice of worlds as well as for luck. It is wide, because some worlds are hard for "
    "all agents. So two agents are compared by their differences on the same runs, and can often be told "
    "apart although their intervals overlap."
)
_REFERENCE = (
    f"“{REFERENCE}” is no agent. It is what one course for every student earns, chosen in hindsight, so a "
    "score above it needs personalising, or following a change. It is exact for a fixed catalogue of up "
    f"to {reference.LARGEST_EXACT:,} courses, and in an embedded world, where a course pays nothing until it "
    "is published. Elsewhere it is a lower bound: a search picks a course anew for each of "
    f"{reference.STAGES} stages of the run."
)
_REWARDS = (
    "Where a random course almost never pays, a score is close to the share of the oracle's reward. The "
    f"second table has the rewards themselves. “{EARLY_ORACLE}” knows every outcome, but may play only the "
    "first tenth of the courses, so what it lacks can be earned only from later ones."
)
_BUDGETS = (
    "The table says what was spent on choosing each agent's settings. A larger budget is an advantage, so "
    "read the standings with it beside them."
)
_FILES = (
    "The folder of this report holds the paragraph above as method.tex, the main tables as tables.tex, and "
    "every figure as a PDF file. The command “mooc-bandit data” lists whom to cite for each data set."
)


def sections(
    results: Results, out_dir: Path, shipped: Path | None = None, *, with_rewards: bool = False
) -> list[Section]:
    found = gather(results, out_dir, shipped or SHIPPED, by_mean=True)
    standings = found.standings
    remarks = [
        f"{shared.SCORING} {_MEAN}",
        _REFERENCE,
        _REWARDS * with_rewards,
        publication.enrolments_note(standings),
        *found.notes,
    ]
    if not standings.rows:
        return [
            Section("Standings", "\n\n".join(["No run has a score yet.", *remarks]), problems=found.problems)
        ]
    real = [name for name, facts in results.environments.items() if facts["rewards_are"] == "observed"]
    headline = f"{publication.headline(standings)} {publication.verdicts(standings, real)}".strip()
    rewards = tables.rewards_table(standings).split(shared.PAGE_COLUMNS) if with_rewards else []
    method = publication.method(standings, results, found.stored_versions)
    publication.write_latex(standings, method, out_dir, rewards)
    caption = "Mean scores. The first panel has 95% intervals over worlds and seeds."
    pictures = [shared.picture(figures.draw_groups, standings, out_dir, "benchmark", caption)]
    ranking = tables.standings_table(standings)
    return [
        Section(
            "Standings",
            "\n\n".join([headline, *remarks]),
            [ranking, *rewards, *tables.group_table(standings).split(shared.PAGE_COLUMNS)],
            pictures if standings.overall else [],
            closing=[
                *(rewards or tables.closing_tables(standings)),
                replace(ranking, footer=headline),
            ],
            subtitle=standings.scope,
            problems=found.problems,
        ),
        *shared.detail_sections(standings, out_dir),
        shared.curves_section(standings, out_dir),
        Section(
            "Time and budgets",
            _BUDGETS,
            [tables.budget_table(standings)],
            shared.cost_pictures(standings, out_dir),
        ),
        Section("Method", f"{method}\n\n{_FILES}"),
    ]
