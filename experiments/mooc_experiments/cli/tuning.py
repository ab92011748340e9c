"""A whole tuning: progress, the study file, and the closing table."""

import math
from collections.abc import Sequence
from pathlib import Path

from rich.progress import Progress

from mooc_bandit_env.checks import counted
from mooc_experiments.cli.terminal import console, say, show_notes, show_table
from mooc_experiments.reports import ReportTable, titles_of
from mooc_experiments.running import open_workers
from mooc_experiments.studies import FIRST_TUNING_SEED, Study, write_study
from mooc_experiments.tuning import Budget, Search, run_searches, with_best


def tune(
    study: Study,
    searches: Sequence[Search],
    budget: Budget,
    notes: Sequence[str],
    out: Path,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    """Write ``out`` after every trial, so that a tuning cut short leaves its best settings so far."""
    labels = ", ".join(dict.fromkeys(search.label for search in searches))
    out.parent.mkdir(parents=True, exist_ok=True)
    show_notes(notes)
    with open_workers(jobs, scheduler) as workers, Progress(console=console(stderr=True)) as progress:
        task = progress.add_task("Trials", total=budget.trials + 1)

        def on_step() -> None:
            progress.advance(task)
            comment = [
                f"Tuned by `mooc-bandit tune`: {labels}.",
                f"Each had {counted(len(searches[0].tried), 'trial')} on {counted(budget.worlds, 'world')}, "
                f"from seed {FIRST_TUNING_SEED:,}.",
                f"Settings changed only where the winner also led on {budget.fresh} fresh worlds."
                if progress.finished
                else "Unfinished: these settings are not confirmed, and may be worse than the start.",
            ]
            write_study(with_best(study, searches, budget), out, "\n".join([*comment, *notes]))

        run_searches(searches, budget, workers, on_step)
    show_table(_closing_table(study, searches), console())
    say(f"Wrote {out}; score it with: mooc-bandit run {out}")
    for search in searches:
        if search.best[0] == math.inf:
            raise ValueError(f"every trial of {search.label} failed, the last with {search.last_error}")


def _closing_table(study: Study, searches: Sequence[Search]) -> ReportTable:
    rows, titles = [], titles_of(study)
    for search in searches:
        scenario = search.scenarios[0] if len(search.scenarios) == 1 else "all"
        listed = ", ".join(f"{name}={setting}" for name, setting in search.kept.items())
        fresh = [f"{value:.4f}" for value in search.verdict[:2]] if search.verdict else ["–", "–"]
        first, best = f"{search.tried[0][0]:.4f}", f"{search.best[0]:.4f}"
        rows.append([scenario, titles[search.label], listed or "the start", first, best, *fresh])
    measure = "Regret over Random's" if searches[0].regret_scale.is_used else "Average regret"
    columns = ["Scenario", "Agent", "Kept", "Start", "Winner", "Start, fresh", "Winner, fresh"]
    return ReportTable(columns, rows, f"{measure} on the tuning worlds, then on fresh ones", 3)
