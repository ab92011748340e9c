"""``RecordEncoder``: turns the rows of one table, and any later rows like them, into features."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.data.features.axes import Axis, MeasuredAxis, NominalAxis, Reading, fit_each
from mooc_bandit_env.data.features.choosing import all_columns, choose_features
from mooc_bandit_env.data.features.items import ItemAxis
from mooc_bandit_env.data.reading import (
    Cells,
    Column,
    Lists,
    ReadOptions,
    Rules,
    TextTable,
    column_named,
    listed,
)
from mooc_bandit_env.data.reading.scales import YES_NO
from mooc_bandit_env.data.students import MAX_FEATURES

_MOST_CATEGORIES = 200


@dataclass(frozen=True, eq=False)
class RecordEncoder:
    """A row is first given a *place* in [0, 1] on each axis, which is compact enough to keep.

    Its features are those places, except that a nominal axis becomes one-hot over its commonest categories.
    """

    axes: tuple[Axis, ...]
    read: Mapping[str, Any]
    """The reading options that the table had."""
    conventions: Mapping[str, Mapping[str, Any]]
    """By column, the options that its cells showed together and one alone cannot, such as ``day_first``."""

    @cached_property
    def columns(self) -> dict[str, tuple[Axis, ...]]:
        """The axes of each column. Only a column of tags or vectors has several."""
        names = [axis.column if isinstance(axis, ItemAxis) else axis.name for axis in self.axes]
        pairs = list(zip(names, self.axes, strict=True))
        return {name: tuple(axis for own, axis in pairs if own == name) for name in names}

    @cached_property
    def _features(self) -> tuple[tuple[str, ...], Ints, Singles]:
        """For each feature: its name, its axis, and the place of its category or else NaN."""
        found: list[tuple[str, int, float]] = []
        for index, axis in enumerate(self.axes):
            if isinstance(axis, NominalAxis):
                commonest = list(axis.places.items())[:_MOST_CATEGORIES]
                found += [(f"{axis.name}={text}", index, place) for text, place in commonest]
            else:
                found.append((axis.name, index, np.nan))
        names, axes, categories = ([each[part] for each in found] for part in range(3))
        return tuple(map(str, names)), np.array(axes, np.int64), np.array(categories, np.float32)

    @property
    def feature_names(self) -> tuple[str, ...]:
        return self._features[0]

    def features(self, places: Singles) -> Singles:
        """Return the features for one row of places, or for each of many."""
        _, axes, categories = self._features
        places = places.take(axes, axis=-1)
        return np.where(np.isnan(categories), places, places == categories)

    def places(self, table: TextTable, notes: list[str]) -> Singles:
        """Return [row, axis] for a later table. A column that it lacks counts as missing in every row."""
        places = np.empty((len(table), len(self.axes)), np.float32)
        for index, axis in enumerate(self.axes):
            places[:, index] = axis.place(column_for(axis, table), notes)
        return places

    def as_json(self) -> dict[str, Any]:
        """Return the form that ``read_encoder`` takes."""
        axes = [
            {
                name: part.tolist() if isinstance(part, np.ndarray) else part
                for name, part in asdict(axis).items()
            }
            for axis in self.axes
        ]
        return {"axes": axes, "read": self.read, "conventions": self.conventions}


def column_for(axis: Axis, table: TextTable) -> Column:
    """Return the column of a later table that belongs on ``axis``. It has no cells if the table lacks it."""
    name = axis.column if isinstance(axis, ItemAxis) else axis.name
    words = tuple(axis.reading.scale or ()) if isinstance(axis, MeasuredAxis) else ()
    found = table.find(name)
    if found and isinstance(axis, MeasuredAxis):
        table = _with_flags_spelt_for(axis, Cells(table, found))
    return Column(name, [table], [Cells(table, found, words) if found else None], None)


def _with_flags_spelt_for(axis: MeasuredAxis, cells: Cells) -> TextTable:
    """A flag is true or false in one source and 1 or 0 in another, and ``axis`` knows only one spelling."""
    if axis.reading.scale == YES_NO:
        spellings = {"0": "no", "1": "yes"}
    elif not axis.reading.scale and axis.knots.tolist() == [0, 1]:
        spellings = {word: str(rank) for word, rank in YES_NO.items()}
    else:
        return cells.table
    is_other = cells.texts.is_in(list(spellings))
    respelt = cells.raw.replace(
        cells.distinct.filter(is_other), cells.texts.filter(is_other).replace(spellings)
    )
    return replace(cells.table, frame=respelt.to_frame(cells.name))


def fit_encoder(
    table: TextTable, noun: str, named: Any, others: Sequence[Column], rules: Rules, notes: list[str]
) -> tuple[RecordEncoder, Singles]:
    """Return the encoder of a table of students or courses, and the places of its rows.

    It uses the columns that are ``named``, or else all that make sound features and are not among ``others``.
    """
    if named is None:
        columns = choose_features(all_columns([table], rules, others), notes, MAX_FEATURES)
    else:
        found = (column_named([table], name, rules) for name in listed(f"{noun}_features", named))
        columns = list({column.name: column for column in found}.values())
    if not columns:
        notes.append(f"{table.name}: the {noun}s have no features; {noun}_features= names columns to use")
    # Each column is fitted alone, so that a list has its axes however many other columns there are.
    groups = [fit_each([column], notes)[0] for column in columns]
    fitted = [pair for group in groups for pair in group]
    read = {name: value for name, value in asdict(table.options).items() if value not in (None, ())}
    encoder = RecordEncoder(
        tuple(axis for axis, _ in fitted),
        {name: value for name, value in read.items() if name not in ("skip_rows", "per_file")},
        {axis.name: _conventions(axis, places, table) for axis, places in fitted},
    )
    if len(encoder.feature_names) > MAX_FEATURES:
        raise ValueError(
            f"the {noun}s have {len(encoder.feature_names):,} features, counting one for each category, and "
            f"the limit is {MAX_FEATURES:,}; name fewer columns with {noun}_features="
        )
    return encoder, np.array([places for _, places in fitted], np.float32).reshape(-1, len(table)).T.copy()


def _conventions(axis: Axis, places: Floats, table: TextTable) -> dict[str, Any]:
    """Find the decimal mark, or the order of day and month, if only one gives a column its ``places``."""
    if not isinstance(axis, MeasuredAxis) or axis.reading.scale or axis.name in table.numeric_columns:
        return {}
    is_date, fitting = axis.reading.kind == "date", []
    for option in (
        ({"day_first": True}, {"day_first": False}) if is_date else ({"decimal": "."}, {"decimal": ","})
    ):
        with suppress(ValueError):
            other = replace(table, options=ReadOptions.of({"missing": table.options.missing, **option}))
            fitting += [option] * np.array_equal(axis.place(column_for(axis, other), []), places)
    return dict(fitting[0]) if len(fitting) == 1 else {}


def read_encoder(stored: Any) -> RecordEncoder:
    """Return the encoder that ``as_json`` described. A damaged one raises some error here or in use."""
    return RecordEncoder(
        tuple(map(_read_axis, stored["axes"])), {**stored["read"]}, {**stored["conventions"]}
    )


def _read_axis(stored: dict[str, Any]) -> Axis:
    parts = dict(stored)
    if "reading" in parts:
        parts |= {name: np.array(parts[name], np.float64) for name in ("knots", "places")}
        return MeasuredAxis(reading=Reading(**parts.pop("reading")), **parts)
    return ItemAxis(lists=Lists(*parts.pop("lists")), **parts) if "lists" in parts else NominalAxis(**parts)
