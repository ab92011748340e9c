"""What there is to choose from: environments, agents and studies."""

import dataclasses
import inspect
from typing import Any

import gymnasium as gym

from mooc_agents.registry import BUILT_IN
from mooc_bandit_env import MOOCCourseEnv
from mooc_experiments.reports import Table
from mooc_experiments.running import environment_ids
from mooc_experiments.studies import built_in_studies, find_agent, load_study


def _environments() -> list[Table]:
    rows = []
    for name in environment_ids():
        presets = ", ".join(f"{key}={value}" for key, value in gym.spec(name).kwargs.items())
        rows.append([name, presets])
    parameters = inspect.signature(MOOCCourseEnv).parameters.values()
    arguments = [
        [each.name, _shown(each.default, "not set")] for each in parameters if each.default is not each.empty
    ]
    return [
        Table(["Id", "Preset arguments"], rows, "Environments (--id ID)", text_columns=2),
        Table(["Argument", "Default"], arguments, "Their arguments (--env KEY=VALUE)", text_columns=2),
    ]


def _agents() -> list[Table]:
    tables = []
    for name in BUILT_IN:
        with find_agent(name).loaded() as cls:
            fields = dataclasses.fields(cls.Settings) if hasattr(cls, "Settings") else ()
            rows = [
                [field.name, _shown(field.default, "automatic"), field.metadata.get("help", "")]
                for field in fields
            ]
            about = " ".join((inspect.getdoc(cls) or "").partition("\n\n")[0].split())
        tables.append(
            Table(["Setting", "Default", "Meaning"], rows, f"Agent {name}: {about}", text_columns=3)
        )
    return tables


def _studies() -> list[Table]:
    rows = []
    for name, path in built_in_studies().items():
        study = load_study(path)
        longest = max(each.horizon for each in study.scenarios)
        rows.append([name, study.title, f"{study.count_runs():,}", f"{longest:,}"])
    return [
        Table(["Name", "Title", "Runs", "Rounds"], rows, "Studies (mooc-bandit run NAME)", text_columns=2)
    ]


def _shown(default: Any, unset: str) -> str:
    return unset if default is None or default is dataclasses.MISSING else str(default)


LISTINGS = {"environments": _environments, "agents": _agents, "studies": _studies}
