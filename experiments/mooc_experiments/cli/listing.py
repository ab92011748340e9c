"""What there is to choose from: environments, agents and studies."""

import dataclasses
import inspect
from typing import Any

import gymnasium as gym

from mooc_agents.registry import BUILT_IN
from mooc_bandit_env import MOOCCourseEnv
from mooc_bandit_env.rewards import NOISES
from mooc_bandit_env.worlds import GROWTH
from mooc_experiments.reports import ReportTable
from mooc_experiments.running import environment_ids
from mooc_experiments.studies import built_in_studies, find_agent, load_study


def _environments() -> list[ReportTable]:
    rows = []
    for name in environment_ids():
        presets = ", ".join(f"{key}={value}" for key, value in gym.spec(name).kwargs.items())
        rows.append([name, presets])
    env = MOOCCourseEnv()
    taken: dict[str, Any] = {"context_dim": len(env.student_features), "course_dim": len(env.catalog.weights)}
    taken |= {"horizon": env.horizon, "courses": env.catalog.size, "growth": GROWTH, "noise": NOISES[0]}
    parameters = inspect.signature(MOOCCourseEnv).parameters.values()
    arguments = [
        [each.name, _shown(taken.get(each.name, each.default))]
        for each in parameters
        if each.kind is each.KEYWORD_ONLY
    ]
    return [
        ReportTable(["Id", "Preset arguments"], rows, "Environments (--id ID)", text_columns=2),
        ReportTable(["Argument", "Default"], arguments, "Their arguments (--env KEY=VALUE)", text_columns=2),
    ]


def _agents() -> list[ReportTable]:
    tables, env = [], MOOCCourseEnv()
    for name in BUILT_IN:
        with find_agent(name).loaded() as cls:
            fields = dataclasses.fields(cls.Settings)
            derived = {field.name for field in fields if field.default is None}
            note = " (* in the default world; it follows the problem)" if derived else ""
            try:
                settings = cls(env).settings if derived else cls.Settings()
            except ModuleNotFoundError:
                settings, note = cls.Settings(), " (* follows the problem; install the extra to see it)"
            about = " ".join((inspect.getdoc(cls) or "").partition("\n\n")[0].split())
        rows = [
            [
                each.name,
                _shown(getattr(settings, each.name)) + " *" * (each.name in derived),
                each.metadata["help"],
            ]
            for each in fields
        ]
        tables.append(ReportTable(["Setting", "Default", "Meaning"], rows, f"Agent {name}: {about}{note}", 3))
    return tables


def _studies() -> list[ReportTable]:
    rows = []
    for name, path in built_in_studies().items():
        study = load_study(path)
        longest = max(each.horizon for each in study.scenarios)
        rows.append([name, study.title, f"{study.count_runs():,}", f"{longest:,}"])
    return [
        ReportTable(
            ["Name", "Title", "Runs", "Rounds"], rows, "Studies (mooc-bandit run NAME)", text_columns=2
        )
    ]


def _shown(default: Any) -> str:
    return f"{default:.5g}" if isinstance(default, float) else "none" if default is None else str(default)


LISTINGS = {"environments": _environments, "agents": _agents, "studies": _studies}
