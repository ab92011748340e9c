"""A real catalogue as points of course space."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mooc_bandit_env.catalog import CourseTable
from mooc_bandit_env.data.arrays import cached_for_files
from mooc_bandit_env.data.features.column_roles import assign_roles
from mooc_bandit_env.data.features.encoder import build_courses
from mooc_bandit_env.data.features.request import Request
from mooc_bandit_env.data.reading.forks import fork_safe
from mooc_bandit_env.data.reading.options import MAX_UNITS


def load_courses(catalog: Any, features: str | Sequence[str] | None = None, **options: Any) -> CourseTable:
    """Read a catalogue: a path, a data frame, a dict of columns, a list of dicts, or a list of tables.

    ``features`` are columns in order of importance, chosen automatically if None. Names match whatever
    their case and spaces, and ``a|b`` is one column that the files call differently. Of the ``options``,
    ``columns`` overrules kinds, ``read`` takes the fields of ``ReadOptions``, and the rest name roles.
    """
    return _cached_load(tuple(sources_of(catalog)), Request.of(features, **options))


def sources_of(catalog: Any) -> list[Any]:
    """The one or more tables that ``catalog`` stands for."""
    if not isinstance(catalog, list | tuple) or not catalog:
        return [catalog]
    if isinstance(first := catalog[0], Mapping) and not all(
        isinstance(cells, list | tuple | np.ndarray) for cells in first.values()
    ):
        return [catalog]
    if len(catalog) > MAX_UNITS:
        raise ValueError(f"catalog has {len(catalog):,} tables and the limit is {MAX_UNITS:,}")
    return list(catalog)


@fork_safe
def _load(sources: tuple[Any, ...], request: Request) -> CourseTable:
    notes: list[str] = []
    return build_courses(assign_roles(sources, request, notes), notes)


_cached_load = cached_for_files(_load)
