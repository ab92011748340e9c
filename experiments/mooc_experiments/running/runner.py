"""Carry out a study in a folder: check it, and play the runs that are missing."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from mooc_bandit_env.checks import counted, number
from mooc_experiments.running.checkpoint import Checkpoint
from mooc_experiments.running.folder import Folder, ManifestEntry
from mooc_experiments.running.planning import plan
from mooc_experiments.running.preflight import notes_of, preflight
from mooc_experiments.running.results import Results, load_results
from mooc_experiments.running.run_result import Failure
from mooc_experiments.running.spec import RunSpec
from mooc_experiments.running.workers.dispatch import open_workers, outcomes_of
from mooc_experiments.running.workers.job import Outcome, Workers
from mooc_experiments.studies import Study


@dataclass(frozen=True)
class Execution:
    """How a study is carried out. None of this changes a result."""

    jobs: int | None = None
    scheduler: str | None = None
    checkpoint_seconds: float = 30.0

    def __post_init__(self) -> None:
        number("checkpoint_seconds", self.checkpoint_seconds, 0)


class ProgressListener(Protocol):
    """Hears how a study goes. Runs are known by their place in the list that ``watching`` is given."""

    def remark(self, text: str) -> None: ...
    def watching(self, rounds: Sequence[int]) -> AbstractContextManager[Any]: ...
    def reach(self, index: int, played: int) -> None: ...
    def end(self, index: int) -> None: ...


@dataclass(frozen=True)
class _Missing:
    """A run to play, with every place in the study that asks for it."""

    spec: RunSpec
    places: list[ManifestEntry]

    @property
    def key(self) -> str:
        return self.places[0].key


def default_folder(study: str | Path) -> Path:
    return Path("results", Path(study).stem)


@contextmanager
def played(study: Study, out: str | Path, how: Execution, watcher: ProgressListener) -> Iterator[Results]:
    """The results, once the missing runs are played. The folder stays locked until the block ends."""
    say = watcher.remark
    specs = plan(study)
    listed = [ManifestEntry(spec.scenario, spec.label, spec.seed, spec.key()) for spec in specs]
    findings = preflight(study, specs)
    folder = Folder(out)
    with open_workers(how.jobs, how.scheduler, findings) as workers, folder.locked():
        for note in notes_of(findings):
            say(note)
        missing = _missing(specs, listed, folder, say)
        stored = len(specs) - sum(len(run.places) for run in missing)
        say(f"{study.title}: {counted(len(specs), 'run')}, {stored:,} stored, {len(missing):,} to play.")
        try:
            folder.write_manifest(study, findings.environments, listed)
            _play(missing, folder, workers, how, watcher)
        except OSError as error:
            raise _stopped(error, folder) from error
        workers.close()
        yield load_results(folder.path)


def _missing(
    specs: Sequence[RunSpec], listed: Sequence[ManifestEntry], folder: Folder, say: Callable[[str], None]
) -> list[_Missing]:
    places: dict[str, list[ManifestEntry]] = defaultdict(list)
    for run in listed:
        places[run.key].append(run)
    missing = []
    for spec, run in zip(specs, listed, strict=True):
        folder.failure_path(run).unlink(missing_ok=True)
        if run is not places[run.key][0]:
            continue
        try:
            if folder.read_run(run.key):
                continue
        except ValueError:
            say(f"{run}: its stored result is damaged, so it is played again")
        missing.append(_Missing(spec, places[run.key]))
    return missing


def _play(
    missing: Sequence[_Missing], folder: Folder, workers: Workers, how: Execution, watcher: ProgressListener
) -> None:
    remark = functools.cache(watcher.remark)  # Each is made once.
    specs = [run.spec for run in missing]
    savings = [
        Checkpoint(folder.checkpoint_path(run.key), run.key, how.checkpoint_seconds) for run in missing
    ]
    with watcher.watching([spec.rounds for spec in specs]):
        for index, outcome in outcomes_of(
            specs, workers, savings=savings, on_round=watcher.reach, on_remark=remark
        ):
            _store(missing[index], outcome, folder)
            if isinstance(outcome, Failure):
                remark(f"{specs[index]} failed: {outcome.error}")
            watcher.end(index)


def _store(run: _Missing, outcome: Outcome, folder: Folder) -> None:
    if isinstance(outcome, Failure):
        for place in run.places:
            folder.write_failure(place, outcome)
    else:
        folder.write_run(run.key, outcome)


def _stopped(error: OSError, folder: Folder) -> OSError:
    cause = f"cannot write {error.filename} ({error.strerror})" if error.filename else str(error)
    kind = ConnectionError if isinstance(error, ConnectionError) else OSError
    return kind(
        f"{cause}. Finished runs are safe in {folder.path}; mend that and run the same command to go on"
    )
