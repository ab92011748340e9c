"""``mooc-bandit report``."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a study's results.")],
) -> None:
    """Make the figures, tables and report again from stored runs, playing nothing."""
    from mooc_experiments.cli.study import close
    from mooc_experiments.reports import write_report
    from mooc_experiments.running import Folder, load_results

    store = Folder(folder)
    store.read_manifest()  # Before the lock, which would make a folder of a misspelt name.
    with store.locked():
        results = load_results(folder)
        written = write_report(results)
    raise typer.Exit(close(results, written))
