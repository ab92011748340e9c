"""A study back to TOML. What all scenarios share is written once."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from mooc_bandit_env.storage import atomic_file
from mooc_experiments.studies.model import DISPLACES, Entry, Scenario, Study, anchored, map_paths
from mooc_experiments.studies.reading import INHERITED_KEYS, OWN_KEYS, STUDY_KEYS, VERSION
from mooc_experiments.studies.user_values import fingerprint

_MOST_LISTED = 2048
"""Enough for a weight, or a name, for each feature of a catalogue."""


def write_study(study: Study, path: str | os.PathLike[str], comment: str = "") -> None:
    """Write a file that ``load_study`` reads as ``study``, with data files given relative to it."""
    folder, study = Path(path).parent.resolve(), study.unswept or study
    moved = [
        replace(each, env=map_paths(each.env, lambda file: _from(folder, file))) for each in study.scenarios
    ]
    if sweep := study.sweep:
        files = (anchored({sweep.name: value}, sweep.folder or Path()) for value in sweep.values)
        values = tuple(map_paths(each, lambda file: _from(folder, file))[sweep.name] for each in files)
        study = replace(study, sweep=replace(sweep, values=values))
    heading = "".join(f"# {line}\n" for line in comment.splitlines())
    with atomic_file(path) as file:
        file.write((heading + tomlkit.dumps(study_to_table(replace(study, scenarios=tuple(moved))))).encode())


def _from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file.parent.resolve() / file.name, folder)).as_posix()
    except ValueError:  # On Windows, another drive.
        return file.as_posix()


def to_serializable(value: Any) -> Any:
    """``value`` as JSON and TOML can hold it. Code and tables of data are only named."""
    if isinstance(value, list | tuple | np.ndarray) and _count(value) > _MOST_LISTED:
        return _named(value)
    if isinstance(value, np.generic | np.ndarray):
        return to_serializable(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): to_serializable(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [to_serializable(item) for item in value]
    if isinstance(value, os.PathLike):
        return str(value)
    if isinstance(value, bool | int | float | str):
        return value
    return _named(value)


def _count(value: Any) -> int:
    if isinstance(value, list | tuple):
        return len(value) if len(value) > _MOST_LISTED else sum(map(_count, value))
    return value.size if isinstance(value, np.ndarray) else 1


def _named(value: Any) -> str:
    name = getattr(value, "__name__", type(value).__name__)
    shape = (len(value),) if isinstance(value, list | tuple) else getattr(value, "shape", None)
    if isinstance(shape, tuple):  # With a digest, so that two tables of one size are not taken for one.
        name += f" of {' × '.join(f'{size:,}' for size in shape)}, {fingerprint(value)[:8]}"
    return f"<from Python: {name}>"


def study_to_table(study: Study) -> dict[str, Any]:
    """The inverse of ``study_from_table``."""
    study = study.unswept or study
    tables = [_scenario_table(scenario) for scenario in study.scenarios]
    own = {key: getattr(study, key) for key in STUDY_KEYS} | {"skip_missing": study.skip_missing or None}
    top = {"version": VERSION, **_without_empty(own)}
    top |= _shared([{key: table[key] for key in INHERITED_KEYS if key in table} for table in tables])
    env = _shared([table["env"] for table in tables])
    if any(key in table["env"] and key not in env for table in tables for key in DISPLACES):
        env = {}  # A scenario's own data file would displace some of the shared settings.
    agents = _shared_agents(study.scenarios)
    for scenario, table in zip(study.scenarios, tables, strict=True):
        table["env"] = _rest(table["env"], env)
        if agents:
            del table["agents"]
            pairs = zip(scenario.agents, agents, strict=True)
            table["settings"] = _without_empty(
                {own.label: _rest(to_serializable(own.settings), common.settings) for own, common in pairs}
            )
    scenarios = [_without_empty(_rest(table, top)) for table in tables]
    top |= {"sweep": study.sweep and {study.sweep.name: list(study.sweep.values)}}
    top |= {"env": env, "agents": _agent_tables(agents)}
    return _without_empty(top | {"scenarios": [] if scenarios == [{"name": Scenario.name}] else scenarios})


def _scenario_table(scenario: Scenario) -> dict[str, Any]:
    table = {key: getattr(scenario, key) for key in (*OWN_KEYS, *INHERITED_KEYS)}
    return _without_empty(table) | {
        "env": to_serializable(scenario.env),
        "agents": _agent_tables(scenario.agents),
    }


def _shared_agents(scenarios: Sequence[Scenario]) -> list[Entry]:
    """The agents with their common settings, if the scenarios' lists differ in nothing else."""
    bare = [[replace(entry, settings={}) for entry in scenario.agents] for scenario in scenarios]
    if any(entries != bare[0] for entries in bare):
        return []
    columns = zip(*(scenario.agents for scenario in scenarios), strict=True)
    return [
        replace(same[0], settings=_shared([to_serializable(entry.settings) for entry in same]))
        for same in columns
    ]


def _agent_tables(entries: Sequence[Entry]) -> list[Any]:
    tables = []
    for entry in entries:
        table = {field.name: getattr(entry, field.name) for field in fields(entry)}
        table |= {"name": entry.agent, "label": "" if entry.label == entry.agent else entry.label}
        tables.append(_without_empty(to_serializable(table | {"theory": entry.theory or None})))
    return [table["name"] for table in tables] if all(len(table) == 1 for table in tables) else tables


def _shared(tables: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    return {
        key: value for key, value in tables[0].items() if all(other.get(key) == value for other in tables)
    }


def _rest(table: Mapping[str, Any], shared: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in shared}


def _without_empty(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value not in (None, "", {}, [])}
