"""The standings as tables for the page and the terminal, and as CSV files."""

import math
from dataclasses import asdict
from pathlib import Path
from statistics import fmean
from typing import Any

import polars as pl

from mooc_experiments.reports.intervals import mean_and_margin, with_margin
from mooc_experiments.reports.parts import ReportTable
from mooc_experiments.reports.spreadsheet import write_csv
from mooc_experiments.reports.standings.ranking import CAPPED, STORED, Overall, Standings
from mooc_experiments.reports.standings.statistics import Estimate

_SCORES_IN_A_LINE = 5


def _interval(estimate: Estimate, form: str = ".3f") -> str:
    return "–" if math.isnan(estimate.low) else f"{estimate.low:{form}} to {estimate.high:{form}}"


def _time(each: Overall | None) -> str:
    return f"{each.microseconds_per_round:,.1f}" if each and each.microseconds_per_round else "–"


def group_table(standings: Standings) -> ReportTable:
    def cell(mean: Estimate | None) -> str:
        if mean is None or math.isnan(mean.low):
            return f"{mean.value:z.3f}" if mean else "–"
        return f"{mean.value:z.3f}±{mean.high - mean.value:.3f}"

    overall = {each.agent: each for each in standings.overall}
    rows = [
        [
            standings.title(agent),
            *(cell(standings.mean(agent, group)) for group in standings.groups),
            _time(overall.get(agent)),
        ]
        for agent in standings.agents
    ]
    caption = "Mean score by group, ± half the 95% interval, and CPU time a round"
    return ReportTable(["Agent", *standings.groups, "µs"], rows, caption)


def iqm_table(standings: Standings) -> ReportTable:
    columns = ["Agent", "Runs", "IQM", "95% interval", "By whole seeds", "Regret a round", "CPU µs a round"]
    rows = [
        [
            standings.title(each.agent),
            f"{each.runs:,}",
            f"{each.iqm.value:.3f}",
            _interval(each.iqm),
            _interval(each.by_seed),
            f"{each.regret_per_round:.4f}",
            _time(each),
        ]
        for each in standings.overall
    ]
    caption = (
        "The 95% interval resamples each scenario's runs apart. Scenarios on one seed share much of a world, "
        "so the next column resamples whole seeds, which allows for that."
    )
    return ReportTable(columns, rows, caption)


def scorecard_table(standings: Standings) -> ReportTable:
    def cell(agent: str, scenario: str) -> str:
        scores = list(standings.scores(agent, scenario).values())
        return with_margin(scores, ".3f") if scores else "–"

    rows = [[standings.title(a), *(cell(a, name) for name in standings.scenarios)] for a in standings.agents]
    return ReportTable(["Agent", *standings.scenarios], rows, "Mean scores, ± half the 95% interval")


def closing_tables(standings: Standings) -> list[ReportTable]:
    """The scorecard for a terminal: the overall score and the means alone, a few scenarios to a table."""
    overall = {each.agent: f"{standings.headline(each):.3f}" for each in standings.overall}
    rows = [
        [
            overall.get(agent, "–"),
            *(_mean_score(standings, agent, name) for name in standings.scenarios),
        ]
        for agent in standings.agents
    ]
    columns = ["Mean" if standings.by_mean else "IQM", *standings.scenarios]
    titles = list(map(standings.title, standings.agents))
    meanings = {CAPPED: (standings.caps, "stopped early"), STORED: (standings.is_stored, "stored results")}
    marks = [
        f"{mark} {text}" for mark, (holds, text) in meanings.items() if any(map(holds, standings.agents))
    ]
    caption = "; ".join(["Scorecard: Random scores 0 and the oracle 1", *marks])
    tables = []
    width = math.ceil(len(columns) / math.ceil(len(columns) / _SCORES_IN_A_LINE))
    for first in range(0, len(columns), width):
        part = slice(first, first + width)
        cells = [[title, *row[part]] for title, row in zip(titles, rows, strict=True)]
        tables.append(ReportTable(["Agent", *columns[part]], cells, "" if first else caption))
    return tables


def _mean_score(standings: Standings, agent: str, scenario: str) -> str:
    scores = standings.scores(agent, scenario).values()
    return f"{fmean(scores):z.3f}" if scores else "–"


def improvement_table(standings: Standings) -> ReportTable:
    rows = [
        [standings.title(first), standings.title(second), f"{chance.value:.2f}", _interval(chance, ".2f")]
        for (first, second), chance in standings.improvements.items()
        if standings.agents.index(first) < standings.agents.index(second)
    ]
    return ReportTable(["Agent", "Against", "Chance", "95% interval"], rows, "Every pair, with intervals", 2)


def margin_table(standings: Standings) -> ReportTable:
    rows = [
        [
            each.scenario,
            standings.title(each.best_agent),
            each.seeds,
            f"{each.best_regret:,.0f}",
            f"{each.advisor_regret:,.0f}",
            f"{each.advisor_regret / each.best_regret:.2f}" if each.best_regret else "–",
        ]
        for each in standings.margins()
    ]
    columns = ["Scenario", "Best of them", "Seeds", "Its regret", "Advisor's regret", "Ratio"]
    return ReportTable(columns, rows, "Mean regret on the same seeds. Below 1, Advisor is ahead.", 2)


def write_files(standings: Standings, out_dir: Path) -> None:
    """A file with no rows is removed, so that none is left over from an earlier study in the folder."""
    files = {
        "scores.csv": [asdict(row) | {"score": row.score} for row in standings.rows],
        "scorecard.csv": _scorecard_rows(standings),
        "iqm.csv": _overall_rows(standings),
        "groups.csv": [
            {"agent": agent, "group": group, "score": mean.value, "low": mean.low, "high": mean.high}
            | _marks(standings, agent)
            for agent in standings.agents
            for group in standings.groups
            if (mean := standings.mean(agent, group))
        ],
        "improvement.csv": [
            {"agent": first, "against": second, "probability": value, "low": low, "high": high}
            for (first, second), (value, low, high) in standings.improvements.items()
        ],
        "advisor_ratio.csv": [
            asdict(each) | {"ratio": each.advisor_regret / (each.best_regret or math.nan)}
            for each in standings.margins()
        ],
    }
    for name, rows in files.items():
        if rows:
            write_csv(pl.DataFrame(rows, infer_schema_length=None).fill_nan(None), out_dir / name)
        else:
            (out_dir / name).unlink(missing_ok=True)


def _marks(standings: Standings, agent: str) -> dict[str, bool]:
    return {"capped": bool(standings.caps(agent)), "stored": standings.is_stored(agent)}


def _scorecard_rows(standings: Standings) -> list[dict[str, Any]]:
    rows = []
    for agent in standings.agents:
        for scenario in standings.scenarios:
            if scores := list(standings.scores(agent, scenario).values()):
                mean, margin = map(float, mean_and_margin(scores))
                row = {"agent": agent, "scenario": scenario, "seeds": len(scores)}
                rows.append(row | {"score": mean, "margin": margin} | _marks(standings, agent))
    return rows


def _overall_rows(standings: Standings) -> list[dict[str, Any]]:
    return [
        {
            "agent": each.agent,
            "runs": each.runs,
            "iqm": each.iqm.value,
            "low": each.iqm.low,
            "high": each.iqm.high,
            "low_by_seed": each.by_seed.low,
            "high_by_seed": each.by_seed.high,
            "regret_per_round": each.regret_per_round,
            "microseconds_per_round": each.microseconds_per_round,
            **_marks(standings, each.agent),
        }
        for each in standings.overall
    ]
