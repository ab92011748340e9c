"""From a study to its runs."""

import importlib
from pathlib import Path

import gymnasium as gym

from mooc_agents.base import MAX_ROUNDS
from mooc_bandit_env.checks import unknown_name
from mooc_bandit_env.data import dataset_files, is_downloaded
from mooc_experiments.running.spec import RunSpec, ScenarioSpec, file_digest
from mooc_experiments.studies import AgentCode, Scenario, Study, duration, find_agent, fingerprint, map_paths

_MOST_RUNS = 100_000
_TAKEN_BY_GYM_MAKE = ("id", "max_episode_steps", "disable_env_checker")


def plan(study: Study) -> list[RunSpec]:
    """Every run of a study, in the study's order. Unknown names and impossible sizes are refused."""
    _check_size(study)
    codes: dict[str | type, AgentCode] = {}
    specs = []
    for scenario in study.scenarios:
        with study.error_context(scenario):
            problem = _problem(scenario)
            for entry in scenario.agents:
                if entry.name not in codes:
                    codes[entry.name] = find_agent(entry.name, [study.folder] if study.folder else [])
                specs += [
                    RunSpec(
                        scenario=scenario.name,
                        label=entry.label,
                        seed=seed,
                        problem=problem,
                        code=codes[entry.name],
                        settings=entry.settings,
                        theory=entry.theory,
                        cell_slices=entry.cell_slices or scenario.cell_slices,
                        rounds=min(scenario.horizon, entry.horizon or scenario.horizon),
                    )
                    for seed in study.seeds_of(scenario, entry)
                ]
    return specs


def environment_ids() -> list[str]:
    """The Gymnasium ids that this project registers."""
    importlib.import_module("mooc_bandit_env")
    return [name for name, spec in gym.registry.items() if "mooc_bandit_env" in str(spec.entry_point)]


def _check_size(study: Study) -> None:
    for scenario in study.scenarios:
        with study.error_context(scenario):
            if not scenario.agents:
                raise ValueError('the study has no agents; add agents = ["rht", "random"], or give --agents')
            if scenario.horizon > MAX_ROUNDS:
                raise ValueError(
                    f"a horizon of {scenario.horizon:,} rounds would take about "
                    f"{duration(scenario.horizon * 1e-6)} a run at a microsecond a round; "
                    f"the limit is {MAX_ROUNDS:,} rounds"
                )
    if (runs := study.count_runs()) > _MOST_RUNS:
        raise ValueError(f"the study has {runs:,} runs and the limit is {_MOST_RUNS:,}; use fewer seeds")


def _problem(scenario: Scenario) -> ScenarioSpec:
    name = scenario.id.removeprefix("mooc_bandit_env:")
    if name not in environment_ids():
        raise unknown_name("environment id", scenario.id, environment_ids())
    for key in scenario.env.keys() & _TAKEN_BY_GYM_MAKE:
        raise ValueError(f"{key} is no argument of the environment; the study's id and horizon decide that")
    files: dict[str, str] = {}

    def by_content(path: Path) -> list[str]:
        if not path.is_file():
            raise _not_a_file(path)
        files[str(path)] = file_digest(path)
        return [path.name, files[str(path)]]  # The name gives the format, and the platform.

    arguments = sorted(map_paths(scenario.env, by_content).items())
    # Files of one name are told apart by their folders, as platforms and in options for one file.
    real = [Path(file).resolve() for file in files]
    stems = [path.stem.casefold() for path in real]
    places = (
        [[file, str(path)] for file, path in zip(files, real, strict=True)]
        if len(set(stems)) < len(stems)
        else stems
    )
    digest = fingerprint([name, arguments, places])
    if (dataset := scenario.env.get("dataset")) is not None and is_downloaded(dataset):
        for path in dataset_files(dataset):
            by_content(path.absolute())  # Last among the files, and not in the digest: its hash is pinned.
    return ScenarioSpec(name, scenario.env, scenario.horizon, scenario.delay, files, digest)


def _not_a_file(path: Path) -> ValueError:
    if path.is_dir():
        return ValueError(f"{path} is a folder; give the data file in it")
    if path.exists():
        return ValueError(f"{path} is a pipe or a device, and every run reads it again; save it to a file")
    nearby = sorted(file.name for file in path.parent.glob(f"*{path.suffix}") if file.is_file())
    if not nearby:
        return ValueError(f"the data file {path} does not exist; check its path")
    return unknown_name(f"file in {path.parent}:", path.name, nearby)
