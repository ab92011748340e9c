"""The ``mooc-bandit`` command line."""

import io
from typing import Annotated
import importlib
import pkgutil
import sys

import typer

from mooc_experiments.cli import commands


def _show_version(wanted: bool) -> None:
    if wanted:
        from mooc_bandit_env import __version__

        print(f"mooc-bandit {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def build_app() -> typer.Typer:
    """An app with one command for each module of ``commands``, named after it."""
    app = typer.Typer(
        help="Contextual bandits over a huge, growing course catalogue, with exact regret.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_options)
    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name)(importlib.import_module(f"{commands.__name__}.{module.name}").command)
    return app


def main() -> None:
    """Run the command line. Bad input ends in one line and exit code 2, not in a traceback."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A letter that the console lacks must not end a command.
            stream.reconfigure(errors="backslashreplace")
    try:
        build_app()()
    except (ValueError, OSError, ModuleNotFoundError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
