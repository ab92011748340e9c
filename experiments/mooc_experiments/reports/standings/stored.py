"""Stored results of the built-in agents, and the rules for when they may join a report.

The file is an archive with a column for each field of a row, and the study and the machine in its header.
Version 2 adds the libraries' versions to the header, and the array "curves": all rows' curves, end to end.
"""

import math
import platform
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mooc_bandit_env.storage import Arrays, read_archive, write_archive
from mooc_experiments.reports.standings.reference import REFERENCES
from mooc_experiments.reports.standings.scores import Row, curve_rounds, same_world
from mooc_experiments.studies import Scenario, Study, study_from_table, study_to_table, to_serializable

_KIND, _VERSION = "table of suite scores", 2
_COLUMNS = {
    **dict.fromkeys(("scenario", "agent"), "S"),
    **dict.fromkeys(("seed", "rounds"), "i"),
    **dict.fromkeys(("regret", "random_regret", "best_reward", "seconds"), "f"),
}
"""The fields of a row, each with NumPy's letter for its kind."""


@dataclass(frozen=True)
class Stored:
    study: Study
    rows: list[Row]
    machine: str = ""
    versions: Mapping[str, str] = field(default_factory=dict)
    """Where the rows come from several machines or versions, each text lists them all."""


def write_stored(path: Path, scores: Stored, versions: Mapping[str, str]) -> None:
    """This machine and ``versions`` are added to those that ``scores`` has for rows played elsewhere."""
    arrays = {name: np.array([getattr(row, name) for row in scores.rows]) for name in _COLUMNS}
    for name in ("scenario", "agent"):
        arrays[name] = np.strings.encode(arrays[name].astype(str))  # A quarter of the size.
    arrays["curves"] = np.array([regret for row in scores.rows for regret in row.curve], np.float32)
    arrays["curve_lengths"] = np.array([len(row.curve) for row in scores.rows], np.uint8)
    header = {
        "study": study_to_table(scores.study),
        "machine": _with_added(scores.machine, f"{platform.system()} on {platform.machine()}", "; "),
        "versions": dict(scores.versions)
        | {name: _with_added(scores.versions.get(name, ""), each, " or ") for name, each in versions.items()},
    }
    write_archive(path, _KIND, _VERSION, header, arrays)


def _with_added(listed: str, item: str, separator: str) -> str:
    return separator.join(filter(None, dict.fromkeys([*listed.split(separator), item])))


def read_stored(path: Path) -> Stored:
    header, arrays = read_archive(path, _KIND, _VERSION)
    try:
        if not isinstance(header.get("study"), dict) or not isinstance(header.get("machine"), str):
            raise ValueError("its header lacks the study or the machine")
        study, rows = study_from_table(header["study"]), _rows(arrays)
        _check_rows(study, rows)
        if header["format_version"] > 1:
            rows = _with_curves(rows, arrays)
        versions = {name: str(version) for name, version in dict(header.get("versions", {})).items()}
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {error}; make it again") from error
    return Stored(study, rows, header["machine"], versions)


def _rows(arrays: Arrays) -> list[Row]:
    columns = []
    for name, kind in _COLUMNS.items():
        column = arrays.get(name)
        if column is None or column.ndim != 1 or len(column) != len(arrays["scenario"]):
            raise ValueError(f"its column {name!r} is missing, or is not as long as the others")
        if len(column) and column.dtype.kind != kind:
            raise ValueError(f"its column {name!r} has the type {column.dtype}")
        columns.append([cell.decode() if kind == "S" else cell for cell in column.tolist()])
    return [replace(Row(*values), stored=True) for values in zip(*columns, strict=True)]


def _with_curves(rows: Sequence[Row], arrays: Arrays) -> list[Row]:
    points, lengths = (arrays.get(name, np.empty(())) for name in ("curves", "curve_lengths"))
    if lengths.shape != (len(rows),) or lengths.dtype != np.uint8 or points.dtype != np.float32:
        raise ValueError("its curves are missing, or are of the wrong type")
    if points.shape != (lengths.sum(),) or not np.isfinite(points).all():
        raise ValueError("its curves are cut, or are not finite")
    found = []
    for row, curve in zip(rows, np.split(points, lengths.cumsum(dtype=int))[:-1], strict=True):
        if len(curve) and (len(curve), curve[-1]) != (len(curve_rounds(row.rounds)), np.float32(row.regret)):
            raise ValueError(f"the curve of {row.agent!r} in {row.scenario!r} does not fit its totals")
        found.append(replace(row, curve=tuple(curve.tolist())))
    return found


def _check_rows(study: Study, rows: Sequence[Row]) -> None:
    horizons = {
        (scenario.name, label): scenario.horizon
        for scenario in study.scenarios
        for label in (*REFERENCES, *(entry.label for entry in scenario.agents))
    }
    if len({(row.scenario, row.agent, row.seed) for row in rows}) < len(rows):
        raise ValueError("it holds a run twice")
    for row in rows:
        if row.seed < 0 or not 1 <= row.rounds <= horizons.get((row.scenario, row.agent), 0):
            raise ValueError(f"its study has no run like that of {row.agent!r} in {row.scenario!r}")
        # Rewards lie in [0, 1]. The slack is for rounding.
        totals_fit = all(
            abs(total) <= row.rounds + 1 for total in (row.regret, row.random_regret, row.best_reward)
        )
        if not (totals_fit and row.random_regret > 0 and 0 <= row.seconds < math.inf):
            raise ValueError(f"the totals of {row.agent!r} in {row.scenario!r} are impossible")


def join_stored(study: Study, own: Sequence[Row], stored: Stored) -> tuple[Study, list[Row], list[str]]:
    """The study with the stored agents that it lacks, their rows that match it, and what was left out."""
    in_study = {entry.label.casefold() for scenario in study.scenarios for entry in scenario.agents}
    others = [row for row in stored.rows if row.agent.casefold() not in in_study]
    if all(row.agent in REFERENCES for row in others):  # Whoever plays every agent gets a fresh reference.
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


def same_scenarios(ours: Study, theirs: Study) -> set[str]:
    """The names under which both studies have the same environment, horizon and delay."""
    named = {scenario.name: scenario for scenario in theirs.scenarios}
    return {
        each.name for each in ours.scenarios if each.name in named and not _difference(each, named[each.name])
    }


def _difference(ours: Scenario, theirs: Scenario) -> str:
    pairs = {
        "environment": (theirs.id.removeprefix("mooc_bandit_env:"), ours.id.removeprefix("mooc_bandit_env:")),
        "environment's arguments": (to_serializable(theirs.env), to_serializable(ours.env)),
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
    met = {(row.scenario, row.seed, row.rounds): row for row in own}
    pairs = [(row, met.get((row.scenario, row.seed, row.rounds), row)) for row in stored]
    if not all(same_world(then.best_reward, now.best_reward) for then, now in pairs):
        return "the oracle earns something else now, so the world has changed since"
    if not all(same_world(then.random_regret, now.random_regret) for then, now in pairs):
        return "Random earns something else now, so the world has changed since"
    return ""


def _note(reason: str, names: Sequence[str], scenarios: int) -> str:
    where = "every scenario" if len(names) == scenarios > 1 else ", ".join(names)
    if not reason:
        return f"Stored results of seeds that this study does not play were left out of {where}."
    return f"Stored results were left out of {where}: {reason}. To compare, play them too, with --add-agents."
