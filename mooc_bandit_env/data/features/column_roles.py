"""Assigns a catalogue's columns their roles: features, title, quality, launch date and platform."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mooc_bandit_env.data.features.choosing import MOST_CHOSEN, all_columns, choose_features, title_of
from mooc_bandit_env.data.features.request import Request
from mooc_bandit_env.data.reading.columns import Column, column_named, find_column
from mooc_bandit_env.data.reading.options import MAX_FEATURES
from mooc_bandit_env.data.reading.sources import read_table
from mooc_bandit_env.data.reading.table import TextTable, check_size


@dataclass(frozen=True)
class ColumnRoles:
    """The tables of a catalogue and their columns by role. ``quality`` is one of ``features``."""

    request: Request
    tables: Sequence[TextTable]
    features: Sequence[Column]
    quality: Column | None
    launch: Column | None
    platform: Column | None
    title: Column | None

    @property
    def used(self) -> list[Column]:
        """Every column with a role."""
        return [*self.features, *filter(None, (self.launch, self.platform, self.title))]


def read_catalog(sources: Sequence[Any], request: Request, notes: list[str]) -> list[TextTable]:
    """The one or more tables of a catalogue."""
    request.options.check_files(sources)
    tables: list[TextTable] = []
    for place, source in enumerate(sources, 1):
        name = f"table {place}" if len(sources) > 1 else "the table"
        tables.append(read_table(source, request.options, notes, name))
        check_size("the catalogue", sum(map(len, tables)), 0)
    return tables


def assign_roles(sources: Sequence[Any], request: Request, notes: list[str]) -> ColumnRoles:
    """Read the tables and find the columns that ``request`` names or leaves to be chosen."""
    tables = read_catalog(sources, request, notes)
    for name, _ in request.rules:
        column_named(tables, name)
    quality, launch, platform, title = (
        None if name is None else column_named(tables, name, request.rules)
        for name in (request.quality, request.launch, request.platform, request.title)
    )
    title = title or detect_title(tables)
    if request.features is None:
        taken = [column for column in (quality, launch, platform, title) if column]
        features = choose_features(
            all_columns(tables, request.rules, taken), notes, MOST_CHOSEN - bool(quality)
        )
    else:
        features = [column_named(tables, name, request.rules) for name in request.features]
    if quality:
        placed = next((column for column in features if column.is_same(quality)), None)
        if placed is None:
            features.insert(1, quality)
        quality = placed or quality
    _check_features(features)
    roles = ColumnRoles(request, tables, features, quality, launch, platform, title)
    for name, rule in request.rules:
        if rule.kind != "skip" and not any(map(column_named(tables, name).is_same, roles.used)):
            notes.append(f"columns.{name} has no effect, since that column is not among the features")
    return roles


def detect_title(tables: Sequence[TextTable]) -> Column | None:
    """The columns that name the courses, one a table."""
    parts = [
        find_column([table], name) if (name := title_of(table, or_id=True)) else None for table in tables
    ]
    label = "|".join(dict.fromkeys(part.name for part in parts if part))
    return Column(label, tables, [part.parts[0] if part else None for part in parts], None) if label else None


def _check_features(features: Sequence[Column]) -> None:
    if len(features) > MAX_FEATURES:
        raise ValueError(f"features and quality make {len(features)} axes and the limit is {MAX_FEATURES}")
    for place, column in enumerate(features):
        if any(column.is_same(earlier) for earlier in features[:place]):
            raise ValueError(f"features names the column {column.name!r} twice; name it once")
        if column.is_skipped:
            raise ValueError(f"column {column.name!r} is both asked for and set to skip; drop one of the two")
