"""The standings as CSV files."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import polars as pl

from mooc_experiments.reports.intervals import mean_and_margin
from mooc_experiments.reports.spreadsheet import write_csv
from mooc_experiments.reports.standings.ranking import Standings

Rows = list[dict[str, Any]]


def write_files(standings: Standings, out_dir: Path) -> None:
    """A file with no rows is removed, so that none is left over from an earlier study in the folder."""
    files = {
        "scores.csv": [
            {name: value for name, value in vars(row).items() if name != "curve"}
            | {"score": row.score, "mean_reward": row.mean_reward, "title": standings.styles[row.agent].title}
            for row in standings.rows
        ],
        "standings.csv": _standings_rows(standings),
        "scorecard.csv": _scorecard_rows(standings),
        "iqm.csv": _iqm_rows(standings),
        "groups.csv": [
            {"agent": agent, "group": group, "score": mean.value, "low": mean.low, "high": mean.high}
            | _marks(standings, agent)
            for agent in standings.agents
            for group in standings.groups
            if (mean := standings.mean(agent, group))
        ],
        "pairs.csv": [
            {"agent": first, "against": second, "lead": lead.value, "low": lead.low, "high": lead.high}
            | {"told_apart": lead.excludes_zero}
            for (first, second), lead in standings.leads.items()
        ],
        "improvement.csv": [
            {"agent": first, "against": second, "probability": value, "low": low, "high": high}
            for (first, second), (value, low, high) in standings.improvements.items()
        ],
        "mistakes.csv": [
            {"agent": agent, "scenario": scenario, "rounds": rounds, "mistakes": mistakes}
            for scenario, rounds in standings.label_worlds.items()
            for agent in standings.contestants
            if (mistakes := standings.mistakes(agent, scenario)) is not None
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


def _standings_rows(standings: Standings) -> Rows:
    return [
        {"agent": each.agent, "worlds": len(standings.scenarios)}
        | dict(zip(("score", "low", "high"), each.mean, strict=True))
        | dict(zip(("worst_shortfall", "worst_world"), standings.worst_shortfall(each.agent), strict=True))
        | _marks(standings, each.agent)
        for each in standings.overall
        if each.agent in standings.ranks
    ]


def _scorecard_rows(standings: Standings) -> Rows:
    rows = []
    for agent in standings.agents:
        for scenario in standings.scenarios:
            if scores := list(standings.scores(agent, scenario).values()):
                mean, margin = map(float, mean_and_margin(scores))
                row = {"agent": agent, "scenario": scenario, "seeds": len(scores)}
                rows.append(row | {"score": mean, "margin": margin} | _marks(standings, agent))
    return rows


def _iqm_rows(standings: Standings) -> Rows:
    return [
        {"agent": each.agent, "runs": each.runs}
        | dict(zip(("iqm", "low", "high"), each.iqm, strict=True))
        | {"regret_per_round": each.regret_per_round, "microseconds_per_round": each.microseconds_per_round}
        | _marks(standings, each.agent)
        for each in standings.overall
    ]
