"""A study without what cannot be played: missing data and libraries, and rounds past the last student."""

import importlib.util
from dataclasses import replace

from mooc_agents.registry import AGENTS
from mooc_bandit_env import data
from mooc_bandit_env.worlds import longest_horizon
from mooc_experiments.studies.model import Entry, Scenario, Study

LEFT_OUT = "Not played, since"
"""How the sentences of ``playable`` begin."""
_LIBRARIES = {"sb3": "stable_baselines3", "trees": "lightgbm", "vw": "vowpalwabbit"}


def playable(study: Study) -> tuple[Study, list[str]]:
    """The study as it can be played, and sentences that say how it differs. They join its description too."""
    study, notes = _without_missing(study)
    scenarios = [
        replace(each, horizon=min(each.horizon, longest_horizon(each.env) or each.horizon))
        for each in study.scenarios
    ]
    notes += [
        f"The scenario {cut.name} ends after {cut.horizon:,} rounds, since its students come only once."
        for cut, whole in zip(scenarios, study.scenarios, strict=True)
        if cut.horizon < whole.horizon
    ]
    description = "\n\n".join([study.description, *notes])
    return replace(study, scenarios=tuple(scenarios), description=description), notes


def _without_missing(study: Study) -> tuple[Study, list[str]]:
    """The study less what is missing, if it allows that, and sentences that say how to get the rest.

    If nothing would be left, the study stays whole, and running it raises the usual error.
    """
    if not study.skip_missing:
        return study, []
    kept = [
        replace(scenario, agents=agents)
        for scenario in study.scenarios
        if not _missing_data(scenario)
        and (agents := tuple(entry for entry in scenario.agents if not _missing_extra(entry)))
    ]
    notes = []
    if lacking := {each.name: name for each in study.scenarios if (name := _missing_data(each))}:
        notes.append(
            f"{LEFT_OUT} the data is not on this machine: {', '.join(lacking)}. "
            f"To get it, run: mooc-bandit data {' '.join(dict.fromkeys(lacking.values()))}"
        )
    entries = [entry for scenario in study.scenarios for entry in scenario.agents]
    if extras := {entry.label: extra for entry in entries if (extra := _missing_extra(entry))}:
        notes.append(
            f"{LEFT_OUT} a library is not installed: {', '.join(extras)}. To get it, in a clone of "
            f'mooc-bandit-env, run: pip install ".[{",".join(sorted(set(extras.values())))}]"'
        )
    if not kept or not notes:
        return study, []
    return replace(study, scenarios=tuple(kept)), notes


def _missing_data(scenario: Scenario) -> str:
    name = scenario.env.get("dataset")
    return name if isinstance(name, str) and name in data.DATASETS and not data.is_downloaded(name) else ""


def _missing_extra(entry: Entry) -> str:
    agent = AGENTS.get(entry.agent.casefold()) if isinstance(entry.name, str) else None
    extra = agent.extra if agent else ""
    return extra if extra and importlib.util.find_spec(_LIBRARIES[extra]) is None else ""
