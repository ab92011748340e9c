"""A whole tuning: progress, the study file, and the closing table."""

import math
from collections.abc import Sequence
from pathlib import Path

from rich.progress import Progress

from mooc_bandit_env.checks import counted
from mooc_experiments.cli.terminal import console, show_notes, show_table
from mooc_experiments.reports import ReportTable, titles_of
from mooc_experiments.running import Execution, open_workers
from mooc_experiments.studies import FIRST_TUNING_SEED, Study, write_study
from mooc_experiments.tuning import Budget, Journal, Search, run_searches, with_best


def tune(
    study: Study,
    searches: Sequence[Search],
    budget: Budget,
    notes: Sequence[str],
    out: Path,
    how: Execution,
    *,
    jointly: bool,
) -> None:
    """Write ``out`` after every trial, so that a tuning cut short leaves its best settings so far."""
    labels = ", ".join(dict.fromkeys(search.label for search in searches))
    out.parent.mkdir(parents=True, exist_ok=True)
    journal_file = out.with_name(f"{out.name}.runs")
    show_notes(notes)
    with open_workers(how.jobs, how.scheduler) as workers, Progress(console=console(stderr=True)) as progress:
        task = progress.add_task("Trials", total=budget.trials + 1)

        def on_step() -> None:
            progress.advance(task)
            comment = [
                f"Tuned by `mooc-bandit tune`: {labels}.",
                f"Each had {counted(searches[0].trials, 'trial')} on {counted(budget.worlds, 'seed')}, "
                f"from seed {FIRST_TUNING_SEED:,}.",
                f"Settings changed only where the winner also led on {budget.fresh} fresh seeds."
                if progress.finished
                else "Unfinished: these settings are not confirmed. Run the same command again to go on.",
            ]
            write_study(with_best(study, searches, jointly=jointly), out, "\n".join([*comment, *notes]))

        run_searches(searches, budget, Journal(workers, journal_file), on_step)
    journal_file.unlink(missing_ok=True)
    show_table(_closing_table(study, searches), console())
    for search in searches:
        errors = [run.error for run in search.played if run.error]
        if search.best[0] == math.inf:
            raise ValueError(f"every trial of {search.label} failed, the last with {errors[-1]}")
        if errors:
            show_notes([f"{search.label}: {counted(len(errors), 'run')} failed, the last with {errors[-1]}"])


def _closing_table(study: Study, searches: Sequence[Search]) -> ReportTable:
    rows, titles = [], titles_of(study)
    for search in searches:
        scenario = search.scenarios[0] if len(search.scenarios) == 1 else f"{len(search.scenarios)} together"
        listed = ", ".join(f"{name}={setting}" for name, setting in search.kept.items())
        fresh = [f"{value:.4f}" for value in search.verdict[:2]] if search.verdict else ["–", "–"]
        first, best = f"{search.finished[0][0]:.4f}", f"{search.best[0]:.4f}"
        seconds = f"{sum(run.seconds for run in search.played):,.0f}"
        rows.append([scenario, titles[search.label], listed or "the start", first, best, *fresh, seconds])
    measure = "Regret over Random's" if searches[0].uses_scores else "Average regret"
    columns = ["Scenario", "Agent", "Kept", "Start", "Winner", "Start, fresh", "Winner, fresh", "CPU s"]
    return ReportTable(columns, rows, f"{measure} on the tuning seeds, then on fresh ones", 3)
