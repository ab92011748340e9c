"""The folder of a study's results.

``runs/manifest.json`` lists the runs of the study that was last started here, and ``runs/KEY.npz`` holds one.
Runs of earlier studies stay, ready to be used again. Every file is replaced whole or not at all.
"""

import json
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import filelock

from mooc_bandit_env.storage import atomic_file
from mooc_experiments.running.run_result import Failure, RunResult, read_result, write_result
from mooc_experiments.running.spec import run_name
from mooc_experiments.running.versions import versions
from mooc_experiments.studies import Study, slug, study_from_table, study_to_table, swept, write_study

_FORMAT = "mooc-bandit results"
_VERSION = 1
_FACTS = {"rewards_are": str, "real_catalog": bool, "notes": list, "student_features": list}
_DRAFT = re.compile(r"\..+\.[0-9a-f]{8}\.tmp")


@dataclass(frozen=True)
class ManifestEntry:
    """A run as the manifest lists it; ``agent`` is its label."""

    scenario: str
    agent: str
    seed: int
    key: str

    def __post_init__(self) -> None:
        # The key and the seed become parts of file names.
        if not (
            isinstance(self.scenario, str)
            and isinstance(self.agent, str)
            and type(self.seed) is int
            and re.fullmatch("[0-9a-f]+", self.key)
        ):
            raise ValueError(f"a run is listed as {self!r}")

    def __str__(self) -> str:
        return run_name(self.scenario, self.agent, self.seed)


@dataclass(frozen=True)
class Manifest:
    """All that a report needs besides the runs, so that it depends on no agent, data file or later code."""

    study: Study
    environments: dict[str, dict[str, Any]]
    versions: dict[str, str]
    runs: list[ManifestEntry]

    def __post_init__(self) -> None:
        labels = {(each.name, entry.label) for each in self.study.scenarios for entry in each.agents}
        if any((run.scenario, run.agent) not in labels for run in self.runs):
            raise ValueError("it lists a run that its study lacks")
        for scenario in self.study.scenarios:
            facts = self.environments[scenario.name]
            if not all(isinstance(facts[name], kind) for name, kind in _FACTS.items()):
                raise ValueError(f"its facts of scenario {scenario.name!r} are of the wrong type")


class Folder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self._runs = self.path / "runs"
        self._manifest = self._runs / "manifest.json"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other commands out. The system frees the lock when this process ends, however it ends."""
        lock = filelock.FileLock(self._runs / "lock")
        try:
            self._runs.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise OSError(
                f"another command is working in {self.path}; wait for it to end, or use another folder"
            ) from None
        except OSError as error:
            raise OSError(f"cannot write to {self.path} ({error.strerror}); use another folder") from error
        try:
            for draft in [*self.path.glob(".*.tmp"), *self._runs.glob(".*.tmp")]:
                if _DRAFT.fullmatch(draft.name):  # Left by a process that was killed while writing.
                    draft.unlink(missing_ok=True)
            yield
        finally:
            lock.release()

    def write_manifest(
        self, study: Study, environments: dict[str, dict[str, Any]], runs: Sequence[ManifestEntry]
    ) -> None:
        manifest = {
            "format": _FORMAT,
            "format_version": _VERSION,
            "versions": versions(),
            "study": study_to_table(study),
            "environments": environments,
            "runs": [asdict(run) for run in runs],
        }
        with atomic_file(self._manifest) as file:
            file.write(json.dumps(manifest, indent=1).encode())
        write_study(
            study, self._runs / "study.toml", "The study as it was last run, with every option applied."
        )

    def read_manifest(self) -> Manifest:
        if not self._manifest.is_file():
            raise ValueError(f"{self.path} holds no results; give the folder that followed --out")
        try:
            stored = json.loads(self._manifest.read_bytes())
            if stored["format_version"] <= _VERSION:
                runs = [ManifestEntry(**run) for run in stored["runs"]]
                return Manifest(
                    swept(study_from_table(stored["study"])),
                    stored["environments"],
                    dict(stored["versions"]),
                    runs,
                )
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise ValueError(
                f"{self._manifest} is damaged ({error}); run the study again, which keeps its finished runs"
            ) from error
        raise ValueError(
            f"{self.path} has format version {stored['format_version']} and this release reads up to "
            f"{_VERSION}; upgrade mooc-bandit-env"
        )

    def read_run(self, key: str) -> RunResult | None:
        """A stored run, or None if there is none. A damaged one raises ``ValueError``."""
        path = self._runs / f"{key}.npz"
        return read_result(path, key) if path.exists() else None

    def write_run(self, key: str, result: RunResult) -> None:
        path, checkpoint = self._runs / f"{key}.npz", self.checkpoint_path(key)
        try:
            write_result(path, key, result)
        except OSError:
            # On a full disk, the run's checkpoint makes room for its result, which is the smaller.
            if not checkpoint.exists():
                raise
            checkpoint.unlink()
            write_result(path, key, result)
        checkpoint.unlink(missing_ok=True)

    def checkpoint_path(self, key: str) -> Path:
        return (self._runs / f"{key}.checkpoint.npz").absolute()

    def failure_path(self, run: ManifestEntry) -> Path:
        return self.path / "failures" / f"{slug(run.agent)}-seed-{run.seed}-{run.key[:8]}.txt"

    def write_failure(self, run: ManifestEntry, failure: Failure) -> None:
        path = self.failure_path(run)
        path.parent.mkdir(exist_ok=True)
        with atomic_file(path) as file:
            file.write(f"{failure.error}\n\n{failure.traceback}".encode(errors="backslashreplace"))

    def read_failure(self, run: ManifestEntry) -> Failure | None:
        path = self.failure_path(run)
        if not path.is_file():
            return None
        error, _, traceback = path.read_text("utf-8", errors="replace").partition("\n\n")
        return Failure(error, traceback)
