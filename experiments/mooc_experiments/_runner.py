"""Carry out a study in a folder: check it, play the runs that are missing, and write the report."""

import functools
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from mooc_bandit_env._checks import number
from mooc_experiments._analyses import check_analysis
from mooc_experiments._report.parts import Written
from mooc_experiments._report.writing import write_report
from mooc_experiments._results import Results, load_results
from mooc_experiments._runs.folder import Folder, Listed
from mooc_experiments._runs.planning import plan
from mooc_experiments._runs.preflight import notes_of, preflight
from mooc_experiments._runs.result import Failure
from mooc_experiments._runs.spec import RunSpec
from mooc_experiments._study.model import Study
from mooc_experiments._terminal import Progress, console
from mooc_experiments._wording import counted
from mooc_experiments._workers.dispatch import open_workers, outcomes_of
from mooc_experiments._workers.job import Outcome, Saving, Workers


@dataclass(frozen=True)
class Execution:
    """How a study is carried out. None of this changes a result."""

    jobs: int | None = None
    scheduler: str | None = None
    checkpoint_seconds: float = 30.0
    quiet: bool = False

    def __post_init__(self) -> None:
        number("checkpoint_seconds", self.checkpoint_seconds, 0)


@dataclass(frozen=True)
class _Missing:
    """A run to play, with every place in the study that asks for it."""

    spec: RunSpec
    places: list[Listed]

    @property
    def key(self) -> str:
        return self.places[0].key


def default_folder(study: str | Path) -> Path:
    return Path("results", Path(study).stem)


def run_study(study: Study, out: str | Path, how: Execution) -> tuple[Results, Written]:
    """The results, and what there is to say of their report."""
    say = functools.partial(console(stderr=True, quiet=how.quiet).print, soft_wrap=True)
    check_analysis(study.analysis)
    specs = plan(study)
    listed = [Listed(spec.scenario, spec.label, spec.seed, spec.key()) for spec in specs]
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
            _play(missing, folder, workers, how)
        except OSError as error:
            raise _stopped(error, folder) from error
        workers.close()
        results = load_results(folder.path)
        return results, write_report(results)


def _missing(
    specs: Sequence[RunSpec], listed: Sequence[Listed], folder: Folder, say: Callable[[str], None]
) -> list[_Missing]:
    places: dict[str, list[Listed]] = defaultdict(list)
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


def _play(missing: Sequence[_Missing], folder: Folder, workers: Workers, how: Execution) -> None:
    screen = console(stderr=True, quiet=how.quiet)
    remark = functools.cache(lambda text: screen.print(text, soft_wrap=True))  # Each is made once.
    specs = [run.spec for run in missing]
    savings = [Saving(folder.checkpoint_path(run.key), run.key, how.checkpoint_seconds) for run in missing]
    with Progress(screen, [spec.rounds for spec in specs]).shown() as progress:
        for index, outcome in outcomes_of(
            specs, workers, savings=savings, on_round=progress.reach, on_remark=remark
        ):
            _store(missing[index], outcome, folder)
            if isinstance(outcome, Failure):
                remark(f"{specs[index]} failed: {outcome.error}")
            progress.end(index)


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
