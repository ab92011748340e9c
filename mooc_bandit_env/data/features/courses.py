"""A real catalogue as points of course space."""

import os
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from mooc_bandit_env.catalog import CourseTable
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
    request = Request.of(features, **options)
    sources = _sources_of(catalog)
    if all(isinstance(source, str | os.PathLike) for source in sources):
        paths = tuple(Path(source).expanduser() for source in sources)
        return _load_files(paths, request, tuple(_stamp(path) for path in paths))
    return _load(sources, request)


def _sources_of(catalog: Any) -> list[Any]:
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


def _stamp(path: Path) -> tuple[object, ...]:
    status = path.stat()
    return path.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns


@lru_cache(maxsize=2)
def _load_files(paths: tuple[Path, ...], request: Request, stamps: object) -> CourseTable:
    """A study makes an environment for every run. ``stamps`` only tells a changed file from the old one."""
    return _load(paths, request)


@fork_safe
def _load(sources: Sequence[Any], request: Request) -> CourseTable:
    notes: list[str] = []
    return build_courses(assign_roles(sources, request, notes), notes)
