"""From a study's runs and the stored ones to its standings.

Scoring plays Random and the best single course, and brings in the results stored in the package. All of that
is kept in the folder's ``runs/scoring``, so that a later report needs neither the data nor the same release.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from mooc_bandit_env.checks import counted
from mooc_bandit_env.storage import atomic_file
from mooc_experiments.reports.standings import stored
from mooc_experiments.reports.standings.csv_files import write_files
from mooc_experiments.reports.standings.ranking import CAPPED, STORED, Standings
from mooc_experiments.reports.standings.reference import REFERENCE
from mooc_experiments.reports.standings.scores import Row, reference_rows, score_runs
from mooc_experiments.running import Results
from mooc_experiments.studies import Study


@dataclass(frozen=True)
class Gathered:
    """``notes`` are remarks for the page, and ``problems`` say which runs could not be scored."""

    standings: Standings
    notes: list[str]
    problems: list[str]
    stored_versions: Mapping[str, str]


def gather(results: Results, out_dir: Path, shipped: Path, *, by_mean: bool) -> Gathered:
    """Score the runs, and write the CSV files and the scores as they are shipped.

    ``by_mean`` ranks by the mean over scenarios in place of the interquartile mean, and adds the reference.
    """
    keep = results.folder / "runs" / "scoring"
    keep.mkdir(exist_ok=True)
    # Folders from before there was ``runs/scoring`` have the same rows among their outputs.
    files = [] if results.just_played else [keep / "scores.npz", out_dir / "joined_scores.npz"]
    earlier = _earlier_rows(results.study, files)
    own, notes, problems = score_runs(results, earlier)
    stored.write_stored(out_dir / "stored_scores.npz", stored.Stored(results.study, own), results.versions)
    try:
        rivals = _rivals(shipped, keep / shipped.name, renew=results.just_played)
        study, joined, remarks = stored.join_stored(results.study, own, rivals)
    except (OSError, ValueError) as error:
        rivals, study, joined = stored.Stored(Study(()), []), results.study, []
        remarks = [f"Stored results were left out, as they could not be read: {error}."]
    together = replace(rivals, study=study) if joined else stored.Stored(study, [])
    if joined:
        remarks.insert(
            0,
            f"{STORED} Stored results, not played here. Their times come from another machine "
            f"({rivals.machine}), so set them only roughly against times measured here.",
        )
    if by_mean:
        references, reasons = reference_rows(results.study, own, joined, earlier)
        joined, problems = [*joined, *references], [*problems, *reasons]
    rows = [*own, *joined]
    for path in (out_dir / "joined_scores.npz", keep / "scores.npz"):
        stored.write_stored(path, replace(together, rows=rows), results.versions)
    scope = _scope(results.study, rows, rivals.study) if by_mean else ""
    standings = Standings(study, rows, by_mean=by_mean, scope=scope)
    write_files(standings, out_dir)
    return Gathered(standings, [*_marks(standings), *remarks, *notes], problems, together.versions)


def _earlier_rows(study: Study, files: Sequence[Path]) -> list[Row]:
    """The rows that an earlier report of this folder found, in the scenarios that are still the same."""
    for file in files:
        with suppress(OSError, ValueError):
            earlier = stored.read_stored(file)
            same = stored.same_scenarios(study, earlier.study)
            return [row for row in earlier.rows if row.scenario in same]
    return []


def _rivals(shipped: Path, copy: Path, *, renew: bool) -> stored.Stored:
    """The stored results as they were when the study was last run."""
    if not renew:
        with suppress(OSError, ValueError):
            return stored.read_stored(copy)
    rivals = stored.read_stored(shipped)
    with atomic_file(copy) as file:
        file.write(shipped.read_bytes())
    return rivals


def _scope(study: Study, rows: Sequence[Row], benchmark: Study) -> str:
    """Words for the worlds and seeds that have scores, or nothing if they are the whole benchmark's."""
    scored = {(row.scenario, row.seed) for row in rows}
    names = {name for name, _ in scored}
    if not names or not names <= stored.same_scenarios(study, benchmark):
        return f"{counted(len(names), 'world')} of this study's own"
    whole = {(each.name, seed) for each in benchmark.scenarios for seed in range(each.seeds)}
    if scored >= whole:
        return ""
    worlds = f"{len(names)} of the benchmark's {len(benchmark.scenarios)} worlds"
    if scored >= {run for run in whole if run[0] in names}:
        return worlds
    return f"{worlds}, with {len(scored & whole)} of its {len(whole)} runs"


def _marks(standings: Standings) -> list[str]:
    notes = [
        f"{CAPPED} {standings.styles[agent].title} stops after {' or '.join(f'{n:,}' for n in caps)} rounds "
        "of the same episode, and is scored there. It had less time to learn than the others, and never met "
        "the courses or changes that come later."
        for agent in standings.agents
        if (caps := standings.caps(agent))
    ]
    if len({each.runs for each in standings.overall if each.agent != REFERENCE}) > 1:
        notes.append("The agents differ in their number of runs, so their means are over different worlds.")
    if standings.partial:
        titles = ", ".join(map(standings.title, standings.partial))
        notes.append(f"No overall score is given for an agent that lacks a scenario: {titles}.")
    return notes
