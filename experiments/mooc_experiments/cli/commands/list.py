"""``mooc-bandit list``."""

from typing import Annotated

import typer


def command(
    what: Annotated[
        str | None, typer.Argument(metavar="[WHAT]", help="Only environments, agents or studies.")
    ] = None,
) -> None:
    """Show the environments, the agents with their settings, and the built-in studies."""
    from mooc_bandit_env.checks import unknown_name
    from mooc_experiments.cli.listing import LISTINGS
    from mooc_experiments.cli.terminal import console, show_table

    if what is not None and what not in LISTINGS:
        raise unknown_name("list", what, LISTINGS)
    for name in [what] if what else LISTINGS:
        for table in LISTINGS[name]():
            show_table(table, console())
