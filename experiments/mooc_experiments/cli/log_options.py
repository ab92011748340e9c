"""The command-line options that describe a log."""

import functools
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

_PANEL = "The log"


def _option(metavar: str, text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar=metavar, help=text, rich_help_panel=_PANEL)
    return option


def _described(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A table with a row for each course taken.")],
    *,
    student: Annotated[
        str | None, _option("COLUMN", "The student's id. Without it, each row is a new student.")
    ] = None,
    course: Annotated[str | None, _option("COLUMN", "The course's id; A,B if it takes two columns.")] = None,
    reward: Annotated[
        str | None, _option("COLUMN", "How it went: a rating, a score, or ordered words.")
    ] = None,
    propensity: Annotated[
        str | None, _option("COLUMN", "The chance with which the row's course was offered.")
    ] = None,
    matrix: Annotated[
        bool,
        typer.Option(
            "--matrix",
            help="LOG has a row for each student and a column for each course.",
            rich_help_panel=_PANEL,
        ),
    ] = False,
    students: Annotated[Path | None, _option("FILE", "A table of students, with the same id column.")] = None,
    courses: Annotated[Path | None, _option("FILE", "A table of courses, with the same id column.")] = None,
    student_features: Annotated[str | None, _option("A,B,C", "Columns that describe a student.")] = None,
    course_features: Annotated[
        str | None, _option("A,B,C", "Columns that describe a course, weightiest first.")
    ] = None,
    reward_range: Annotated[str | None, _option("LOW,HIGH", "The rewards that count as 0 and as 1.")] = None,
    keep_repeats: Annotated[
        bool,
        typer.Option(
            "--keep-repeats",
            help="Each row is an event of its own, however many are equal.",
            rich_help_panel=_PANEL,
        ),
    ] = False,
    preset: Annotated[str | None, _option("oulad", "Read a public data set as it is published.")] = None,
    env: Annotated[
        list[str] | None,
        _option("KEY=VALUE", "As for run: columns.NAME=KIND or read.OPTION=VALUE. Repeatable."),
    ] = None,
) -> None:
    """Never called: its signature declares the options."""


def takes_a_log(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options that describe a log. They reach it as a request and its data's credit."""

    @functools.wraps(command)
    def with_request(**options: Any) -> None:
        # Before NumPy is imported: a fit solves many small systems, where threads only wait on each other.
        for library in ("OPENBLAS", "MKL"):
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")
        from mooc_agents.logs import LogRequest
        from mooc_experiments.cli.options import reading_options
        from mooc_experiments.fitting import with_preset

        given = {each.name: options.pop(each.name) for each in (log, *shared)}
        preset, reading = given.pop("preset"), reading_options(given.pop("env"))
        command(*with_preset(LogRequest(**given, **reading, has_flags=True), preset), **options)

    log, *shared = inspect.signature(_described).parameters.values()
    _, _, *own = inspect.signature(command).parameters.values()
    with_request.__signature__ = inspect.Signature([log, *own, *shared])  # type: ignore[attr-defined]
    with_request.__annotations__ = {each.name: each.annotation for each in (log, *own, *shared)}
    return with_request
