"""A real catalogue as points of course space. Importing this module does not load polars."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env._tables.options import MAX_FEATURES, MAX_UNITS, ReadOptions, Rule, listed, rules_of

if TYPE_CHECKING:
    from mooc_bandit_env._tables.encoder import Encoder


class Titles(Sequence[str]):
    """Texts kept in one block of UTF-8, so that a million of them are cheap to hold and to pickle."""

    def __init__(self, block: bytes, lengths: NDArray[Any]) -> None:
        self._block = block
        self._starts = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])

    def __len__(self) -> int:
        return len(self._starts) - 1

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [self[row] for row in range(len(self))[index]]
        row = range(len(self))[index]
        return self._block[self._starts[row] : self._starts[row + 1]].decode()

    def __iter__(self) -> Iterator[str]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        return f"Titles({len(self):,} courses)"


@dataclass(frozen=True, eq=False)
class CourseTable:
    """Courses in the order of their rows. Tables are shared between environments: change no array.

    ``points`` has one axis in [0, 1] a feature. On ``quality_axis``, 1 is best. ``launch`` orders the
    courses in time, NaN for those there from the start. ``units`` indexes ``unit_names``. ``notes``
    says what was skipped, converted or read as missing.
    """

    points: NDArray[np.float64]
    feature_names: tuple[str, ...] = ()
    quality_axis: int | None = None
    launch: NDArray[np.float64] | None = None
    units: NDArray[np.int64] | None = None
    unit_names: tuple[str, ...] = ()
    titles: Sequence[str] = ()
    notes: tuple[str, ...] = ()
    encoder: "Encoder | None" = field(default=None, repr=False)

    def encode(self, rows: Any) -> "CourseTable":
        """Further rows on the same axes and in the same units, without launch dates.

        ``rows`` is a path, a data frame, a dict of columns, a list of dicts or the dict of one row.
        """
        if self.encoder is None:
            raise ValueError("these courses were not read from a catalogue, so rows cannot be added to them")
        return self.encoder.encode(rows)


@dataclass(frozen=True)
class Request:
    """The checked arguments of ``load_courses``, less the tables."""

    features: tuple[str, ...] | None = None
    launch: str | None = None
    quality: str | None = None
    platform: str | None = None
    title: str | None = None
    rules: tuple[tuple[str, Rule], ...] = ()
    options: ReadOptions = field(default_factory=ReadOptions)

    @classmethod
    def of(cls, features: Any, columns: Any, read: Any, **roles: str | None) -> "Request":
        """The request for a user's arguments."""
        names = None if features is None else listed("features", features)
        return cls(names, rules=rules_of(columns), options=ReadOptions.of(read), **roles)

    def __post_init__(self) -> None:
        if self.features is not None and not 0 < len(self.features) <= MAX_FEATURES:
            raise ValueError(f"features must name 1 to {MAX_FEATURES} columns, got {len(self.features)}")
        for role in ("launch", "quality", "platform", "title"):
            if not isinstance(getattr(self, role), str | None):
                raise ValueError(f"{role} must be the name of a column, got {getattr(self, role)!r}")


def load_courses(
    catalog: Any,
    features: str | Sequence[str] | None = None,
    *,
    launch: str | None = None,
    quality: str | None = None,
    platform: str | None = None,
    title: str | None = None,
    columns: Mapping[str, Any] | None = None,
    read: Mapping[str, Any] | None = None,
) -> CourseTable:
    """Read a catalogue: a path, a data frame, a dict of columns, a list of dicts, or a list of tables.

    ``features`` are columns in order of importance, chosen automatically if None. Names match whatever
    their case and spaces, and ``a|b`` is one column that the files call differently. ``columns``
    overrules the kind of a column, and ``read`` takes the fields of ``ReadOptions``.
    """
    request = Request.of(
        features, columns, read, launch=launch, quality=quality, platform=platform, title=title
    )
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


def _load(sources: Sequence[Any], request: Request) -> CourseTable:
    from mooc_bandit_env._tables.encoder import build_courses
    from mooc_bandit_env._tables.layout import lay_out

    notes: list[str] = []
    return build_courses(lay_out(sources, request, notes), notes)
