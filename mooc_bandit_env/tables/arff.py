"""Weka's ARFF format, dense and sparse. SciPy's reader takes neither sparse rows nor text attributes."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from mooc_bandit_env.tables.forks import fork_safe
from mooc_bandit_env.tables.sparse import SparseTable, numbered_lines
from mooc_bandit_env.tables.spelling import readable
from mooc_bandit_env.tables.table import Table, check_size

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_TOKEN = rf"""{_QUOTED}|%.*|(?:\\['"]|[^\x00-\x20,{{}}%'"])+|[{{}}'"]"""
"""To Weka a comma is white space, a brace stands alone, and % starts a comment anywhere outside quotes."""
_START = re.compile(r"\s*+(?:%.*+\s*+)*+@(?:relation|attribute)\s", re.IGNORECASE)
_DATA = re.compile(r"^[ \t]*@data\b.*", re.IGNORECASE | re.MULTILINE)
_NUMERIC = ("numeric", "real", "integer")
_JAVA_DATES = {"yyyy": "%Y", "yy": "%y", "MMMM": "%B", "MMM": "%b", "EEEE": "%A", "EEE": "%a", "SSS": "%f"}
_JAVA_DATES |= {"M": "%m", "d": "%d", "H": "%H", "h": "%I", "m": "%M", "s": "%S", "a": "%p", "Z": "%z"}
_JAVA_DATES |= {"X": "%z", "z": "%Z", "y": "%Y", "E": "%a"}


class _Attribute(NamedTuple):
    name: str
    kind: str
    """Its type, or ``{`` for categories."""
    details: list[str]
    """The categories, or the format of the dates."""


def is_arff(text: str) -> bool:
    """Whether the first line that is no comment is a declaration of ARFF."""
    return bool(_START.match(text))


def read_arff(table: Table, text: str) -> SparseTable:
    """A column for each attribute. ``?`` is an empty cell, and dates are written anew in ISO's form."""
    if not (start := _DATA.search(text)):
        raise table.error("it is an ARFF file without the line @data; add it above the first row")
    head = text[: start.start()]
    attributes = _attributes(table, head)
    lines = numbered_lines(table.name, text[start.end() :], "%", head.count("\n") + 1)
    nominal = {readable(each.name): () for each in attributes if each.kind == "{"}
    names = [each.name for each in attributes]
    defaults = [each.details[0] if each.kind == "{" else "0" * (each.kind in _NUMERIC) for each in attributes]
    cells = _cells(table, lines, len(attributes))
    sparse = SparseTable(replace(table, categories=nominal), names, defaults, lines["line"].to_numpy(), cells)
    numeric = [place for place, each in enumerate(attributes) if each.kind in _NUMERIC]
    is_number = pl.col("column").is_in(numeric) & pl.col("text").cast(pl.Float64, strict=False).is_not_null()
    others = cells.filter(~is_number).unique(["column", "text"], keep="first", maintain_order=True)
    values = [
        _value(table, attributes[column], text, sparse.lines[row]) for row, column, text in others.rows()
    ]
    read = others.select("column", "text", value=pl.Series(values, dtype=pl.String))
    cells = cells.join(read, on=["column", "text"], how="left", maintain_order="left")
    return replace(sparse, cells=cells.with_columns(text=pl.when(is_number).then("text").otherwise("value")))


@fork_safe
def arff_numbers(name: str, data: bytes) -> tuple[Sequence[str], csr_array]:
    """The attributes and the rows of a file that holds only numbers, without filling in its zeros."""
    table = read_arff(Table(name), data.decode())
    rows, columns = (table.cells[axis].cast(pl.Int64).to_numpy() for axis in ("row", "column"))
    values = table.cells["text"].cast(pl.Float32).to_numpy()
    matrix = csr_array((values, (rows, columns)), (len(table.lines), len(table.names)))
    matrix.eliminate_zeros()
    return table.names, matrix


def _attributes(table: Table, head: str) -> list[_Attribute]:
    lines = [row for row in numbered_lines(table.name, head, "%").rows() if row[1][:9].lower() != "@relation"]
    check_size(table.name, 0, len(lines))
    found: dict[str, _Attribute] = {}
    for line, text in lines:
        word, name, kind, *rest = [*(each for each in re.findall(_TOKEN, text) if each[0] != "%"), "", ""]
        details = rest[: rest.index("}")] if kind == "{" and "}" in rest else rest[: kind.lower() == "date"]
        is_known = details if kind == "{" else kind.lower() in (*_NUMERIC, "string", "date")
        if word.lower() != "@attribute" or not is_known or _plain(name) in found:
            raise table.error(
                f"{text[:60]!r} is no ARFF attribute that can be read; each needs a name of its own, in "
                "quotes if it has spaces, and then numeric, string, date or {a,b,c}",
                row=line,
            )
        found[_plain(name)] = _Attribute(_plain(name), kind.lower(), list(map(_plain, details)))
    if not found:
        raise table.error("it is an ARFF file that declares no @attribute; add one for each column")
    return list(found.values())


def _cells(table: Table, lines: pl.DataFrame, width: int) -> pl.DataFrame:
    tokens = lines["text"].str.extract_all(_TOKEN)

    def is_at(place: np.ndarray, token: str) -> np.ndarray:
        return (tokens.list.get(pl.Series(place), null_on_oob=True) == token).fill_null(False).to_numpy()

    counts = tokens.list.len().to_numpy().astype(np.int64)
    sizes = counts - tokens.list.last().str.starts_with("%").fill_null(False).to_numpy()
    is_weighted = (sizes > 3) & is_at(sizes - 3, "{") & is_at(sizes - 1, "}")
    if is_weighted.any():
        table.note("the weights of its rows, in braces at their ends, are not used")
    sizes, is_sparse = sizes - 3 * is_weighted, is_at(0 * sizes, "{")
    for line in lines["line"].filter(
        ~np.where(is_sparse, is_at(sizes - 1, "}") & (sizes % 2 == 0), sizes == width)
    ):
        raise table.error(
            f"the ARFF file declares {width:,} attributes, and this line does not fit them; write ? for a "
            "missing value, and put quotes around one that holds a space, a comma, a brace, % or a quote",
            row=line,
        )
    rows = np.repeat(np.arange(len(counts)), counts)
    places, flat = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows], tokens.explode().cast(pl.String)
    in_braces = pl.Series(is_sparse[rows])
    columns = flat.head(len(rows)).shift().cast(pl.Int64, strict=False).zip_with(in_braces, pl.Series(places))
    is_value = (places < sizes[rows]) & (~is_sparse[rows] | ((places > 0) & (places % 2 == 0)))
    return pl.DataFrame({"row": rows, "column": columns, "text": flat.head(len(rows))}).filter(is_value)


def _value(table: Table, attribute: _Attribute, token: str, line: int) -> str | None:
    """The text of a cell, which must be what its attribute declares."""
    name, kind, details = attribute
    text = _plain(token)
    try:
        if token == "?" or kind == "string" or (kind == "{" and text in details):
            return None if token == "?" else text
        if kind == "date":
            form = re.sub(r"'([^']*)'|([A-Za-z])\2*", _date_code, details[0] or "yyyy-MM-dd'T'HH:mm:ss")
            return datetime.strptime(text, form).isoformat()
        if kind in _NUMERIC:
            return str(float(text))
    except (ValueError, KeyError, re.error):
        pass
    declared = "{" + ",".join(details[:20]) + "}" if kind == "{" else " ".join([kind, *details]).strip()
    raise table.error(
        f"{text[:60]!r} is not declared for {name!r}, which is {declared}; correct it or the declaration",
        row=line,
    )


def _date_code(part: re.Match[str]) -> str:
    """A part of Java's format for dates in Python's terms."""
    return part[1] if part[2] is None else _JAVA_DATES.get(part[0]) or _JAVA_DATES[part[2]]


def _plain(token: str) -> str:
    """A name or a value without its quotes and escapes."""
    if not re.fullmatch(_QUOTED, token):
        return token
    return re.sub(r"\\(.)", lambda escape: " " if escape[1] in "nrt" else escape[1], token[1:-1])
