"""Rows that have names and types of their own: frames, arrays, dicts of columns and lists of dicts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from mooc_bandit_env.tables.rows import data_rows
from mooc_bandit_env.tables.spelling import cell_text
from mooc_bandit_env.tables.summaries import summaries
from mooc_bandit_env.tables.table import Table, check_size, column_names, trimmed

_OF_DECISION_LOGS = {"_label_cost", "_label.Cost", "_label_ca.cost", "_multi", "c._multi", "_outcomes"}


def from_memory(table: Table, source: Any) -> Table:
    """Fill a blank table. Rows are numbered from 1, and a nested object gives columns such as ``a.b``."""
    given = _columns_of(table, source)
    lengths = {name: len(cells) for name, cells in given.items()}
    if len(set(lengths.values())) > 1:
        raise table.error(f"its columns must be equally long, got {lengths}")
    check_size(table.name, max(lengths.values(), default=0), len(lengths))
    pairs = [pair for name, cells in given.items() for pair in _series(table, str(name), cells)]
    check_size(table.name, 0, len(pairs))
    columns = dict(zip(column_names([name for name, _ in pairs]), (cells for _, cells in pairs), strict=True))
    if _OF_DECISION_LOGS & columns.keys():
        raise table.error(
            "this is a log of Vowpal Wabbit in JSON (dsjson), which cannot be read; give a table with a row "
            "for each decision, or lines of action:cost:probability | features"
        )
    frame = trimmed(pl.DataFrame([_as_text(cells).alias(name) for name, cells in columns.items()]))
    table = replace(
        table,
        frame=frame,
        rows=np.arange(1, frame.height + 1),
        typed=frozenset(name for name, cells in columns.items() if cells.dtype.is_numeric()),
        rounded=frozenset(n for n, cells in columns.items() if cells.dtype.is_float() and is_rounded(cells)),
        categories={
            name: tuple(cells.dtype.categories) if isinstance(cells.dtype, pl.Enum) else ()
            for name, cells in columns.items()
            if cells.dtype in (pl.Enum, pl.Categorical)
        },
    )
    return data_rows(table, list(summaries(table)) if frame.width != 1 else None)


def is_rounded(floats: Any) -> bool:
    """Whether a float, or one of many, is so large that its type cannot hold the next whole number."""
    values = np.abs(np.asarray(floats))
    return bool((values >= 2.0 ** (np.finfo(values.dtype).nmant + 1)).any())


def flattened(record: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """A record with the values of its nested objects under keys such as ``address.city``."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        name = f"{prefix}{key}"
        flat |= flattened(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return flat


def _columns_of(table: Table, source: Any) -> Mapping[Any, Any]:
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        return source.lazy().collect().to_dict()
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        if any(level is not None and level not in source.columns for level in source.index.names):
            source = source.reset_index()
        elif source.index.inferred_type == "string" and source.index.is_unique and "index" not in source:
            source = source.rename_axis("index").reset_index() if source.index.name is None else source
        if not source.columns.is_unique:
            raise table.error("two of its columns have the same name; rename one")
        return dict(source.items())
    if isinstance(source, np.ndarray) and source.dtype.names:
        return {name: source[name] for name in source.dtype.names}
    if isinstance(source, np.ndarray) and source.ndim in (1, 2):
        return {f"column {place}": cells for place, cells in enumerate(np.atleast_2d(source.T), 1)}
    if isinstance(source, Sequence) and all(isinstance(row, Mapping) for row in source):
        keys = dict.fromkeys(key for row in source for key in row)
        check_size(table.name, len(source), len(keys))
        return {key: [row.get(key) for row in source] for key in keys}
    if not isinstance(source, Mapping):
        raise table.error(
            "give a path, a data frame, an array, a dict of columns or a list of dicts, and not "
            f"{type(source).__name__}"
        )
    are_columns = all(hasattr(cells, "__len__") and not isinstance(cells, str) for cells in source.values())
    if are_columns and any(isinstance(cells, Mapping) for cells in source.values()):
        raise table.error("it is a dict of nested dicts; give a list of dicts, or a list for each column")
    return source if are_columns else _columns_of(table, [source])


def _series(table: Table, name: str, cells: Any) -> Iterator[tuple[str, pl.Series]]:
    """A column with its type, or those that its nested objects make. Polars' own conversions need pyarrow."""
    if isinstance(cells, pl.Series) and not (
        cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary)
    ):
        yield name, cells
        return
    kind = getattr(cells, "dtype", None)
    if isinstance(kind, np.dtype) and kind.kind in "fiub" and cells.ndim == 1:
        yield name, pl.Series(np.asarray(cells))
        return
    if hasattr(cells, "iloc"):
        cells = cells.astype(object).where(cells.notna(), None)
    cells = cells.to_list() if hasattr(cells, "to_list") else list(cells)
    cells = [None if isinstance(cell, float) and cell != cell else cell for cell in cells]
    types = set(map(type, cells)) - {type(None)}
    if any(issubclass(each, dict) for each in types):
        records = [{} if cell is None else flattened({name: cell}) for cell in cells]
        for inner, values in _columns_of(table, records).items():
            yield from _series(table, inner, values)
    elif (categories := getattr(kind, "categories", None)) is not None:
        if categories.dtype.kind == "f" and is_rounded(categories):
            raise table.error(
                f"the categories of {name!r} are floats of too little precision; give whole numbers"
            )
        order = pl.Enum(list(map(str, categories))) if getattr(kind, "ordered", False) else pl.Categorical
        yield name, pl.Series(list(map(cell_text, cells)), dtype=pl.String).cast(order)
    else:
        yield name, _typed(cells, types, str(kind).lower() == "float32" or np.float32 in types)


def _typed(cells: list[Any], types: set[type], is_single: bool) -> pl.Series:
    numbers = int, float, np.integer, np.floating
    if all(issubclass(each, numbers) and each not in (bool, np.timedelta64) for each in types):
        if any(issubclass(each, float | np.floating) for each in types):
            return pl.Series(np.array(cells, np.float32 if is_single else np.float64))
        if all(cell is None or -(2**63) <= cell < 2**63 for cell in cells):
            return pl.Series([cell if cell is None else int(cell) for cell in cells], dtype=pl.Int64)
    return pl.Series(cells if types == {str} else list(map(cell_text, cells)), dtype=pl.String)


def _as_text(cells: pl.Series) -> pl.Series:
    if cells.dtype == pl.Duration:
        cells = cells.dt.total_milliseconds() / 1000
    return (cells.fill_nan(None) if cells.dtype.is_float() else cells).cast(pl.String)
