"""Studies from TOML files, and from the tables that such a file holds."""

import json
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from mooc_bandit_env.checks import unknown_name, whole
from mooc_experiments.studies.model import Entry, Scenario, Study, anchored, located, merge_env
from mooc_experiments.studies.sweeps import read_sweep

VERSION = 1
STUDY_KEYS = ("title", "description", "first_seed", "analysis", "skip_missing")
OWN_KEYS = ("name", "question", "group")
INHERITED_KEYS = ("id", "horizon", "seeds", "delay", "cell_slices")

_FOLDER = Path(__file__).parents[1] / "studies"
_LARGEST_FILE = 2**20
_HINTS = {
    r"\\": "write paths with / or in 'single quotes'",
    "[“”‘’]": 'use straight quotes (")',
    "^ *(```|~~~)": "keep only the lines between such marks",
    r"[\xa0\u2000-\u200b\u202f\u3000\ufeff]": "it holds an invisible character, so type it again",
    r"[\0\r\x1a]": "save the file as UTF-8, with the line ends of Windows or Unix",
}
"""What to do about a line that TOML refuses, by a pattern that the line may hold."""


def built_in_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def load_study(source: str | os.PathLike[str]) -> Study:
    """A built-in study by its name, or the study in a file."""
    built_in = built_in_studies()
    path = built_in.get(source.casefold(), Path(source)) if isinstance(source, str) else Path(source)
    path = path.expanduser()
    if not path.exists() or path.is_dir():
        nearby = [str(file) for file in sorted(path.parent.glob("*.toml")) if file.name != "pyproject.toml"]
        raise unknown_name("study", str(source), [*built_in, *nearby])
    with located(str(source)):
        return study_from_table({"title": path.stem, **_parse(_text_of(path))}, path.absolute().parent)


def _text_of(path: Path) -> str:
    with path.open("rb") as file:
        data = file.read(_LARGEST_FILE + 1)
    if len(data) > _LARGEST_FILE:
        raise ValueError("a study file is at most 1 MiB; a table of courses goes after --catalog")
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not UTF-8; save the file as UTF-8") from None


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"\(at line (\d+)", str(error))  # Or else it is at the end.
        line = text.split("\n")[int(place[1]) - 1 if place else -1].removesuffix("\r")
        hints = "; ".join(hint for pattern, hint in _HINTS.items() if re.search(pattern, line))
        advice = hints or 'text goes in "quotes", and numbers look like 200_000 or 0.5'
        raise ValueError(f"not valid TOML: {error}, in {line[:80]!r}; {advice}") from None


def study_from_table(table: Mapping[str, Any], folder: Path | None = None) -> Study:
    """Check the shape of a study. Whether its agents and settings exist is seen when it is run."""
    version = whole("version", table.get("version", VERSION), 1)
    if version > VERSION:
        raise ValueError(
            f"the study has version {version} and this release reads up to {VERSION}; upgrade it"
        )
    _check_keys(table, ["version", *STUDY_KEYS, *INHERITED_KEYS, "env", "agents", "scenarios", "sweep"])
    shared = _scenario(Scenario(), table, folder)
    scenarios = []
    for own in _list(table.get("scenarios", []), "scenarios"):
        if not isinstance(own, Mapping) or "name" not in own:
            raise ValueError('each scenario is a [[scenarios]] table with a name = "..."')
        with located(f"scenario {own['name']!r}"):
            _check_keys(own, [*OWN_KEYS, *INHERITED_KEYS, "env", "agents", "settings"])
            scenarios.append(_scenario(shared, own, folder))
    sweep = read_sweep(table["sweep"], folder) if "sweep" in table else None
    return Study(tuple(scenarios or [shared]), folder=folder, sweep=sweep, **_picked(table, STUDY_KEYS))


def _scenario(base: Scenario, table: Mapping[str, Any], folder: Path | None) -> Scenario:
    env = _table(table.get("env", {}), "env")
    agents = tuple(map(read_entry, _list(table["agents"], "agents"))) if "agents" in table else base.agents
    settings = _table(table.get("settings", {}), "settings")
    _check_keys(settings, [entry.label for entry in agents], "label under settings:")
    return replace(
        base,
        env=merge_env(base.env, anchored(env, folder) if folder else env),
        agents=tuple(with_settings(entry, settings.get(entry.label, {})) for entry in agents),
        **_picked(table, [*OWN_KEYS, *INHERITED_KEYS]),
    )


def with_settings(entry: Entry, settings: Any) -> Entry:
    """``entry`` with ``settings`` laid over its own."""
    own = _table(settings, f"the settings of {entry.label!r}")
    return replace(entry, settings={**entry.settings, **own})


def read_entry(given: Any) -> Entry:
    """An item of ``agents``: a name, a class, or a table with a name."""
    table = given if isinstance(given, Mapping) else {"name": given}
    name = table.get("name")
    with located(f"agent {table.get('label', name)!r}" if name else "agents"):
        valid = [field.name for field in fields(Entry)]
        try:
            _check_keys(table, valid)
        except ValueError as error:
            raise ValueError(f"{error}; the agent's own settings go in settings = {{ ... }}") from None
        if not isinstance(name, str | type) or not name:
            raise ValueError('each agent needs a name, such as "rht" or "my_module:MyAgent" (or a class)')
        _table(table.get("settings", {}), "settings")
        name = name.strip() if isinstance(name, str) else name
        return Entry(**{"label": name if isinstance(name, str) else name.__name__, **table, "name": name})


def _check_keys(table: Mapping[str, Any], valid: list[str], kind: str = "key") -> None:
    for key in table:
        if key not in valid:
            raise unknown_name(kind, key, valid)


def _picked(table: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: table[key] for key in keys if key in table}


def _table(value: Any, name: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise ValueError(f"{name} must be a table of key = value, got {value!r}")
    return value


def _list(value: Any, name: str) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise ValueError(f"{name} must be a list in [brackets], or [[{name}]] tables, got {value!r}")
    return list(value)
