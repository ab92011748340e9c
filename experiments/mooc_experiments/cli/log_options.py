"""The command-line options that describe a log."""

import os
from pathlib import Path
from typing import Annotated

import typer

_PANEL = "The log"


def _option(metavar: str, text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar=metavar, help=text, rich_help_panel=_PANEL)
    return option


LogFile = Annotated[Path, typer.Argument(metavar="LOG", help="A table with a row for each course taken.")]
Student = Annotated[str | None, _option("COLUMN", "The student's id. Without it, each row is a new student.")]
Course = Annotated[str | None, _option("COLUMN", "The course's id; A,B if it takes two columns.")]
Reward = Annotated[str | None, _option("COLUMN", "How it went: a rating, a score, or ordered words.")]
Propensity = Annotated[str | None, _option("COLUMN", "The chance with which the row's course was offered.")]
Students = Annotated[Path | None, _option("FILE", "A table of students, with the same id column.")]
Courses = Annotated[Path | None, _option("FILE", "A table of courses, with the same id column.")]
StudentFeatures = Annotated[str | None, _option("A,B,C", "Columns that describe a student.")]
CourseFeatures = Annotated[str | None, _option("A,B,C", "Columns that describe a course, weightiest first.")]
RewardRange = Annotated[str | None, _option("LOW,HIGH", "The rewards that count as 0 and as 1.")]
Preset = Annotated[str | None, _option("oulad", "Read a public data set as it is published.")]
Reading = Annotated[
    list[str] | None, _option("KEY=VALUE", "As for run: columns.NAME=KIND or read.OPTION=VALUE. Repeatable.")
]


def keep_to_one_thread() -> None:
    """Call before importing NumPy. A fit solves many small systems, where threads only wait on each other."""
    for library in ("OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
