"""``mooc-bandit inspect``."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="One or more tables of courses.")],
    features: Annotated[
        str | None, typer.Option(metavar="A,B,C", help="The columns to use, weightiest first.")
    ] = None,
    env: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="As for run: launch=, quality=, platform=, title=, columns.NAME=, read.OPTION=.",
        ),
    ] = None,
    rows: Annotated[int, typer.Option(min=0, help="How many courses to show as points.")] = 3,
) -> None:
    """Show how each column of a catalogue is read, and how to overrule it."""
    from mooc_experiments.cli.inspection import inspect_catalog
    from mooc_experiments.cli.options import reading_options

    arguments = reading_options(env, ("features", "launch", "quality", "platform", "title"))
    inspect_catalog(files, {"features": features, **arguments}, rows)
