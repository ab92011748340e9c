"""``Reader``: opens whatever a user calls a table, and sees to it that each option is used or refused."""

import io
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import fastexcel
import polars as pl

from mooc_bandit_env.checks import unknown_name
from mooc_bandit_env.tables.arff import is_arff, read_arff
from mooc_bandit_env.tables.arrays import is_path
from mooc_bandit_env.tables.delimited import read_delimited
from mooc_bandit_env.tables.frames import from_memory
from mooc_bandit_env.tables.header import from_grid
from mooc_bandit_env.tables.libsvm import is_libsvm, read_libsvm
from mooc_bandit_env.tables.messages import Note, TableError
from mooc_bandit_env.tables.options import ReadOptions, is_for
from mooc_bandit_env.tables.table import HEAD_ROWS, Table, check_size
from mooc_bandit_env.tables.unpacking import MAX_BYTES, unpacked
from mooc_bandit_env.tables.vowpal import is_vowpal, read_vowpal

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NEEDS = {
    "encoding": "is for files of text",
    "separator": "is for files such as CSV",
    "header_row": "is for workbooks and files such as CSV",
    "sheet": "picks a sheet of a workbook or a file of an archive",
    "skip_rows": "names a row that the table lacks",
    "keep_rows": "names a row that the table lacks",
    "swap_dates": "is for a column of dates that a spreadsheet may have swapped",
}
"""The options that can be without effect. The others describe cells, and hold for as many as there are."""


class Reader:
    """Reads the tables of one call, which share their options."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.tables: list[Table] = []

    def read(self, source: Any, name: str = "the table") -> Table:
        """The table in a file, a data frame, an array, a dict of columns or a list of dicts."""
        name = str(Path(source).expanduser()) if is_path(source) else name
        blank = Table(name, self.options.for_table(name))
        self.tables.append(_read_file(blank) if is_path(source) else from_memory(blank, source))
        return self.tables[-1]

    def check_names(self) -> None:
        """Refuse an option for a file or a column that is not among those read."""
        for file, option, value in self.options.given:
            tables = [table for table in self.tables if is_for(file, table.name)]
            if file and not tables:
                raise unknown_name("file in a read option:", file, [table.name for table in self.tables])
            for column, colon, _ in (word.partition(":") for word in value) if option == "missing" else ():
                if colon and any(map(str.isalpha, column)) and not any(t.find(column) for t in tables):
                    raise TableError(f"in read.missing, {no_column(tables, column)}")
        for rule in self.options.rules:
            if not any(table.find(rule.column) for table in self.tables):
                raise no_column(self.tables, rule.column)

    def finish(self) -> tuple[Note, ...]:
        """The notes on all tables. It refuses an option or a rule that has had no effect."""
        self.check_names()
        for file, option, value in self.options.given:
            tables = [table for table in self.tables if is_for(file, table.name)]
            if option in _NEEDS and value != () and not any(option in table.used for table in tables):
                names = ", ".join(table.name for table in tables)
                raise TableError(
                    f"read.{option} {_NEEDS[option]}, and has no effect on {names}; leave it out"
                )
        for rule in self.options.rules:
            if rule.kind != "skip" and not any(rule in table.used for table in self.tables):
                raise TableError(
                    f"columns.{rule.column}={rule.kind} has no effect, since that column is not used, or not "
                    "in a way that this kind fits; name it among the features, or leave the option out"
                )
        return tuple(dict.fromkeys(note for table in self.tables for note in table.notes))


def no_column(tables: Sequence[Table], name: str) -> TableError:
    """The error for a column that none of the tables has."""
    error = unknown_name("column", name, [column for table in tables for column in table.frame.columns])
    is_lone = any(table.separator and table.frame.width == 1 for table in tables)
    hint = "; the file was read as one column, so it may need read.separator" * is_lone
    if any(table.frame.columns[0] == "column 1" for table in tables):
        hint = "; the file was read as having no header, so give a column's number, or set read.header_row"
    return TableError(f"{', '.join(table.name for table in tables)}: {error}{hint}")


def _read_file(table: Table) -> Table:
    """Fill a blank table from its file. The format is told from the content, since extensions lie."""
    path = Path(table.name)
    if path.is_dir():
        raise table.error("this is a folder; give the file of a table")
    if path.stat().st_size > MAX_BYTES:
        raise table.error(f"it is larger than the limit of {MAX_BYTES // 2**30} GiB; give a part of it")
    data = unpacked(table, path.read_bytes())
    try:
        if data.startswith(b"PAR1"):
            scan = pl.scan_parquet(io.BytesIO(data))
            check_size(table.name, scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
            return from_memory(table, scan)
        if data.startswith(_WORKBOOKS):
            return _read_workbook(table, data)
    except (pl.exceptions.PolarsError, fastexcel.FastExcelError) as error:
        reason = str(error).splitlines()[0]
        raise table.error(f"it is damaged, locked or not a table ({reason}); save it again") from None
    text = _decoded(table, data)
    start = "".join(text[:1000].split()).lower()
    if start.startswith(('{"', "[{")) or path.suffix.lower() in (".json", ".jsonl", ".ndjson"):
        return from_memory(table, _read_json(table, text))
    if start.startswith(("<!doctype", "<html", "<?xml")):
        raise table.error("this is a web page or XML, not a table; save the table as CSV or Excel")
    if is_arff(text):
        return read_arff(table, text).filled()
    if is_libsvm(text) and not table.options.separator:
        return read_libsvm(table, text).filled()
    if is_vowpal(text) and not table.options.separator:
        return read_vowpal(table, text)
    return read_delimited(table, text)


def _decoded(table: Table, data: bytes) -> str:
    """The text, with every line ending in a line feed. ``read.encoding`` would garble Unicode."""
    given, encoding = table.option("encoding"), json.detect_encoding(data)
    if given and encoding == "utf-8" and (data.isascii() or data.decode(errors="ignore").encode() != data):
        encoding = given
    try:
        return io.StringIO(data.decode(encoding), newline=None).read().replace("\ufeff", "")
    except UnicodeError as error:
        raise table.error(
            f"the text is not valid {encoding}, or this is not a table; save it as UTF-8, or give its "
            "encoding, as in read.encoding=cp1252 for a file from Windows in Western Europe or America",
            row=data.count(b"\n", 0, getattr(error, "start", 0)) + 1,
        ) from None


def _read_json(table: Table, text: str) -> list[Any]:
    """The objects of a JSON list, or of JSON Lines."""
    is_list, records = text.lstrip().startswith("["), list[Any]()
    check_size(table.name, 0 if is_list else text.count("}\n"), 0)
    for row, line in enumerate([text] if is_list else text.split("\n")):
        try:
            records += json.loads(line) if is_list else [json.loads(line)] if line.strip() else []
        except (json.JSONDecodeError, RecursionError) as error:
            cause = f"not valid JSON ({getattr(error, 'msg', 'too deep')})"
            raise table.error(
                f"{cause}; give a list of objects, or one object a line",
                row=row + getattr(error, "lineno", 1),
            ) from None
    are_objects = all(isinstance(record, dict) for record in records)
    is_lone = are_objects and len(records) == 1 and not is_list
    if not are_objects or (is_lone and any(isinstance(each, list | dict) for each in records[0].values())):
        raise table.error("its JSON is no list of objects, or holds one nested; give one object for each row")
    return records


def _read_workbook(table: Table, data: bytes) -> Table:
    book = fastexcel.read_excel(data)
    names = book.sheet_names
    if "sheet" not in table.used and (wanted := table.option("sheet")) is not None:
        by_name = {str(place): name for place, name in enumerate(names, 1)}
        by_name |= {name.strip().casefold(): name for name in names}
        if str(wanted).strip().casefold() not in by_name:
            raise unknown_name(f"sheet of {table.name}:", wanted, names)
        names = [by_name[str(wanted).strip().casefold()]]
    sheets = [book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string") for name in names]
    sheets = [each for each in sheets if each.visible == "visible"] or sheets
    # A cover sheet or a page of remarks has a single column.
    sheet, *others = [each for each in sheets if each.width > 1 and each.height > 1] or sheets
    if rival := next(
        (each for each in others if each.height * each.width > sheet.height * sheet.width), None
    ):
        raise table.error(f"the table could be {sheet.name!r} or {rival.name!r}; pick one with read.sheet")
    if left := ", ".join(repr(name) for name in names if name != sheet.name):
        table.note(f"read the sheet {sheet.name!r} and not {left}; read.sheet picks another")
    check_size(table.name, sheet.height - HEAD_ROWS, sheet.width)
    table, places = from_grid(table, sheet.to_polars())
    is_long = table.frame.select(pl.all().str.contains(r"^\d{16,}$").any()).row(0, named=True)
    # Only for 1.234 and for long ids does it matter whether they were stored as numbers or typed as text.
    if table.decimal != "," and not any(is_long.values()):
        return replace(table, typed=frozenset(places))
    body = book.load_sheet(
        sheet.name, header_row=None, skip_rows=int(table.rows[0]) - 1, schema_sample_rows=None
    )
    kinds = [column.dtype for column in body.available_columns()]
    typed = frozenset(name for name, place in places.items() if kinds[place] != "string")
    return replace(table, typed=typed, rounded=frozenset(filter(is_long.get, typed)))
