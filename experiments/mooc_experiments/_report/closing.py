"""The last words of a command that made a report."""

from mooc_experiments._report.parts import Written
from mooc_experiments._report.summary import score_table, trouble
from mooc_experiments._results import Results
from mooc_experiments._terminal import console, show_table


def close(results: Results, written: Written) -> int:
    """Print the scores, the closing tables and whatever went wrong, and return the exit code."""
    screen, errors = console(), console(stderr=True)
    several = len(results._study.scenarios) > 1
    for scenario in results._study.scenarios:
        caption = f"Scenario: {scenario.name}" if several else ""
        table = score_table(results, scenario, caption=caption, brief=True)
        if table.rows:
            show_table(table, screen)
    for table in written.closing:
        show_table(table, screen)
    if not any(problem.startswith("report.html") for problem in written.problems):
        screen.print(f"\nReport: {results.folder / 'report.html'}", soft_wrap=True)
    lines = [*trouble(results), *written.problems]
    for line in lines:
        errors.print(f"error: {line}", soft_wrap=True)
    return 1 if lines else 0
