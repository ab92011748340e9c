"""The changes that options of the command line, or arguments of ``run``, make to a study."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mooc_agents.registry import BUILT_IN
from mooc_bandit_env.checks import unknown_name
from mooc_experiments.studies.agent_code import unknown_agent
from mooc_experiments.studies.model import (
    Entry,
    Scenario,
    Study,
    anchored,
    check_plays,
    labels_of,
    matching,
    merge_env,
)
from mooc_experiments.studies.reading import read_entry, with_settings
from mooc_experiments.studies.sweeps import read_sweep
from mooc_experiments.studies.writing import to_serializable

Agents = str | type | Sequence[str | type | Mapping[str, Any]]


def changed(
    study: Study,
    *,
    agents: Agents | None = None,
    add_agents: Agents | None = None,
    scenarios: str | Sequence[str] | None = None,
    env: Mapping[str, Any] | None = None,
    settings: Mapping[str, Mapping[str, Any]] | None = None,
    horizon: float | None = None,
    seeds: int | None = None,
    delay: int | None = None,
    id: str | None = None,
    sweep: Mapping[str, Any] | None = None,
) -> Study:
    """``study`` with what is given changed in every scenario. Names may be joined by commas."""
    env = anchored(env or {}, Path.cwd())
    in_env = env.pop("horizon", None)
    scalars = {"horizon": in_env if horizon is None else horizon, "seeds": seeds, "delay": delay, "id": id}
    given: dict[str, Any] = {key: value for key, value in scalars.items() if value is not None}
    kept = study.scenarios if scenarios is None else _pick_scenarios(study.scenarios, scenarios)
    kept = tuple(replace(scenario, env=merge_env(scenario.env, env), **given) for scenario in kept)
    if agents is not None:
        kept = _pick_agents(kept, agents, keep_others=False)
    if add_agents is not None:
        kept = _pick_agents(kept, add_agents, keep_others=True)
    for label, own in (settings or {}).items():
        kept = _set(kept, label, own)
    return replace(
        study, scenarios=kept, sweep=study.sweep if sweep is None else read_sweep(sweep, Path.cwd())
    )


def without_settings(study: Study, labels: Collection[str]) -> Study:
    """``study`` without the settings and budgets of the agents with these labels. No label means all."""

    def bare(entry: Entry) -> Entry:
        return replace(entry, settings={}, budget="") if entry.label in labels or not labels else entry

    return replace(
        study,
        scenarios=tuple(replace(each, agents=tuple(map(bare, each.agents))) for each in study.scenarios),
    )


def noting_changes(original: Study, study: Study) -> Study:
    """``study``, with a warning in its description if that may no longer be true of it."""
    before = {scenario.name: scenario for scenario in original.scenarios}
    keys = [
        key
        for key in ("id", "env", "horizon", "seeds", "delay", "agents")
        if any(_differ(getattr(each, key), getattr(before[each.name], key)) for each in study.scenarios)
    ]
    keys += ["sweep"] * (study.sweep != original.sweep)
    if not keys or not study.description:
        return study
    return replace(study, description=f"{study.description}\n\nChanged by options: {', '.join(keys)}.")


def _differ(one: Any, other: Any) -> bool:
    # Data frames and arrays have no plain ``==``.
    return (
        to_serializable(one) != to_serializable(other)
        if isinstance(one, Mapping)
        else repr(one) != repr(other)
    )


def _items(given: Any, whole_names: Collection[str], kind: str) -> list[Any]:
    """The items of an option; text is cut at commas, unless it is a name that has commas of its own."""
    items: list[Any] = []
    for item in [given] if isinstance(given, str | type | Mapping) else given:
        if isinstance(item, str) and item not in whole_names:
            items += [part.strip() for part in item.split(",") if part.strip()]
        else:
            items.append(item)
    if not items:
        raise ValueError(f"the list of {kind} is empty; name at least one, or leave the option out")
    return items


def _pick_scenarios(scenarios: Sequence[Scenario], wanted: Any) -> tuple[Scenario, ...]:
    exact = {scenario.name: scenario for scenario in scenarios}
    folded = {name.casefold(): scenario for name, scenario in exact.items()}
    picked = {}
    for name in _items(wanted, exact, "scenarios"):
        if not (scenario := exact.get(name) or folded.get(name.casefold())):
            raise unknown_name("scenario", name, exact)
        picked[scenario.name] = scenario
    return tuple(picked.values())


def _pick_agents(scenarios: Sequence[Scenario], wanted: Any, *, keep_others: bool) -> tuple[Scenario, ...]:
    items = _items(wanted, labels_of(scenarios), "agents")
    for item in items:
        if not _stands_alone(item) and not any(matching(scenario, item) for scenario in scenarios):
            raise unknown_agent(item, labels_of(scenarios))
    result = []
    for scenario in scenarios:
        entries = list(scenario.agents) if keep_others else []
        for item in items:
            found = matching(scenario, item) if isinstance(item, str) else []
            if found and not keep_others:
                found = [_as_typed(entry, item) for entry in found]
            elif not found and _stands_alone(item):
                found = [read_entry(item)]
            entries += [entry for entry in found if entry not in entries]
        if entries:
            result.append(replace(scenario, agents=tuple(entries)))
    return tuple(result)


def _stands_alone(item: Any) -> bool:
    return not isinstance(item, str) or ":" in item or item.casefold() in BUILT_IN


def _as_typed(entry: Entry, word: str) -> Entry:
    return replace(entry, label=word) if entry.label.casefold() == word.casefold() else entry


def _set(scenarios: Sequence[Scenario], label: str, settings: Mapping[str, Any]) -> tuple[Scenario, ...]:
    check_plays(label, scenarios)
    result = []
    for scenario in scenarios:
        found = {entry.label for entry in matching(scenario, label)}
        agents = (
            with_settings(entry, settings) if entry.label in found else entry for entry in scenario.agents
        )
        result.append(replace(scenario, agents=tuple(agents)))
    return tuple(result)
