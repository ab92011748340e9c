"""The tables and sentences that sum up a study, for the page and for the terminal."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.checks import counted
from mooc_bandit_env.data import DATASETS
from mooc_experiments.reports.figures.styles import BUILT_IN_STYLES, titles_of
from mooc_experiments.reports.intervals import with_margin
from mooc_experiments.reports.parts import ReportTable
from mooc_experiments.running import Results, RunResult
from mooc_experiments.studies import FIRST_TUNING_SEED, Scenario, byte_size, to_serializable

_COLUMNS = (
    *("Agent", "Seeds", "Rounds", "Regret", "Above the lowest", "Per round"),
    *("Accuracy %", "Nodes", "Memory", "CPU s"),
)
_PAGE_ONLY = ("Above the lowest", "Per round", "Nodes")
_REWARDS = {
    "simulated": "The students and rewards are simulated.",
    "fitted": "The rewards come from a model fitted to a log, so results are only as good as that model.",
    "observed": "The rewards come from a complete table of outcomes, so regret is exact.",
    "custom": "The rewards come from the user's own function.",
}
ENROLMENTS = (
    "In {}, a course pays if the learner took it: this measures how well enrolment is predicted, not the "
    "effect of recommending."
)
_PARTS = {
    "scoring": "A fifth of the students are held out for tuning, and never arrive.",
    "tuning": "Only the students held out for tuning arrive: scores on them flatter the agents tuned there.",
}


def score_table(
    results: Results, scenario: Scenario, *, caption: str = "", brief: bool = False
) -> ReportTable:
    """A row for each agent with a finished run: means over its seeds. ``brief`` fits 80 columns."""
    by_label = {label: results.runs(label, scenario.name) for label in results.labels(scenario.name)}
    whole = [runs for runs in by_label.values() if next(iter(runs.values())).horizon == scenario.horizon]
    best = min(whole, key=lambda runs: float(_finals(runs, "regret").mean()), default={})
    columns = [column for column in _COLUMNS if not (brief and column in _PAGE_ONLY)]
    titles = titles_of(results.study)
    rows = [{"Agent": titles[label], **_scores(runs, best)} for label, runs in by_label.items()]
    own = [titles[entry.label] for entry in scenario.agents if entry.agent.casefold() not in BUILT_IN_STYLES]
    return ReportTable(columns, [[row[column] for column in columns] for row in rows], caption, 1, own)


def _finals(runs: Mapping[int, RunResult], curve: str) -> NDArray[np.float64]:
    return np.array([run.final(curve) for run in runs.values()])


def _scores(runs: Mapping[int, RunResult], best: Mapping[int, RunResult]) -> dict[str, str]:
    horizon = next(iter(runs.values())).horizon
    form = ",.0f" if horizon >= 1000 else ".2f"
    paired = [seed for seed in runs if seed in best and best[seed].horizon == horizon]
    excess = [runs[seed].final("regret") - best[seed].final("regret") for seed in paired]
    nodes, memory = _finals(runs, "nodes").mean(), _finals(runs, "bytes").mean()
    return {
        "Seeds": f"{len(runs):,}",
        "Rounds": f"{horizon:,}",
        "Regret": with_margin(_finals(runs, "regret"), form),
        "Above the lowest": with_margin(excess, form) if excess and runs is not best else "–",
        "Per round": with_margin(_finals(runs, "regret") / horizon, ".3f"),
        "Accuracy %": with_margin(100 * _finals(runs, "reward") / horizon, ".1f"),
        "Nodes": "–" if np.isnan(nodes) else f"{nodes:,.0f}",
        "Memory": "–" if np.isnan(memory) else byte_size(float(memory)),
        "CPU s": f"{_finals(runs, 'seconds').mean():,.2f}",
    }


def settings_tables(results: Results, scenario: Scenario) -> list[ReportTable]:
    """The environment's arguments, what each agent really used, and how data files were read."""
    rows, titles = [[scenario.id, assignments(scenario.env)]], titles_of(results.study)
    for entry in scenario.agents:
        runs = list(results.runs(entry.label, scenario.name).values())
        origin = "the proof's constants: " if entry.theory else ""
        rows.append([titles[entry.label], origin + assignments(runs[0].settings if runs else entry.settings)])
    tables = [ReportTable(["Of", "Settings"], rows, "Settings", text_columns=2)]
    if notes := results.environments[scenario.name]["notes"]:
        tables.append(ReportTable(["Note"], [[note] for note in notes], "How the data was read"))
    return tables


def assignments(settings: Mapping[str, Any]) -> str:
    shown = {
        key: f"{value:.6g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
        for key, value in to_serializable(settings).items()
    }
    return ", ".join(f"{key} = {value}" for key, value in shown.items()) or "defaults"


def description(results: Results, scenario: Scenario) -> str:
    """What was played, and what in it is simulated."""
    facts = results.environments[scenario.name]
    sentences = [
        f"{counted(scenario.horizon, 'round')} on {_catalogue(results, scenario, facts['real_catalog'])}.",
        _REWARDS.get(facts["rewards_are"], ""),
    ]
    if plays_enrolments(scenario):
        sentences.append(ENROLMENTS.format("this world"))
    if scenario.delay:
        sentences.append(f"Each reward reaches the agent {counted(scenario.delay, 'round')} late.")
    if part := _PARTS.get(str(scenario.env.get("part"))):
        sentences.append(part)
    if "world_seed" in scenario.env or facts["rewards_are"] == "observed":
        sentences.append("All seeds share one world, so the intervals say nothing of other worlds.")
    if results.study.first_seed + scenario.seeds > FIRST_TUNING_SEED:
        sentences.append("These seeds are kept for tuning: scores on them flatter the agents tuned there.")
    for entry in scenario.agents:
        if entry.horizon and entry.horizon < scenario.horizon:
            title = titles_of(results.study)[entry.label]
            sentences.append(f"{title} stops after {counted(entry.horizon, 'round')}.")
    if any(entry.agent.casefold() == "acr" for entry in scenario.agents):
        sentences.append("ACR is reconstructed from its published description.")
    return " ".join(filter(None, sentences))


def plays_enrolments(scenario: Scenario) -> bool:
    source = DATASETS.get(str(scenario.env.get("dataset")))
    return source is not None and source.of_enrolments


def _catalogue(results: Results, scenario: Scenario, real: bool) -> str:
    kind = "a real catalogue" if real else "a generated catalogue"
    if results.environments[scenario.name]["rewards_are"] == "observed":
        kind = "a table"
    curves = [results.curve("courses", label, scenario.name)[1][0] for label in results.labels(scenario.name)]
    if not curves:
        return kind
    first, last = int(curves[0][0]), int(max(curve[-1] for curve in curves))
    return (
        f"{kind} of {counted(last, 'course')}"
        if first == last
        else f"{kind} that grows from {first:,} to {last:,} courses"
    )


def describe_missing_runs(results: Results) -> list[str]:
    """A sentence for each way in which runs lack a result; empty for a whole study."""
    endings = {
        "failed": f"failed; the tracebacks are in {results.folder / 'failures'}",
        "damaged": "could not be read from a damaged file; run the study again to replace just that",
        "missing": "not played yet; run the study again to go on",
    }
    total = len(results.failures) + len(results.summary)
    counts = {status: int((results.failures["status"] == status).sum()) for status in endings}
    return [
        f"{count:,} of {counted(total, 'run')} {endings[status]}" for status, count in counts.items() if count
    ]
