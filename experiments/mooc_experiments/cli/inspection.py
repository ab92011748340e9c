"""What ``inspect`` prints: each column of a catalogue, as the environment would read it."""

import re
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mooc_bandit_env.catalog import CourseTable
from mooc_bandit_env.checks import counted
from mooc_bandit_env.columns import DATE_WORDS, RATINGS, Column, measure
from mooc_bandit_env.features import Encoder, all_columns, meaning, why_unusable
from mooc_bandit_env.listings import CatalogRequest, ColumnRoles, assign_roles, build_courses, read_catalog
from mooc_bandit_env.tables import Reader, natural, some_of, words_of
from mooc_experiments.cli.terminal import say, show_notes, show_rows

_MOST_UNUSED, _MOST_ITEMS = 45, 20
_NEUTRAL = {
    "course",
    "avg",
    "average",
    "mean",
    "overall",
    "user",
    "student",
    "learner",
    "review",
    "out",
    "of",
}
_NEUTRAL |= {"first", "at", "on", "time", "day", "utc", "publish", "creation", "de"}
_HELP = (
    "To overrule, here and in `mooc-bandit run`:",
    "  --features A,B,C         the columns to use, weightiest first; 'A|B' is one column with two names",
    "  --env columns.NAME=KIND  number, linear, rank, reversed, date, nominal, vector, tags, skip,",
    "                           ordered:LOW,...,HIGH",
    "  --env read.OPTION=VALUE  encoding, separator, decimal, day_first, swap_dates, sheet,",
    "                           header_row (0 for none), skip_rows, keep_rows, missing",
    "  --env ROLE=NAME          launch, quality, platform, title",
)


def inspect_catalog(files: Sequence[Path], arguments: dict[str, Any], rows: int) -> None:
    """Print the reading. What would stop the environment raises ``ValueError``, after the table."""
    request = CatalogRequest.of(**arguments)
    reader = Reader(request.options)
    roles = assign_roles(read_catalog(files, reader), request)
    others = sorted(all_columns(roles.tables, roles.used), key=lambda column: natural(column.name))
    try:
        courses = build_courses(roles, reader)
    finally:
        _show_columns(roles, others)
    _show_courses(courses, rows)
    show_notes(courses.notes)
    for line in (*_suggestions([*roles.used, *others], roles), "", *_HELP):
        say(line)


def _show_columns(roles: ColumnRoles, others: list[Column]) -> None:
    for table in roles.tables:
        say(f"{table.name}: {counted(len(table), 'row')}, {counted(table.frame.width, 'column')}")
    summed = others[_MOST_UNUSED // 3 :] if len(others) > _MOST_UNUSED else []
    columns = [*dict.fromkeys(roles.used), *others[: len(others) - len(summed)]]
    lines = [line for column in columns for line in _lines(column, roles)]
    if summed:
        lines.append((f"{len(summed):,} more", "not used", "", some_of([column.name for column in summed])))
    show_rows(("column", "used as", "missing", "read as"), lines)


def _role(column: Column, roles: ColumnRoles) -> str:
    parts = [f"feature {roles.features.index(column) + 1}"] if column in roles.features else []
    parts += [role for role in ("quality", "launch", "platform", "title") if getattr(roles, role) is column]
    return ", ".join(parts) or "not used"


def _lines(column: Column, roles: ColumnRoles) -> list[tuple[str, str, str, str]]:
    """A column's line of the table, and below a column of lists those of its first axes."""
    missing = sum(map(len, column.tables)) - sum(int(cells.is_named.sum()) for cells in column.found)
    below = []
    if column is roles.title:
        reading = "text"
    elif column not in roles.used and (reason := why_unusable(column)):
        reading = reason
    else:
        try:
            axes = Encoder.fit([column])[0].axes
            reading = axes[0].description
            if column.has_order:
                missing = int(np.isnan(measure(column)[0]).sum())
            elif column.kind != "nominal":
                reading = f"{column.kind}: {len(axes)} {'axis' if len(axes) == 1 else 'axes'}"
                below = [(axis.name, "", "", axis.description) for axis in axes[:_MOST_ITEMS]]
        except ValueError as error:
            reading = f"UNCLEAR: {error}"
    return [(column.name, _role(column, roles), f"{missing:,}", reading), *below]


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


def _suggestions(columns: Sequence[Column], roles: ColumnRoles) -> Iterator[str]:
    for role, suits, effect in (
        ("quality", _is_rating, "makes well-rated courses better for every student"),
        ("launch", _is_launch, "publishes the courses in the order of these dates"),
        ("platform", _is_platform, "makes a storage unit of each"),
    ):
        if getattr(roles, role) is None and (column := next(filter(suits, columns), None)):
            yield f"tip: --env {shlex.quote(f'{role}={column.name}')} {effect}"


def _is_named(column: Column, telling: set[str]) -> bool:
    """Whether a name has one of the ``telling`` words, and none that makes it something else."""
    words = set(words_of(column.name.partition("|")[0]))
    words = {
        re.sub(r"^(avg|average|course|user)(?=.)", "", word) if word not in _NEUTRAL else word
        for word in words
    }
    return bool(words & telling) and all(word in telling | _NEUTRAL or word.isdecimal() for word in words)


def _is_rating(column: Column) -> bool:
    if not _is_named(column, RATINGS) or column.kind not in ("number", "ordered") or why_unusable(column):
        return False
    try:
        values = measure(column, has_range=True)[0]
    except ValueError:
        return False
    # A column called ratings may count them.
    return bool(np.nanmax(values) <= (10 if "ratings" in words_of(column.name) else 100))


def _is_launch(column: Column) -> bool:
    return _is_named(column, DATE_WORDS) and column.kind == "date" and not why_unusable(column)


def _is_platform(column: Column) -> bool:
    is_named = meaning(column.name) in ("platform", "provider", "site", "source")
    return is_named and column.kind == "nominal" and not why_unusable(column)
