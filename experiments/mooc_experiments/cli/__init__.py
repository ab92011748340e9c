"""The ``mooc-bandit`` command line."""

import importlib
import pkgutil
import sys

import typer

from mooc_experiments.cli import commands


def build_app() -> typer.Typer:
    """An app with one command for each module of ``commands``, named after it."""
    app = typer.Typer(
        help="Contextual bandits over a huge, growing course catalogue, with exact regret.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(lambda: None)
    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name)(importlib.import_module(f"{commands.__name__}.{module.name}").command)
    return app


def main() -> None:
    """Run the command line. Bad input ends in one line and exit code 2, not in a traceback."""
    try:
        build_app()()
    except (ValueError, OSError, ModuleNotFoundError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
