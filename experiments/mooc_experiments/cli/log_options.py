"""The command-line options that describe a log."""

import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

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
    preset: Annotated[str | None, _option("oulad", "Read a public data set as it is published.")] = None,
    env: Annotated[
        list[str] | None,
        _option("KEY=VALUE", "As for run: columns.NAME=KIND or read.OPTION=VALUE. Repeatable."),
    ] = None,
) -> None:
    """Never called: its signature declares the options."""


def takes_a_log(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options that describe a log. They reach it as its ``**options``."""
    log, *shared = inspect.signature(_described).parameters.values()
    *own, _ = inspect.signature(command).parameters.values()
    command.__signature__ = inspect.Signature([log, *own, *shared])  # type: ignore[attr-defined]
    command.__annotations__ |= _described.__annotations__
    return command


def keep_to_one_thread() -> None:
    """Call before importing NumPy. A fit solves many small systems, where threads only wait on each other."""
    for library in ("OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
