"""Assigns a catalogue's columns their roles: features, title, quality, launch date and platform."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from mooc_bandit_env.checks import whole
from mooc_bandit_env.columns import Cells, Column, column_named
from mooc_bandit_env.features import MAX_AXES, MOST_CHOSEN, all_columns, choose_features, title_of
from mooc_bandit_env.tables import Reader, ReadOptions, Table, TableError, check_size, listed


@dataclass(frozen=True)
class CatalogRequest:
    """The columns that the user asks for, by role, and how to read the tables."""

    options: ReadOptions
    features: tuple[str, ...] | None = None
    spare_features: int = 0
    launch: str | None = None
    quality: str | None = None
    platform: str | None = None
    title: str | None = None

    @classmethod
    def of(
        cls,
        features: Any = None,
        columns: Any = None,
        read: Any = None,
        spare_features: Any = None,
        **roles: Any,
    ) -> Self:
        """The request for the environment's arguments, checked."""
        names = None if features is None else listed("features", features)
        if names is not None and not 0 < len(names) <= MAX_AXES:
            raise ValueError(f"features must name 1 to {MAX_AXES} columns, got {len(names)}")
        for role in (role for role, name in roles.items() if not isinstance(name, str | None)):
            raise ValueError(f"{role} must be the name of a column, got {roles[role]!r}")
        spare = 0 if spare_features is None else whole("spare_features", spare_features, 0, MAX_AXES)
        return cls(ReadOptions.of(read, columns), names, spare, **roles)


@dataclass(frozen=True)
class ColumnRoles:
    """The tables of a catalogue and their columns by role. ``quality`` is one of ``features``."""

    request: CatalogRequest
    tables: Sequence[Table]
    features: Sequence[Column]
    quality: Column | None
    launch: Column | None
    platform: Column | None
    title: Column | None

    @property
    def used(self) -> list[Column]:
        """Every column with a role."""
        return [*self.features, *filter(None, (self.launch, self.platform, self.title))]


def read_catalog(sources: Sequence[Any], reader: Reader) -> list[Table]:
    """The one or more tables of a catalogue, which are the last that ``reader`` reads."""
    tables: list[Table] = []
    for place, source in enumerate(sources, 1):
        tables.append(reader.read(source, f"table {place}" if len(sources) > 1 else "the table"))
        check_size("the catalogue", sum(map(len, tables)), 0)
    reader.check_names()
    return tables


def assign_roles(tables: Sequence[Table], request: CatalogRequest) -> ColumnRoles:
    """Find the columns that ``request`` names or leaves to be chosen."""
    quality, launch, platform, title = (
        None if name is None else column_named(tables, name, is_amount=place < 2)
        for place, name in enumerate((request.quality, request.launch, request.platform, request.title))
    )
    title = title or detect_title(tables)
    if request.features is None:
        taken = [column for column in (quality, launch, platform, title) if column]
        features = choose_features(all_columns(tables, taken), MOST_CHOSEN - bool(quality))
    else:
        features = [column_named(tables, name) for name in request.features]
    if quality:
        place = next((place for place, column in enumerate(features) if column.is_same(quality)), None)
        features[slice(1, 1) if place is None else slice(place, place + 1)] = [quality]
    if len(features) > MAX_AXES:
        raise TableError(f"features and quality make {len(features)} axes and the limit is {MAX_AXES}")
    for column in filter(None, (platform, title)):
        column.honour("nominal")
    return ColumnRoles(request, tables, features, quality, launch, platform, title)


def detect_title(tables: Sequence[Table]) -> Column | None:
    """The columns that name the courses, one a table."""
    parts = [Cells(table, name) if (name := title_of(table, or_id=True)) else None for table in tables]
    label = "|".join(dict.fromkeys(part.name for part in parts if part))
    return Column(label, tables, parts) if label else None
