"""A study as the user sees it: progress while it is played, then its report and the last words."""

from pathlib import Path

from mooc_experiments.cli.terminal import Progress, console, show_table
from mooc_experiments.reports import (
    ReportOutcome,
    check_analysis,
    describe_missing_runs,
    score_table,
    write_report,
)
from mooc_experiments.running import Execution, Results, played
from mooc_experiments.studies import LEFT_OUT, Study, playable, swept


def run_study(
    study: Study, out: str | Path, how: Execution, *, quiet: bool = False
) -> tuple[Results, ReportOutcome]:
    """The results, and what there is to say of their report."""
    check_analysis(study.analysis)
    study, left_out = playable(study)
    study = swept(study)
    progress = Progress(quiet=quiet)
    for note in left_out:
        progress.remark(note)
    with played(study, out, how, progress) as results:
        progress.remark("Writing the report.")  # For the whole benchmark that takes minutes.
        return results, write_report(results, study)


def close(results: Results, written: ReportOutcome) -> int:
    """Print the scores, the closing tables and whatever went wrong, and return the exit code."""
    screen, errors = console(), console(stderr=True)
    several = len(results.study.scenarios) > 1
    for scenario in () if several and written.closing else results.study.scenarios:
        caption = f"Scenario: {scenario.name}" if several else ""
        table = score_table(results, scenario, caption=caption, brief=True)
        if table.rows:
            show_table(table, screen)
    for table in written.closing:
        show_table(table, screen)
    for paragraph in results.study.description.split("\n\n") if results.study.skip_missing else ():
        if paragraph.startswith(LEFT_OUT):
            screen.print(f"\n{paragraph}", soft_wrap=True)
    if not any(problem.startswith("report.html") for problem in written.problems):
        screen.print(f"\nReport: {results.folder / 'report.html'}", soft_wrap=True)
    lines = [*describe_missing_runs(results), *written.problems]
    for line in lines:
        errors.print(f"error: {line}", soft_wrap=True)
    return 1 if lines else 0
