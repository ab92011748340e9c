"""A study with every default filled in: each scenario stands alone. A run is scenario × agent × seed."""

import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mooc_bandit_env.checks import unknown_name, whole

FIRST_TUNING_SEED = 1_000_000
"""Worlds from this seed up are kept for tuning, so that no agent is scored where it was tuned."""

DATA_KEYS = ("catalog", "world", "students", "outcomes")
_GENERATED = ("courses", "growth", "course_dim")
_WHOLE_WORLD = (*_GENERATED, "catalog", "world", "dataset", "outcomes")
DISPLACES = {
    "catalog": (*_GENERATED, "catalog", "world"),
    "outcomes": (*_GENERATED, "world", "dataset", "outcomes"),
    "world": _WHOLE_WORLD,
    "dataset": _WHOLE_WORLD,
}
"""The arguments that bring real data, each with the inherited ones that cannot stand beside it."""


@dataclass(frozen=True)
class Entry:
    """An agent as a study lists it. ``horizon`` and ``seeds`` are caps on the scenario's.

    ``budget`` says, for the report, what was spent on choosing its settings.
    """

    name: str | type
    label: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    theory: bool = False
    cell_slices: int | None = None
    horizon: int | None = None
    seeds: int | None = None
    budget: str = ""

    def __post_init__(self) -> None:
        _check_text(self, "label", empty=False)
        _check_text(self, "budget")
        _check_switch(self, "theory")
        if "seed" in self.settings:
            raise ValueError(
                "each run seeds its agent; set the study's first_seed in place of the setting 'seed'"
            )
        _check_whole(self, cell_slices=1, horizon=1, seeds=1)

    @property
    def agent(self) -> str:
        """The name as text, also where a class was given."""
        return self.name if isinstance(self.name, str) else self.name.__name__


@dataclass(frozen=True)
class Scenario:
    """One environment and the agents that play it. The benchmark's report sums up each ``group``."""

    name: str = "default"
    question: str = ""
    id: str = "MOOCCourse-v0"
    horizon: int = 10_000
    seeds: int = 5
    delay: int = 0
    cell_slices: int | None = None
    env: Mapping[str, Any] = field(default_factory=dict)
    agents: tuple[Entry, ...] = ()
    group: str = ""

    def __post_init__(self) -> None:
        _check_text(self, "name", "id", empty=False)
        _check_text(self, "question", "group")
        _check_whole(self, horizon=1, seeds=1, delay=0, cell_slices=1)
        if "horizon" in self.env:
            raise ValueError("horizon belongs to the study or a scenario; move it out of [env]")
        _check_distinct("agents have the label", (entry.label for entry in self.agents))


@dataclass(frozen=True)
class Sweep:
    """The values of an argument of the environment, or of a setting if ``name`` is ``AGENT.KEY``."""

    name: str
    values: tuple[Any, ...]
    folder: Path | None = field(default=None, compare=False)
    """Where values that name data files are sought."""

    def __post_init__(self) -> None:
        values = [value.item() if isinstance(value, np.generic) else value for value in self.values]
        values = [os.fspath(value) if isinstance(value, os.PathLike) else value for value in values]
        if not all(
            isinstance(value, str) or (isinstance(value, int | float) and math.isfinite(value))
            for value in values
        ):
            raise ValueError(
                f"the sweep of {self.name} takes finite numbers, words, true or false; got {values!r:.100}"
            )
        if all(type(value) in (int, float) and value % 1 == 0 for value in values):
            values = list(map(int, values))
        if len(set(values)) < max(len(values), 2):
            raise ValueError(
                f"the sweep of {self.name} needs two or more values that differ, got {values!r:.100}"
            )
        object.__setattr__(self, "values", tuple(values))

    @staticmethod
    def shown(value: Any) -> str:
        return str(value).lower() if isinstance(value, bool) else str(value)

    def assignment(self, value: Any) -> str:
        return f"{self.name.rpartition('.')[2]}={self.shown(value)}"


class Point(NamedTuple):
    """The scenario and agent from which a sweep made an entry, and its value; None if it has none."""

    scenario: str
    label: str
    value: Any


@dataclass(frozen=True)
class Study:
    """Scenarios, and what their report is to say. ``folder`` is where the study's file lies."""

    scenarios: tuple[Scenario, ...]
    title: str = "Study"
    description: str = ""
    first_seed: int = 0
    analysis: str = ""
    folder: Path | None = field(default=None, compare=False)
    skip_missing: bool = False
    """Whether to go on without the data sets and the agents' libraries that this machine lacks."""
    sweep: Sweep | None = None
    unswept: "Study | None" = field(default=None, compare=False)
    """Once ``swept`` has applied the sweep: the study before that, which is the one that is stored."""
    points: Mapping[tuple[str, str], Point] = field(default_factory=dict, compare=False)
    """And then by scenario and label, where each stands in the sweep."""

    def __post_init__(self) -> None:
        _check_text(self, "title", "description", "analysis")
        _check_whole(self, first_seed=0)
        _check_switch(self, "skip_missing")
        _check_distinct("scenarios have the name", (scenario.name for scenario in self.scenarios))

    def seeds_of(self, scenario: Scenario, entry: Entry) -> range:
        return range(self.first_seed, self.first_seed + min(scenario.seeds, entry.seeds or scenario.seeds))

    def count_runs(self) -> int:
        return sum(len(self.seeds_of(each, entry)) for each in self.scenarios for entry in each.agents)

    @contextmanager
    def error_context(self, scenario: Scenario, entry: Entry | None = None) -> Iterator[None]:
        """Make a ``ValueError`` say which scenario and agent it is about."""
        places = [f"scenario {scenario.name!r}"] if len(self.scenarios) > 1 else []
        with located(", ".join([*places, f"agent {entry.label!r}"] if entry else places)):
            yield


def matching(scenario: Scenario, word: str) -> list[Entry]:
    """The entry with this label or, failing that, all entries of the agent with this name."""
    return (
        [entry for entry in scenario.agents if entry.label == word]
        or [entry for entry in scenario.agents if entry.label.casefold() == word.casefold()]
        or [entry for entry in scenario.agents if entry.agent.casefold() == word.casefold()]
    )


def labels_of(scenarios: Sequence[Scenario]) -> list[str]:
    return list(dict.fromkeys(entry.label for scenario in scenarios for entry in scenario.agents))


def check_plays(word: str, scenarios: Sequence[Scenario]) -> None:
    if not any(matching(scenario, word) for scenario in scenarios):
        raise unknown_name("agent of this study:", word, labels_of(scenarios))


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put ``place`` before the message of a ``ValueError``."""
    try:
        yield
    except ValueError as error:
        if not place:
            raise
        raise ValueError(f"{place}: {error}") from error


def merge_env(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """``over`` laid on ``base``, tables key by key. Real data displaces a generated catalogue."""
    displaced = {key for source, keys in DISPLACES.items() if over.get(source) is not None for key in keys}
    if "outcomes" in displaced & base.keys() - over.keys():
        displaced.add("students")
    merged = {key: value for key, value in base.items() if key not in displaced}
    for key, value in over.items():
        both_tables = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = {**merged[key], **value} if both_tables else value
    return merged


def map_paths(env: Mapping[str, Any], change: Callable[[Path], Any], folder: Path = Path()) -> dict[str, Any]:
    """Environment settings with ``change`` applied to the path of each data file.

    ``outcomes`` names columns of the students' table, unless such a file is here or in ``folder``.
    """

    def changed(key: str, value: Any) -> Any:
        # Only a catalogue can be several files. A list of outcomes is class labels.
        if key == "catalog" and isinstance(value, list | tuple):
            return [changed(key, item) for item in value]
        if key == "outcomes" and isinstance(value, str) and not _is_path(value, folder):
            return value
        return change(Path(value)) if key in DATA_KEYS and isinstance(value, str | os.PathLike) else value

    return {key: changed(key, value) for key, value in env.items()}


def _is_path(text: str, folder: Path) -> bool:
    with suppress(OSError, RuntimeError):  # A list of columns may be too long for a path, or begin with "~".
        path = Path(text).expanduser()
        return path.is_absolute() or path.exists() or (folder / path).exists()
    return False


def anchored(env: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Environment settings whose data files, if relative, are taken from ``folder``."""
    return map_paths(env, lambda path: str(folder.absolute() / path.expanduser()), folder)


def _check_text(owner: Any, *names: str, empty: bool = True) -> None:
    for name in names:
        value = getattr(owner, name)
        if not isinstance(value, str) or not (empty or value.strip()):
            raise ValueError(f"{name} must be text in quotes{'' if empty else ', not empty'}, got {value!r}")


def _check_switch(owner: Any, name: str) -> None:
    if not isinstance(value := getattr(owner, name), bool):
        raise ValueError(f"{name} must be true or false, got {value!r}")


def _check_whole(owner: Any, **lowest: int) -> None:
    for name, low in lowest.items():
        if (value := getattr(owner, name)) is not None:
            object.__setattr__(owner, name, whole(name, value, low))


def _check_distinct(what: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{count} {what} {name!r}; give each its own")
