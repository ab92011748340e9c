"""Opening whatever a user calls a table: a file of any known format, or rows in memory."""

import io
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import fastexcel
import numpy as np
import polars as pl

from mooc_bandit_env.checks import unknown_name
from mooc_bandit_env.data.reading.arff import is_arff, read_arff
from mooc_bandit_env.data.reading.decoding import to_utf8
from mooc_bandit_env.data.reading.delimited import read_delimited
from mooc_bandit_env.data.reading.header import HEAD_ROWS
from mooc_bandit_env.data.reading.libsvm import is_libsvm, read_libsvm
from mooc_bandit_env.data.reading.options import MAX_BYTES, ReadOptions
from mooc_bandit_env.data.reading.table import TextTable, cell_text, check_size, from_frame, from_grid
from mooc_bandit_env.data.reading.unpacking import unpacked
from mooc_bandit_env.data.reading.vowpal import is_vowpal, read_vowpal

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_IN_MEMORY = "the table"


def read_table(source: Any, options: ReadOptions, notes: list[str], name: str = _IN_MEMORY) -> TextTable:
    """The table in a file, a data frame, a dict of columns or a list of dicts."""
    if isinstance(source, str | os.PathLike):
        return _read_file(Path(source).expanduser(), options.for_file(source), notes)
    return from_frame(name, _frame(source, name), options, notes)


def _read_file(path: Path, options: ReadOptions, notes: list[str]) -> TextTable:
    """The format is told from the content, since extensions lie."""
    name = str(path)
    if path.is_dir():
        raise ValueError(f"{name} is a folder; give the file of a table")
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{name} is larger than the limit of {MAX_BYTES // 2**30} GiB; give a part of it")
    data = unpacked(name, path.read_bytes(), options.sheet)
    try:
        if data.startswith(b"PAR1"):
            scan = pl.scan_parquet(io.BytesIO(data))
            check_size(name, scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
            return from_frame(name, scan.collect(), options, notes)
        if data.startswith(_WORKBOOKS):
            return _read_workbook(name, data, options, notes)
    except (pl.exceptions.PolarsError, fastexcel.FastExcelError) as error:
        reason = str(error).splitlines()[0]
        raise ValueError(f"{name} is damaged, locked or not a table ({reason}); save it again") from None
    data = to_utf8(data, name, options.encoding, notes)
    start = b"".join(data[:1000].split())
    if start.startswith((b'{"', b"[{")) or path.suffix.lower() in (".json", ".jsonl", ".ndjson"):
        return from_frame(name, _read_json(name, data, is_array=start.startswith(b"[")), options, notes)
    if start.lower().startswith((b"<!doctype", b"<html", b"<?xml")):
        raise ValueError(f"{name} is a web page or XML, not a table; save the table as CSV or Excel")
    if is_arff(data):
        return read_arff(name, data.decode(), notes).filled(options, notes)
    if is_libsvm(data) and not options.separator:
        return read_libsvm(name, data.decode(), notes).filled(options, notes)
    if is_vowpal(data):
        return read_vowpal(name, data, options, notes)
    return read_delimited(name, data, options, notes)


def _read_workbook(name: str, data: bytes, options: ReadOptions, notes: list[str]) -> TextTable:
    book = fastexcel.read_excel(data)
    sheets = book.sheet_names
    if options.sheet is not None:
        by_name = {str(place): sheet for place, sheet in enumerate(sheets, 1)}
        by_name |= {sheet.strip().casefold(): sheet for sheet in sheets}
        if (wanted := str(options.sheet).strip().casefold()) not in by_name:
            raise unknown_name(f"sheet of {name}:", options.sheet, sheets)
        sheets = [by_name[wanted]]
    loaded = [book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string") for sheet in sheets]
    # A cover sheet or a page of remarks has a single column.
    sheet = next((one for one in loaded if one.width > 1 and one.height > 1), loaded[0])
    if len(sheets) > 1:
        others = ", ".join(repr(other) for other in sheets if other != sheet.name)
        notes.append(f"{name}: read the sheet {sheet.name!r} and not {others}; read.sheet picks another")
    check_size(name, sheet.height - HEAD_ROWS, sheet.width)

    def holds_text(above: int) -> list[bool]:
        body = book.load_sheet(sheet.name, header_row=None, skip_rows=above, schema_sample_rows=None)
        return [column.dtype == "string" for column in body.available_columns()]

    return from_grid(name, sheet.to_polars(), options, notes, holds_text=holds_text)


def _read_json(name: str, data: bytes, *, is_array: bool) -> pl.DataFrame:
    if not is_array:
        check_size(name, data.count(b"}\n"), 0)
        try:
            return pl.read_ndjson(data, infer_schema_length=None)
        except pl.exceptions.PolarsError:
            pass  # Python's reader takes NaN and columns of mixed types, and names the line of a fault.
    records: list[Any] = []
    for row, line in enumerate([data] if is_array else data.split(b"\n")):
        try:
            records += json.loads(line) if is_array else [json.loads(line)] if line.strip() else []
        except (json.JSONDecodeError, RecursionError) as error:
            raise ValueError(
                f"{name}, row {row + getattr(error, 'lineno', 1)}: not valid JSON "
                f"({getattr(error, 'msg', 'too deep')}); each line must hold one object"
            ) from None
    if not all(isinstance(record, dict) for record in records):
        raise ValueError(f"{name} holds JSON values that are not objects; it needs one object for each row")
    return _frame(records, name)


def _frame(source: Any, name: str) -> pl.DataFrame:
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        return source.lazy().collect()
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return _from_pandas(source, name)
    if isinstance(source, np.ndarray) and source.ndim in (1, 2) and not source.dtype.names:
        source = {f"column {place}": cells for place, cells in enumerate(np.atleast_2d(source.T), 1)}
    if isinstance(source, Sequence) and all(isinstance(row, Mapping) for row in source):
        check_size(name, len(source), 0)
        keys = dict.fromkeys(key for row in source for key in row)
        source = {key: [row.get(key) for row in source] for key in keys}
    if not isinstance(source, Mapping):
        raise ValueError(
            f"{name} must be a path, a data frame, an array, a dict of columns or a list of dicts, "
            f"got {type(source).__name__}"
        )
    is_column = [hasattr(cells, "__len__") and not isinstance(cells, str) for cells in source.values()]
    if not all(is_column):
        return _frame([source], name)
    lengths = {key: len(cells) for key, cells in source.items()}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"the columns of {name} must be equally long, got {lengths}")
    check_size(name, max(lengths.values(), default=0), len(lengths))
    named = ((str(key) or f"unnamed {place}", cells) for place, (key, cells) in enumerate(source.items(), 1))
    return pl.DataFrame([_series(*column) for column in named])


def _series(name: str, cells: Any) -> pl.Series:
    if isinstance(cells, pl.Series):
        return cells.alias(name)
    if isinstance(cells, np.ndarray) and cells.ndim == 1 and cells.dtype.kind in "fiub":
        return pl.Series(name, cells)
    if all(cell is None or isinstance(cell, float) for cell in cells):
        return pl.Series(name, list(cells), pl.Float64)
    if all(cell is None or (_is_whole(cell) and -(2**63) <= cell < 2**63) for cell in cells):
        return pl.Series(name, [cell if cell is None else int(cell) for cell in cells], pl.Int64)
    return pl.Series(name, [cell_text(cell) for cell in cells], pl.String)


def _is_whole(cell: object) -> bool:
    return isinstance(cell, int | np.integer) and not isinstance(cell, bool | np.timedelta64)


def _from_pandas(frame: Any, name: str) -> pl.DataFrame:
    """Column by column, because polars' own conversion needs pyarrow."""
    check_size(name, *frame.shape)
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    elif frame.index.inferred_type == "string" and frame.index.is_unique and "index" not in frame.columns:
        frame = frame.rename_axis("index").reset_index() if frame.index.name is None else frame
    if len({str(title) for title in frame.columns}) < frame.shape[1]:
        raise ValueError(f"two columns of {name} have the same name; rename one")
    columns = []
    for title, column in frame.items():
        plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub"
        cells = column.to_numpy() if plain else column.astype(object).where(column.notna(), None).tolist()
        series = _series(str(title), cells)
        if getattr(column.dtype, "ordered", False):
            order = pl.Enum([str(category) for category in column.dtype.categories])
            series = series.cast(pl.String).cast(order)
        columns.append(series)
    return pl.DataFrame(columns)
