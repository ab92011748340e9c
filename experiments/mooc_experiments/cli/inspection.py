"""What ``inspect`` prints: each column of a catalogue, as the environment would read it."""

import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mooc_bandit_env.catalog import CourseTable
from mooc_bandit_env.checks import counted
from mooc_bandit_env.data.features import (
    Layout,
    Request,
    all_columns,
    build_courses,
    fit_axis,
    lay_out,
    meaning,
)
from mooc_bandit_env.data.reading import Column
from mooc_experiments.cli.terminal import say, show_notes, show_rows

_HELP = (
    "To overrule, here and in `mooc-bandit run`:",
    "  --features A,B,C         the columns to use, weightiest first; 'A|B' is one column with two names",
    "  --env columns.NAME=KIND  number, linear, rank, reversed, date, nominal, skip, ordered:LOW,...,HIGH",
    "  --env read.OPTION=VALUE  encoding, separator, decimal, day_first, sheet, header_row,",
    "                           skip_rows, missing",
    "  --env ROLE=NAME          launch, quality, platform, title",
)


def inspect_catalog(files: Sequence[Path], arguments: dict[str, Any], rows: int) -> None:
    """Print the reading. What would stop the environment raises ``ValueError``, after the table."""
    notes: list[str] = []
    layout = lay_out(files, Request.of(**arguments), notes)
    for table in layout.tables:
        say(f"{table.name}: {counted(len(table), 'row')}, {counted(table.frame.width, 'column')}")
    others = sorted(
        all_columns(layout.tables, layout.request.rules, layout.used), key=lambda c: c.name.lower()
    )
    columns = [*dict.fromkeys(layout.used), *others]
    show_rows(
        ("column", "used as", "missing", "read as"),
        (
            (column.name, _role(column, layout), f"{_missing(column):,}", _reading(column, layout))
            for column in columns
        ),
    )
    courses = build_courses(layout, notes)
    _show_courses(courses, rows)
    show_notes(courses.notes)
    for line in (*_suggestions(columns, layout), "", *_HELP):
        say(line)


def _role(column: Column, layout: Layout) -> str:
    roles = [f"feature {layout.features.index(column) + 1}"] if column in layout.features else []
    roles += [role for role in ("quality", "launch", "platform", "title") if getattr(layout, role) is column]
    return ", ".join(roles) or "not used"


def _missing(column: Column) -> int:
    present = sum(int(cells.present[cells.codes].sum()) for cells in column.found)
    return sum(map(len, column.tables)) - present


def _reading(column: Column, layout: Layout) -> str:
    if column is layout.title:
        return "text"
    if column.flaw and column not in layout.used:
        return column.flaw
    try:
        return fit_axis(column, [])[0].description
    except ValueError as error:
        return f"UNCLEAR: {error}"


def _show_courses(courses: CourseTable, rows: int) -> None:
    points = np.ascontiguousarray(courses.points)
    distinct = len(np.unique(points.view(f"V{points.strides[0]}")))
    say(f"{counted(len(points), 'course')} at {counted(distinct, 'different point')} of course space")
    if courses.units is not None:
        sizes = zip(courses.unit_names[:20], np.bincount(courses.units), strict=False)
        listed = ", ".join(f"{name} ({size:,})" for name, size in sizes)
        say(f"{counted(len(courses.unit_names), 'storage unit')}: {listed}")
    if rows:
        shown = zip(courses.titles, points[:rows], strict=False)
        show_rows(
            ("course", "point"), ((title, " ".join(f"{x:.2f}" for x in point)) for title, point in shown)
        )


def _suggestions(columns: Sequence[Column], layout: Layout) -> Iterator[str]:
    for column in columns:
        about = meaning(column.name)
        if layout.launch is None and column.kind == "date":
            role, effect = "launch", "publishes the courses in the order of these dates"
        elif layout.quality is None and column.kind == "number" and "rating" in about:
            role, effect = "quality", "makes well-rated courses better for every student"
        elif layout.platform is None and about in ("platform", "provider", "site", "source"):
            role, effect = "platform", "makes a storage unit of each"
        else:
            continue
        yield f"tip: --env {shlex.quote(f'{role}={column.name}')} {effect}"
