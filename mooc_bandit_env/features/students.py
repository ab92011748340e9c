"""The students of a table of outcomes, as an agent sees them. It is closed: no student is ever added."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.columns import Column, ValueFormat, columns_of
from mooc_bandit_env.compiled import Singles
from mooc_bandit_env.encoding import Encoding
from mooc_bandit_env.features.axes import UNCHANGED, fit_axis
from mooc_bandit_env.features.encoder import MAX_FEATURES, Encoder
from mooc_bandit_env.features.usability import why_unusable
from mooc_bandit_env.tables import Note, Place, Table, TableError, check_cells, some_of


class StudentFeatures(NamedTuple):
    values: Singles
    encodings: tuple[Encoding, ...]
    notes: list[Note]


def students_of_array(values: NDArray[Any]) -> StudentFeatures:
    """This needs no Polars, and so no second process after a fork."""
    if values.shape[1] > MAX_FEATURES:
        limit = f"{values.shape[1]:,} features and the limit is {MAX_FEATURES:,}"
        raise ValueError(f"students have {limit}; keep fewer, or their principal axes")
    for row, column in np.argwhere(np.isinf(values))[:1]:
        raise ValueError(f"students[{row}, {column}] is infinite; give a number, or NaN if it is unknown")
    for column in np.flatnonzero(np.isnan(values).all(axis=0)):
        raise ValueError(f"the students' feature {column + 1} has no value in any row; drop that column")
    points, axes, changes = np.empty(values.shape, np.float32), [], dict[str, list[str]]()
    for place, numbers in enumerate(each.astype(np.float64) for each in values.T):
        axes.append(axis := fit_axis(f"feature {place + 1}", numbers, ValueFormat("number"), closed=True))
        points[:, place] = axis.at(numbers)
        if axis.description != UNCHANGED:
            changes.setdefault(f"scaled to [0, 1], {axis.description}", []).append(axis.name)
        if np.isnan(numbers).any():
            changes.setdefault("with the median in place of missing values", []).append(axis.name)
    notes = [
        Note(Place("students"), f"columns {change}: {some_of(names)}") for change, names in changes.items()
    ]
    return StudentFeatures(points, tuple(axis.encoding() for axis in axes), notes)


def students_of_columns(table: Table, others: Sequence[str]) -> StudentFeatures:
    """All but the ``others``, in their order. Of plain numbers, only ids are left out."""
    columns = [column for column in columns_of(table) if column.name not in others]
    unusable = {column: why for column in columns if (why := _why_left_out(column))}
    left_out = some_of([f"{column.name} ({why})" for column, why in unusable.items()])
    if len(unusable) == len(columns):
        raise TableError(
            f"{table.name} has no column that describes a student{f', only {left_out}' * bool(unusable)}; "
            "add one, or vouch for one with columns.NAME=number or nominal"
        )
    if unusable:
        table.note(f"columns left out of the features: {left_out}")
    encoder, blocks = Encoder.fit([column for column in columns if column not in unusable], closed=True)
    encoder.check_width("student", "columns.NAME=skip")
    check_cells("students", (len(table), len(encoder.encodings)))
    return StudentFeatures(encoder.features(np.hstack(blocks, dtype=np.float32)), encoder.encodings, [])


def _why_left_out(column: Column) -> str | None:
    values = column.cells.numbers
    if values is None or column.rule or np.isnan(values).all():
        return why_unusable(column)
    # Judging a column takes time, and a wide table has a thousand.
    may_be_ids = np.nanmax(values) > 1 and not (values % 1 > 0).any()
    may_be_ids = may_be_ids and ("id" in column.name.lower() or len(np.unique(values)) > 0.9 * len(values))
    return reason if may_be_ids and (reason := why_unusable(column)) in ("an id", "no name") else None
