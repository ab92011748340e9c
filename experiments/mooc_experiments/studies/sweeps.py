"""A sweep: one study, played for each of several values of an argument or of an agent's setting."""

import inspect
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mooc_bandit_env.checks import unknown_name
from mooc_experiments.studies.model import (
    Entry,
    Point,
    Scenario,
    Study,
    Sweep,
    anchored,
    check_plays,
    located,
    matching,
    merge_env,
)

_OF_A_SCENARIO = ("horizon", "delay")


def read_sweep(table: Any, folder: Path | None) -> Sweep:
    """From a table with one key, such as ``{"rht.k2": [0.001, 0.01]}``. Files are sought in ``folder``."""
    names = []
    while isinstance(table, Mapping) and len(table) == 1:  # TOML reads rht.k2 as a table in a table.
        ((name, table),) = table.items()
        names.append(str(name).strip())
    if not names or isinstance(table, Mapping | str) or not hasattr(table, "__iter__"):
        raise ValueError(
            'a sweep has one name and a list of its values, as in sweep = { "rht.k2" = [0.001, 0.01] }'
        )
    return Sweep(".".join(names), tuple(table), folder)


def swept(study: Study) -> Study:
    """``study`` as it is played: a scenario for each value of an argument, or an agent for each setting."""
    if not (sweep := study.sweep):
        return study
    scenarios, points = [], dict[tuple[str, str], Point]()
    with located(f"the sweep of {sweep.name}"):
        for scenario, own in (_by_agent if "." in sweep.name else _by_scenario)(study, sweep):
            scenarios.append(scenario)
            points |= {
                (scenario.name, entry.label): point for entry, point in zip(scenario.agents, own, strict=True)
            }
        return replace(study, scenarios=tuple(scenarios), points=points, unswept=study)


def _by_scenario(study: Study, sweep: Sweep) -> Iterator[tuple[Scenario, list[Point]]]:
    from mooc_bandit_env import MOOCCourseEnv

    arguments = inspect.signature(MOOCCourseEnv).parameters.values()
    names = [*(each.name for each in arguments if each.kind is each.KEYWORD_ONLY), "delay"]
    if sweep.name not in names:
        error = unknown_name("argument of the environment", sweep.name, names)
        raise ValueError(f"{error}; name an agent's setting with its agent, as in rht.k2")
    for scenario in study.scenarios:
        for value in sweep.values:
            name = f"{scenario.name}, " * (len(study.scenarios) > 1) + sweep.assignment(value)
            points = [Point(scenario.name, entry.label, value) for entry in scenario.agents]
            yield replace(_with_value(scenario, sweep, value), name=name), points


def _with_value(scenario: Scenario, sweep: Sweep, value: Any) -> Scenario:
    if sweep.name in _OF_A_SCENARIO:
        return replace(scenario, **{sweep.name: value})
    env = merge_env(scenario.env, anchored({sweep.name: value}, sweep.folder or Path()))
    if sweep.name == "course_dim" and env.get("catalog") is None:
        # By default each feature weighs half of the one before, so that all after the first few are idle.
        env.setdefault("weights", "equal")
    return replace(scenario, env=env)


def _by_agent(study: Study, sweep: Sweep) -> Iterator[tuple[Scenario, list[Point]]]:
    word, _, key = sweep.name.rpartition(".")
    check_plays(word, study.scenarios)
    for scenario in study.scenarios:
        entries: list[Entry] = []
        points = []
        for entry in scenario.agents:
            for value in sweep.values if entry in matching(scenario, word) else [None]:
                label, settings = f"{entry.label} {sweep.assignment(value)}", {**entry.settings, key: value}
                entries.append(entry if value is None else replace(entry, label=label, settings=settings))
                points.append(Point(scenario.name, entry.label, value))
        yield replace(scenario, agents=tuple(entries)), points
