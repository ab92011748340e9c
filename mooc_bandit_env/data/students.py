"""The features of a user's students as points of the unit cube, in the form that a learner needs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.checks import counted
from mooc_bandit_env.compiled import Floats, Singles
from mooc_bandit_env.data.arrays import check_cells
from mooc_bandit_env.data.features import encoding_of, fit_each, measure, some_of
from mooc_bandit_env.data.outcome_table import numbered
from mooc_bandit_env.data.reading import Column, TextTable
from mooc_bandit_env.encoding import Encoding

MAX_FEATURES = 1_000
_QUANTILES = 65
_AS_IT_IS = (0.0, 1.0), (0.0, 1.0)

Feature = tuple[Encoding, NDArray[Any]]
"""How a feature is encoded, and each student's value of it."""


def students_of_array(values: NDArray[Any], notes: list[str]) -> tuple[Singles, tuple[Encoding, ...]]:
    _check_width(values.shape[1], "keep fewer, or their principal axes")
    for row, column in np.argwhere(np.isinf(values))[:1]:
        raise ValueError(f"students[{row}, {column}] is infinite; give a number, or NaN if it is unknown")
    encoding = [Encoding(name, *_AS_IT_IS) for name in numbered("feature", values.shape[1])]
    points, changes = np.empty(values.shape, np.float32), dict[str, list[str]]()
    is_kept = (values.min(axis=0) >= 0) & (values.max(axis=0) <= 1)
    points[:, is_kept] = values[:, is_kept]
    for axis in np.flatnonzero(~is_kept):
        numbers = values[:, axis].astype(np.float64)
        encoding[axis], points[:, axis] = _in_unit_range(numbers, encoding[axis].name, changes)
    _note(changes, notes)
    return points, tuple(encoding)


def students_of_columns(
    table: TextTable, columns: Sequence[Column], notes: list[str]
) -> tuple[Singles, tuple[Encoding, ...]]:
    """Columns keep their order. A nominal one gives a feature for each category."""
    features: list[Feature] = []
    changes: dict[str, list[str]] = {}
    for column in columns:
        values = (
            None if column.rule or column.name in table.nominal else table.numeric_columns.get(column.name)
        )
        # Judging a column takes time, and plain numbers can only be at fault as ids.
        is_sound = values is not None and not _may_be_ids(column.name, values)
        if not is_sound and column.flaw and (values is None or column.flaw in ("an id", "no name")):
            changes.setdefault("left out", []).append(f"{column.name} ({column.flaw})")
        elif values is not None:
            features.append(_in_unit_range(values, column.name, changes))
        elif column.kind == "number" and not (read := measure(column, notes))[1].banded:
            features.append(_in_unit_range(read[0], column.name, changes, read[1].unit))
        elif column.kind == "nominal":
            features += _categories(column, len(features))
        else:
            features += [(encoding_of(axis), places) for axis, places in fit_each([column], notes)[0]]
    _note(changes, notes)
    if not features:
        raise ValueError(
            f"{table.name} has no column that describes a student; add one, or vouch for one with "
            f"columns.NAME=number or nominal. {'; '.join(notes)}"
        )
    _check_width(len(features), "leave some out with columns.NAME=skip")
    encoding, places = zip(*features, strict=True)
    return np.stack(places, axis=1, dtype=np.float32), encoding


def _may_be_ids(name: str, values: Floats) -> bool:
    if np.nanmax(values) <= 1 or (values % 1 > 0).any():
        return False
    return "id" in name.lower() or len(np.unique(values)) > 0.9 * len(values)


def _categories(column: Column, earlier: int) -> list[Feature]:
    cells = column.found[0]
    kinds, codes = np.unique(cells.texts.fill_null("(missing)").to_list(), return_inverse=True)
    remedy = f"{column.name!r} has {len(kinds):,} categories, so merge them or set columns.{column.name}=skip"
    _check_width(earlier + len(kinds), remedy)
    check_cells("students", (len(cells.codes), earlier + len(kinds)))
    rows = codes[cells.codes]
    encoding = (Encoding(f"{column.name}={kind}", *_AS_IT_IS, category_of=column.name) for kind in kinds)
    return [(feature, rows == code) for code, feature in enumerate(encoding)]


def _in_unit_range(values: Floats, name: str, changes: dict[str, list[str]], unit: str = "") -> Feature:
    """As they are if in [0, 1], else stretched over it: by rank, where outliers would crowd the rest."""
    is_known = ~np.isnan(values)
    if not is_known.any():
        raise ValueError(f"the students' {name} has no value in any row; drop that column")
    places, encoding = values[is_known], Encoding(name, *_AS_IT_IS, unit)
    if places.min() < 0 or places.max() > 1:
        distinct, codes, counts = np.unique(places / 2, return_inverse=True, return_counts=True)
        low, high = np.quantile(places / 2, [0.25, 0.75])
        is_crowded = len(distinct) > 2 and high - low < np.ptp(distinct) / 8
        steps = np.cumsum(counts) - counts / 2 if is_crowded else distinct
        steps = (steps - steps[0]) / np.ptp(steps) if len(steps) > 1 else np.array([0.5])
        knots = np.searchsorted(steps, np.linspace(0, 1, _QUANTILES if is_crowded else 2))
        knots = np.unique(np.concatenate([knots, knots[1:-1] - 1]).clip(0, len(steps) - 1))
        encoding = Encoding(name, tuple((2 * distinct[knots]).tolist()), tuple(steps[knots].tolist()), unit)
        places = steps[codes]
        changes.setdefault(f"scaled to [0, 1] {'by rank' if is_crowded else 'linearly'}", []).append(name)
    if is_known.all():
        return encoding, places
    changes.setdefault("with the median in place of missing values", []).append(name)
    filled = np.full(len(values), np.median(places))
    filled[is_known] = places
    return encoding, filled


def _note(changes: dict[str, list[str]], notes: list[str]) -> None:
    notes += [f"students' columns {change}: {some_of(names)}" for change, names in changes.items()]


def _check_width(count: int, remedy: str) -> None:
    if count > MAX_FEATURES:
        raise ValueError(
            f"students have {counted(count, 'feature')} and the limit is {MAX_FEATURES:,}; {remedy}"
        )
