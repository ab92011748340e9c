"""A folder of results, read back as tidy data."""

import functools
import json
import os
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mooc_bandit_env.checks import unknown_name
from mooc_experiments.running.folder import Folder, ManifestEntry
from mooc_experiments.running.run_result import RunResult
from mooc_experiments.studies import Scenario

_RUN = {"scenario": pl.String, "agent": pl.String, "seed": pl.Int64}
_MEASURES = {
    **dict.fromkeys(("regret", "average_regret", "accuracy"), pl.Float64),
    **dict.fromkeys(("nodes", "bytes"), pl.Int64),
    **dict.fromkeys(("seconds", "reward", "best_reward"), pl.Float64),
    "courses": pl.Int64,
    "cell_regret": pl.Float64,
}
_SEEDS = dict.fromkeys(("world_seed", "reset_seed", "agent_seed"), pl.Int64)
_AVERAGES = {"average_regret": "regret", "accuracy": "reward", "average_cell_regret": "cell_regret"}


class Results:
    """The runs of a study. ``summary``, ``curves`` and ``failures`` are Polars data frames.

    Attributes:
        folder: Where the results are stored.
        versions: The versions of Python, this project and its libraries when the study was last run.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        store = Folder(folder)
        manifest = store.read_manifest()
        self.folder: Path = store.path
        self.versions: dict[str, str] = manifest.versions
        self.study = manifest.study
        self.environments = manifest.environments
        self.just_played = False
        """True while the command that played the study writes its report."""
        self.finished: dict[tuple[str, str], dict[int, RunResult]] = defaultdict(dict)
        self._unfinished: list[tuple[Any, ...]] = []
        for run in manifest.runs:
            self._read(store, run)

    def _read(self, store: Folder, run: ManifestEntry) -> None:
        try:
            result = store.read_run(run.key)
        except ValueError as error:
            state = ("damaged", str(error), "")
        else:
            if result:
                self.finished[run.scenario, run.agent][run.seed] = result
                return
            failure = store.read_failure(run)
            state = ("failed", failure.error, failure.traceback) if failure else ("missing", "", "")
        self._unfinished.append((run.scenario, run.agent, run.seed, *state))

    def __repr__(self) -> str:
        finished = sum(map(len, self.finished.values()))
        total = finished + len(self._unfinished)
        return f"<Results of {self.study.title!r} in {self.folder}: {finished:,} of {total:,} runs finished>"

    @functools.cached_property
    def summary(self) -> pl.DataFrame:
        """A row for each finished run: its totals at the last round, its seeds and its settings."""
        runs = [run for group in self.finished.values() for run in group.values()]
        rows = [{**run.seeds, "settings": json.dumps(run.settings, ensure_ascii=False)} for run in runs]
        last = self.curves.unique(list(_RUN), keep="last", maintain_order=True).rename({"round": "horizon"})
        frame = last.hstack(pl.DataFrame(rows, schema={**_SEEDS, "settings": pl.String}, strict=False))
        if sweep := self.study.sweep:
            name = f"swept_{sweep.name}" if sweep.name in frame.columns else sweep.name
            values = [self.study.points[run].value for run in frame.select("scenario", "agent").rows()]
            frame.insert_column(len(_RUN), pl.Series(name, values, strict=False))
        return frame

    @functools.cached_property
    def curves(self) -> pl.DataFrame:
        """A row for each finished run and recorded round. What was not measured is null."""
        schema = {**_RUN, "round": pl.Int64, **_MEASURES}
        frames = [pl.DataFrame(schema=schema)]
        for (scenario, label), runs in self.finished.items():
            for seed, run in runs.items():
                measured = {name: _values(run, name) for name in _MEASURES}
                columns = {
                    "scenario": scenario,
                    "agent": label,
                    "seed": seed,
                    "round": run.rounds,
                    **measured,
                }
                frames.append(pl.DataFrame(columns, nan_to_null=True).cast(pl.Schema(schema)))
        return pl.concat(frames, rechunk=True)

    @functools.cached_property
    def failures(self) -> pl.DataFrame:
        """A row for each run without a result. Its ``status`` is failed, damaged or missing (unplayed)."""
        schema = {**_RUN, **dict.fromkeys(("status", "error", "traceback"), pl.String)}
        return pl.DataFrame(self._unfinished, schema=schema, orient="row")

    def curve(
        self, name: str, agent: str, scenario: str | None = None
    ) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The recorded rounds, and one measure of one agent as an array with a row for each finished seed.

        ``name`` is a measure of ``curves``, or ``average_cell_regret``. The scenario is by default the first.
        """
        if name not in _MEASURES and name not in _AVERAGES:
            raise unknown_name("curve", name, [*_MEASURES, *_AVERAGES])
        runs = list(self.runs(agent, scenario).values())
        if not runs:
            raise unknown_name("agent with a finished run:", agent, self.labels(scenario))
        return runs[0].rounds, np.stack([_values(run, name) for run in runs])

    def scenario(self, name: str | None = None) -> Scenario:
        scenarios = {scenario.name: scenario for scenario in self.study.scenarios}
        if name is not None and name not in scenarios:
            raise unknown_name("scenario", name, scenarios)
        return self.study.scenarios[0] if name is None else scenarios[name]

    def labels(self, scenario: str | None = None) -> list[str]:
        """The labels that have a finished run in a scenario, in the study's order."""
        return [entry.label for entry in self.scenario(scenario).agents if self.runs(entry.label, scenario)]

    def runs(self, label: str, scenario: str | None = None) -> dict[int, RunResult]:
        """An agent's finished runs by seed."""
        return self.finished.get((self.scenario(scenario).name, label), {})


def _values(run: RunResult, name: str) -> NDArray[np.float64]:
    if name in _AVERAGES:
        return _values(run, _AVERAGES[name]) / run.rounds
    return run.curves[name] if name in run.curves else np.full(len(run.rounds), np.nan)


def load_results(folder: str | os.PathLike[str]) -> Results:
    """The results stored in a folder, also those of a study that is unfinished or still running."""
    return Results(folder)
