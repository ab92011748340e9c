"""``Encoder``: gives the rows of a table, later rows like them, and single records the same features."""

from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import timedelta
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.columns import Cells, Column, ListFormat, MissingWords, ValueFormat
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.encoding import Encoding
from mooc_bandit_env.features.axes import Axis
from mooc_bandit_env.features.categories import CategoryEncoder
from mooc_bandit_env.features.column_encoder import ColumnEncoder
from mooc_bandit_env.features.lists import MAX_AXES, ListEncoder
from mooc_bandit_env.features.values import ValueEncoder
from mooc_bandit_env.tables import Table, TableError, cell_text

MAX_FEATURES = 1_000


@dataclass(frozen=True, eq=False)
class Encoder:
    """A row is read as *values*, which become a *point* with a coordinate in [0, 1] on each axis.

    A world's catalogue uses those points. Elsewhere an agent sees a point's *features*, in which an axis of
    categories is one-hot.
    """

    columns: tuple[ColumnEncoder, ...] = ()

    @classmethod
    def fit(
        cls, columns: Sequence[Column], *, most_axes: int | None = None, closed: bool = False
    ) -> tuple[Self, list[Floats]]:
        """The encoder, and for each column the coordinates [row, axis] of its table's rows.

        Lists take what the other columns leave of ``most_axes``. No row is ever added to a ``closed`` table.
        """
        fitted: list[tuple[ColumnEncoder, Floats]] = []
        for place, column in enumerate(columns, 1):
            if column.is_skipped:
                raise TableError(
                    f"column {column.name!r} is both asked for and set to skip; drop one of the two"
                )
            if any(column.is_same(other) for other in columns[: place - 1] if other.name == column.name):
                raise TableError(f"the features name the column {column.name!r} twice; name it once")
            column.honour(column.kind)
            if column.has_order:
                fitted.append(ValueEncoder.fit(column, closed=closed))
            elif column.holds_objects and not column.rule:
                raise TableError(
                    column.cells.at(0),
                    f"is in a column of nested objects; give their values columns of their own, or set "
                    f"columns.{column.name}=nominal to read each cell as one category",
                )
            elif column.kind != "nominal" and column.lists:
                taken = sum(len(each.axes) for each, _ in fitted) + len(columns) - place
                fitted.append(
                    ListEncoder.fit(
                        column, column.lists, max(most_axes - taken, 1) if most_axes else MAX_AXES
                    )
                )
            else:
                fitted.append(CategoryEncoder.fit(column, closed=closed))
        return cls(tuple(each for each, _ in fitted)), [coordinates for _, coordinates in fitted]

    @cached_property
    def names(self) -> list[str]:
        """The names of the columns."""
        return [column.name for column in self.columns]

    @cached_property
    def axes(self) -> list[Axis]:
        return [axis for column in self.columns for axis in column.axes]

    @cached_property
    def encodings(self) -> tuple[Encoding, ...]:
        """What each feature means."""
        return tuple(encoding for column in self.columns for encoding in column.encodings())

    @property
    def feature_names(self) -> tuple[str, ...]:
        return tuple(encoding.name for encoding in self.encodings)

    @cached_property
    def sources(self) -> tuple[Ints, Singles]:
        """For each feature: its axis, and the coordinate of its category or else NaN."""
        axes, categories, first = list[int](), list[float](), 0
        for column in self.columns:
            if isinstance(column, CategoryEncoder):
                axes += [first] * len(column.one_hot)
                categories += [column.coordinates[text] for text in column.one_hot]
            else:
                axes += range(first, first + len(column.axes))
                categories += [np.nan] * len(column.axes)
            first += len(column.axes)
        return np.array(axes, np.int64), np.array(categories, np.float32)

    def check_width(self, noun: str, option: str) -> None:
        """Refuse more features than an agent can be given."""
        if (count := len(self.sources[0])) > MAX_FEATURES:
            widest = self.axes[np.bincount(self.sources[0]).argmax()].name
            raise TableError(
                f"the {noun}s have {count:,} features, counting one for each category, and the limit is "
                f"{MAX_FEATURES:,}; merge the categories of {widest!r}, or leave columns out with {option}"
            )

    def features(self, points: NDArray[Any]) -> Singles:
        """The features of one point, or of each of many. With no columns, all rows have one that is 0.5."""
        if not self.columns:
            return np.full((*points.shape[:-1], 1), 0.5, np.float32)
        axes, categories = self.sources
        taken = points.astype(np.float32, copy=False).take(axes, axis=-1)
        return np.where(np.isnan(categories), taken, taken == categories)

    @cached_property
    def spans(self) -> list[slice]:
        """Where each column's values are among those of a row."""
        ends = np.cumsum([0, *(column.width for column in self.columns)]).tolist()
        return list(map(slice, ends, ends[1:]))

    @property
    def width(self) -> int:
        """The number of values in a row."""
        return self.spans[-1].stop if self.columns else 0

    def of_columns(self, names: Container[str]) -> NDArray[np.bool_]:
        """Which of a row's values come from these columns."""
        return np.array([each.name in names for each in self.columns for _ in range(each.width)], bool)

    def read(self, table: Table) -> Floats:
        """The values of a later table's rows. A column that it lacks is unknown in every row."""
        return np.hstack([np.empty((len(table), 0)), *(each.read(found) for each, found in self._in(table))])

    def transform(self, table: Table) -> Floats:
        """The points of a later table's rows."""
        blocks = (each.transform(found) for each, found in self._in(table))
        return np.hstack([np.empty((len(table), 0)), *blocks])

    def _in(self, table: Table) -> Iterator[tuple[ColumnEncoder, Column]]:
        for each in self.columns:
            cells = Cells(table, name, each.missing_words) if (name := table.find(each.name)) else None
            column = Column(each.name, [table], [cells])
            column.honour(
                *("number", "date") if isinstance(each, ValueEncoder) else ("nominal", "tags", "vector")
            )
            yield each, column

    def read_record(self, record: Mapping[str, Any]) -> Floats:
        """The values of one record, in microseconds. None is refused: what cannot be read is unknown."""
        values: list[float] = []
        for column in self.columns:
            if isinstance(cell := record.get(column.name), timedelta):
                cell = f"{cell.total_seconds()} seconds"
            found = [np.nan] * column.width
            with suppress(ValueError, OverflowError):
                if column.name in record:
                    found = _read_cell(column, cell_text(cell) or "", not isinstance(cell, str))
            values += found
        return np.array(values)

    def points(self, values: Floats) -> Singles:
        """The point of one row of values, or of each of many."""
        if values.ndim > 1:
            blocks = (each.points(values[:, span]) for each, span in self._spanned())
            return np.hstack([np.empty((len(values), 0)), *blocks], dtype=np.float32)
        row = values.tolist()
        along = [value for each, span in self._spanned() for value in each.along_axes(row[span])]
        return np.array(list(map(Axis.at_one, self.axes, along)), np.float32)

    def encode(self, values: Floats) -> Singles:
        """The features of one row of values, or of each of many."""
        return self.features(self.points(values))

    def refitted(self, values: Floats) -> Self:
        """An encoder that reads the same values, and whose axes and features are fitted to these."""
        if not len(values):
            values = np.full((1, self.width), np.nan)
        return type(self)(tuple(each.refitted(values[:, span]) for each, span in self._spanned()))

    def misfits(self, values: Floats) -> NDArray[np.bool_]:
        """Which rows have a value that this encoder has no room for, and a refitted one would."""
        found = (each.misfits(values[:, span]) for each, span in self._spanned())
        return np.any([np.zeros(len(values), bool), *found], axis=0)  # type: ignore[no-any-return]

    def _spanned(self) -> "zip[tuple[ColumnEncoder, slice]]":
        return zip(self.columns, self.spans, strict=True)

    def as_json(self) -> list[dict[str, Any]]:
        """The form that ``from_json`` takes."""
        stored: list[Any] = [
            asdict(column) | {"missing_words": sorted(column.missing_words)} for column in self.columns
        ]
        for axis in (axis for column in stored for axis in column["axes"]):
            axis |= {name: axis[name].tolist() for name in ("knots", "coordinates")}
        return stored

    @classmethod
    def from_json(cls, stored: Any) -> Self:
        """A damaged one raises some error, here or in use."""
        return cls(tuple(map(_column_from_json, stored)))


@lru_cache(maxsize=2**12)
def _read_cell(column: ColumnEncoder, text: str, is_typed: bool) -> list[float]:
    return column.read_cell(text, is_typed=is_typed)


def _column_from_json(stored: dict[str, Any]) -> ColumnEncoder:
    axes = (
        each | {key: np.array(each[key], float) for key in ("knots", "coordinates")}
        for each in stored["axes"]
    )
    shared = stored["name"], MissingWords(stored["missing_words"]), tuple(Axis(**each) for each in axes)
    if "one_hot" in stored:
        return CategoryEncoder(*shared, stored["coordinates"], tuple(stored["one_hot"]))
    if "tags" in stored:
        return ListEncoder(
            *shared, ListFormat(*stored["format"]), *map(tuple, (stored["tags"], stored["bits"]))
        )
    return ValueEncoder(*shared, ValueFormat(**stored["format"]))
