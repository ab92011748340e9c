"""The encoder of a column of numbers, dates or ordered words."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.columns import YES_NO, Column, ValueFormat, measure, rank_in
from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.encoding import Encoding
from mooc_bandit_env.features.axes import STEPS, Axis, fit_axis, flag_axis
from mooc_bandit_env.features.column_encoder import ColumnEncoder
from mooc_bandit_env.tables import TableError


@dataclass(frozen=True, eq=False)
class ValueEncoder(ColumnEncoder):
    """Numbers, dates or ordered words, on one axis. A second one may mark the unknown ones."""

    format: ValueFormat

    @classmethod
    def fit(cls, column: Column, *, closed: bool) -> tuple[Self, Floats]:
        values, form = measure(column)
        if np.isnan(values).all():
            remedy = f"leave the column out or set columns.{column.cells.name}=nominal"
            raise TableError(
                column.cells.at(0), f"is no {form.kind} value, nor is any cell of its column; {remedy}"
            )
        axis = fit_axis(
            column.name, values, form, steps=len(column.rule.order) if column.rule else 0, closed=closed
        )
        axis = replace(axis, description=_described(column, values, form, axis))
        is_flag = form.scale == YES_NO if form.scale else axis.knots.tolist() == [0, 1]
        encoder = cls(column.name, column.cells.missing_words, (axis,), replace(form, is_flag=is_flag))
        return encoder, axis.at(values)[:, None]

    def read_cell(self, cell: str, *, is_typed: bool = False) -> list[float]:
        return [self.format.value(self.missing_words.fold(cell), is_typed=is_typed)]

    def read(self, column: Column) -> Floats:
        return measure(column, self.format, has_range=True)[0][:, None]

    def along_axes(self, values: list[Any]) -> list[Any]:
        return [values[0], 1.0 * (values[0] != values[0])] if self.axes[1:] else values

    def transform(self, column: Column) -> Floats:
        values, knots = self.read(column), self.axes[0].knots
        if beyond := int(((values < knots[0]) | (values > knots[-1])).sum()):
            column.tables[0].note(
                f"in {self.name!r}, {beyond:,} beyond the known range went to its nearer end"
            )
        return self.points(values)

    def refitted(self, values: Floats) -> Self:
        axis, is_unknown = self.axes[0], np.isnan(values[:, 0])
        known = values[~is_unknown, 0]
        if self.format.scale:  # The words of a scale keep their steps, whoever uses them.
            known = np.append(known, axis.knots)
        fitted = replace(self, axes=(fit_axis(self.name, known if len(known) else np.zeros(1), self.format),))
        return fitted.marking_unknown() if is_unknown.any() else fitted

    def marking_unknown(self) -> Self:
        """With the second axis, so that an unknown value is not taken for the median."""
        return replace(
            self, axes=(self.axes[0], flag_axis(f"{self.name} is unknown", "1 if it is, and else 0"))
        )

    def misfits(self, values: Floats) -> NDArray[np.bool_]:
        return super().misfits(values) | (np.isnan(values[:, 0]) & (len(self.axes) == 1))

    def encodings(self) -> Iterator[Encoding]:
        words = {rank: word for word, rank in reversed(list((self.format.scale or {}).items()))}
        yield self.axes[0].encoding(self.format.unit, words)
        yield from (axis.encoding() for axis in self.axes[1:])


def _described(column: Column, values: Floats, form: ValueFormat, axis: Axis) -> str:
    if form.scale:
        steps: dict[float, list[str]] = {}
        for text in sorted(column.uses):
            if (rank := rank_in(form.scale, text)) is not None:
                steps.setdefault(rank, []).append(text)
        return "ordered: " + " < ".join(" = ".join(steps[rank]) for rank in sorted(steps))
    if axis.description == STEPS:
        pairs = zip(column.tables, column.parts, strict=True)
        written = [cell for table, cells in pairs for cell in (cells.raw if cells else [""] * len(table))]
        return "ordered: " + "; ".join(written[np.argmax(values == knot)] for knot in axis.knots)
    if form.kind == "date":
        first, last = axis.knots[[0, -1]].astype("datetime64[s]").astype("datetime64[D]")
        return f"date: {first} to {last}, {axis.description}"
    low, high = axis.knots[[0, -1]] * (100 if form.unit == "%" else 1)
    return f"number: {low:,.7g} to {high:,.7g}{f' ({form.unit})' * bool(form.unit)}, {axis.description}"
