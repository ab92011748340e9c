"""A column of vectors or of tags as several axes: one for each place in the vector, or for each tag."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mooc_bandit_env.checks import counted
from mooc_bandit_env.data.reading import Column, Floats, Lists, items_of

MOST_TAGS = 20


@dataclass(frozen=True, eq=False)
class ItemAxis:
    """One ``item`` of the lists in ``column``. Its values from ``ends[0]`` to ``ends[1]`` fill the axis."""

    name: str
    column: str
    lists: Lists
    item: str | int
    ends: tuple[float, float]
    missing: float
    description: str
    known: tuple[str, ...] = ()
    """All tags that have an axis."""

    def place(self, column: Column, notes: list[str]) -> Floats:
        """The places of further rows."""
        rows = _lists_by_row(column, self.lists, notes)
        if self.known and (new := set(rows.explode().drop_nulls()) - set(self.known)):
            notes.append(f"column {self.column!r}: tags without an axis are not used, such as {min(new)!r}")
        return self.at(_values(rows, self.item))

    def at(self, values: Floats) -> Floats:
        """The places of an item's values."""
        places = np.interp(values, self.ends, (0, 1) if self.ends[0] < self.ends[1] else (0.5, 0.5))
        return np.where(np.isnan(values), self.missing, places)


def fit_items(column: Column, lists: Lists, room: int, notes: list[str]) -> list[tuple[ItemAxis, Floats]]:
    """Up to ``room`` axes, each with the rows' places: a vector's first numbers, or the commonest tags."""
    rows, name = _lists_by_row(column, lists, notes), column.name
    if lists.kind == "vector":
        count, noun = lists.size, "number"
        items: list[str] | list[int] = list(range(min(count, room)))
    else:
        tags = rows.list.unique().explode().drop_nulls().alias("tag").value_counts()
        count, noun = len(tags), "tag"
        items = (
            tags.sort("count", "tag", descending=[True, False])["tag"].head(min(room, MOST_TAGS)).to_list()
        )
    if not items:
        raise ValueError(f"{column.found[0].at(0)} holds no {noun}s; leave the column out")
    cut = f", of which {len(items)} are used" * (len(items) < count)
    notes.append(
        f"column {name!r} holds lists, with an axis for each of {counted(count, noun)}{cut}; "
        f"columns.{name}=nominal reads each cell as one category"
    )
    fitted, known = [], tuple(item for item in items if isinstance(item, str))
    for item in items:
        values = _values(rows, item)
        if isinstance(item, str):
            ends, missing, description = (0.0, 1.0), 0.0, f"tag, in {counted(int(values.sum()), 'row')}"
        else:
            ends = float(np.nanmin(values)), float(np.nanmax(values))
            missing = float(np.interp(np.nanmedian(values), ends, (0, 1))) if ends[0] < ends[1] else 0.5
            description = f"number: {ends[0]:,.7g} to {ends[1]:,.7g}, linear"
        axis = ItemAxis(f"{name}[{item}]", name, lists, item, ends, missing, description, known)
        fitted.append((axis, axis.at(values)))
    return fitted


def _lists_by_row(column: Column, lists: Lists, notes: list[str]) -> pl.Series:
    blocks = []
    for table, cells in zip(column.tables, column.parts, strict=True):
        if cells is None:
            notes.append(f"{table.name} has no column {column.name!r}, so it is missing for all its rows")
            blocks.append(items_of(pl.Series([None] * len(table), dtype=pl.String), lists))
            continue
        cells.note(notes, ~cells.present, "was read as missing")
        items, rows = items_of(cells.texts, lists), pl.Series(cells.codes)
        if lists.kind == "vector":
            finite = items.list.eval(pl.element().is_finite()).list.sum()
            whole = ((items.list.len() == lists.size) & (finite == lists.size)).fill_null(False)
            cells.note(
                notes,
                cells.present & ~whole.to_numpy(),
                f"is not {lists.size} numbers and was read as missing",
            )
            rows = rows.set(~whole.gather(cells.codes), None)
        blocks.append(items.gather(rows))
    return pl.concat(blocks)


def _values(rows: pl.Series, item: str | int) -> Floats:
    found = (
        rows.list.contains(item).fill_null(False)
        if isinstance(item, str)
        else rows.list.get(item, null_on_oob=True)
    )
    return found.cast(pl.Float64).to_numpy()
