"""Stored results of the built-in agents, and the rules for when they may join a report.

Format 1 is an archive with a column for each field of a row, and the study and the machine in its header.
"""

import platform
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from mooc_bandit_env.storage import read_archive, write_archive
from mooc_experiments.reports.analyses.suite.scores import Row, same_world
from mooc_experiments.studies import Scenario, Study, study_from_table, study_to_table

FILE_NAME = "stored_scores.npz"
SHIPPED = Path(__file__).with_name(FILE_NAME)
_KIND, _VERSION = "table of suite scores", 1
_COLUMNS = [field.name for field in fields(Row) if field.name != "stored"]


@dataclass(frozen=True)
class Stored:
    study: Study
    rows: list[Row]
    machine: str


def write_stored(path: Path, study: Study, rows: Sequence[Row]) -> None:
    arrays = {name: np.array([getattr(row, name) for row in rows]) for name in _COLUMNS}
    for name in ("scenario", "agent"):
        arrays[name] = np.strings.encode(arrays[name].astype(str))  # A quarter of the size.
    header = {"study": study_to_table(study), "machine": f"{platform.system()} on {platform.machine()}"}
    write_archive(path, _KIND, _VERSION, header, arrays)


def read_stored(path: Path) -> Stored:
    header, arrays = read_archive(path, _KIND, _VERSION)
    try:
        for name in ("scenario", "agent"):
            arrays[name] = np.strings.decode(arrays[name])
        columns = [arrays[name].tolist() for name in _COLUMNS]
        rows = [replace(Row(*values), stored=True) for values in zip(*columns, strict=True)]
        return Stored(study_from_table(header["study"]), rows, header["machine"])
    except KeyError as error:
        raise ValueError(f"{path} is damaged: it lacks {error}; make it again") from error


def join_stored(study: Study, own: Sequence[Row], stored: Stored) -> tuple[Study, list[Row], list[str]]:
    """The study with the stored agents that it lacks, their rows that match it, and what was left out."""
    in_study = {entry.label.casefold() for scenario in study.scenarios for entry in scenario.agents}
    others = [row for row in stored.rows if row.agent.casefold() not in in_study]
    if not others:
        return study, [], []
    theirs = {scenario.name: scenario for scenario in stored.study.scenarios}
    scenarios, rows, left_out = [], [], defaultdict(list)
    for scenario in study.scenarios:
        seeds = range(study.first_seed, study.first_seed + scenario.seeds)
        offered = [row for row in others if row.scenario == scenario.name]
        kept = [row for row in offered if row.seed in seeds]
        reason = _difference(scenario, theirs[scenario.name]) if offered else "none are stored for it"
        reason = reason or _other_worlds(own, kept) or ("" if kept else "they are of other seeds")
        if reason:
            left_out[reason].append(scenario.name)
            scenarios.append(scenario)
            continue
        if len(kept) < len(offered):
            left_out[""].append(scenario.name)
        labels = {row.agent for row in kept}
        joining = tuple(entry for entry in theirs[scenario.name].agents if entry.label in labels)
        scenarios.append(replace(scenario, agents=scenario.agents + joining))
        rows += kept
    notes = [_note(reason, names, len(scenarios)) for reason, names in left_out.items()]
    return replace(study, scenarios=tuple(scenarios)), rows, notes


def _difference(ours: Scenario, theirs: Scenario) -> str:
    pairs = {
        "environment": (theirs.id.removeprefix("mooc_bandit_env:"), ours.id.removeprefix("mooc_bandit_env:")),
        "environment's arguments": (dict(theirs.env), dict(ours.env)),
        "horizon": (theirs.horizon, ours.horizon),
        "delay": (theirs.delay, ours.delay),
    }
    found = [
        f"the {name} {_shown(then)} and this study has {_shown(now)}"
        for name, (then, now) in pairs.items()
        if then != now
    ]
    return f"they have {'; '.join(found)}" if found else ""


def _shown(value: object) -> str:
    return f"{value:,}" if isinstance(value, int) else str(value)


def _other_worlds(own: Sequence[Row], stored: Sequence[Row]) -> str:
    """Equal settings are not enough if the environment's code, or a data file, has changed."""
    met = {(row.scenario, row.seed, row.rounds): row.best_reward for row in own}
    agree = (
        same_world(row.best_reward, met.get((row.scenario, row.seed, row.rounds), row.best_reward))
        for row in stored
    )
    return "" if all(agree) else "the oracle earns something else now, so the world has changed since"


def _note(reason: str, names: Sequence[str], scenarios: int) -> str:
    where = "every scenario" if len(names) == scenarios > 1 else ", ".join(names)
    if not reason:
        return f"Stored results of seeds that this study does not play were left out of {where}."
    return f"Stored results were left out of {where}: {reason}. To compare, play them too, with --add-agents."
