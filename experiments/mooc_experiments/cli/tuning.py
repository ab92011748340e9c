"""A whole tuning: progress, the study file, and the closing table."""

import math
from collections.abc import Sequence
from pathlib import Path

from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from mooc_experiments.running import open_workers
from mooc_experiments.studies import FIRST_TUNING_SEED, Study, write_study
from mooc_experiments.tuning import Budget, Search, run_searches, with_best


def tune(
    study: Study,
    searches: Sequence[Search],
    budget: Budget,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    """Write ``out`` after every trial, so that a tuning cut short leaves its best settings so far."""
    labels = ", ".join(dict.fromkeys(search.label for search in searches))
    out.parent.mkdir(parents=True, exist_ok=True)
    with open_workers(jobs, scheduler) as workers, Progress(console=Console(stderr=True)) as progress:
        task = progress.add_task("Trials", total=budget.trials)

        def on_trial() -> None:
            comment = (
                f"Tuned by `mooc-bandit tune`: {labels}.\nEach had {len(searches[0].tried)} trials on "
                f"{budget.worlds} worlds, from seed {FIRST_TUNING_SEED:,}."
            )
            write_study(with_best(study, searches), out, comment)
            progress.advance(task)

        run_searches(searches, budget, workers, on_trial)
    Console().print(_closing_table(searches), Text(f"Wrote {out}; score it with: mooc-bandit run {out}"))
    for search in searches:
        if search.best[0] == math.inf:
            raise ValueError(f"every trial of {search.label} failed, the last with {search.last_error}")


def _closing_table(searches: Sequence[Search]) -> Table:
    table = Table(
        "scenario", "agent", "first trial", "best", "settings", title="Average regret on the tuning worlds"
    )
    for search in searches:
        value, settings = search.best
        scenario = search.scenarios[0] if len(search.scenarios) == 1 else "all"
        listed = ", ".join(f"{name}={setting}" for name, setting in settings.items())
        table.add_row(
            *map(Text, (scenario, search.label, f"{search.tried[0][0]:.4f}", f"{value:.4f}", listed))
        )
    return table
