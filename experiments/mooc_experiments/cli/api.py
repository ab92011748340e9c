"""``mooc-bandit run``, from Python."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mooc_experiments.cli.study import run_study
from mooc_experiments.reports import describe_missing_runs
from mooc_experiments.running import Execution, Results, default_folder
from mooc_experiments.studies import Agents, changed, load_study, noting_changes, study_from_table


def run(
    study: str | os.PathLike[str] | Mapping[str, Any] = "demo",
    out: str | os.PathLike[str] | None = None,
    *,
    agents: Agents | None = None,
    add_agents: Agents | None = None,
    settings: Mapping[str, Mapping[str, Any]] | None = None,
    scenarios: str | Sequence[str] | None = None,
    horizon: int | None = None,
    seeds: int | None = None,
    delay: int | None = None,
    id: str | None = None,
    env: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    catalog: Any = None,
    features: Sequence[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoint_seconds: float = Execution.checkpoint_seconds,
    quiet: bool = False,
) -> Results:
    """Play the runs of a study that ``out`` lacks, write its report there, and return the results.

    Args:
        study: A built-in name, the path of a TOML file, or a dict with the keys of such a file.
        out: The folder for the results; by default ``results/<study>``.
        agents: The agents to play in place of the study's: its labels, built-in names, ``"module:Class"``,
            classes, or dicts like a study's ``[[agents]]`` tables.
        add_agents: Agents to play besides the study's.
        settings: Settings by label, such as ``{"dsrht": {"z": 10}}``.
        scenarios: The names of the scenarios to keep.
        horizon: Rounds in a run.
        seeds: Runs of each agent in each scenario.
        delay: Rounds by which every reward reaches the agent late.
        id: The Gymnasium id of the environment.
        env: Arguments of the environment, laid over the study's. Functions and data frames are welcome.
        sweep: One argument or setting and its values, such as ``{"rht.k2": [0.001, 0.01]}``.
        catalog: Short for ``env={"catalog": ...}``.
        features: Short for ``env={"features": ...}``.
        jobs: Worker processes; by default one a core.
        scheduler: The address of a Dask scheduler, to play the runs on its cluster.
        checkpoint_seconds: Time between checkpoints of a long run.
        quiet: Show no progress and no remarks.

    A mistake in the study raises ``ValueError`` before any work starts. A run that fails, or a figure that
    cannot be drawn, gives a ``RuntimeWarning``; ``Results.failures`` lists such runs.
    """
    if isinstance(study, Mapping):
        base, name = study_from_table(study, Path.cwd()), "study"
    else:
        base, name = load_study(study), os.fspath(study)
    data = {
        key: value for key, value in {"catalog": catalog, "features": features}.items() if value is not None
    }
    whole_study = changed(
        base,
        agents=agents,
        add_agents=add_agents,
        scenarios=scenarios,
        env={**(env or {}), **data},
        settings=settings,
        horizon=horizon,
        seeds=seeds,
        delay=delay,
        id=id,
        sweep=sweep,
    )
    how = Execution(jobs, scheduler, checkpoint_seconds)
    folder = default_folder(name) if out is None else Path(out)
    results, written = run_study(noting_changes(base, whole_study), folder, how, quiet=quiet)
    for line in [*describe_missing_runs(results), *written.problems]:
        warnings.warn(line, RuntimeWarning, stacklevel=2)
    return results
