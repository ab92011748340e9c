"""Weka's ARFF format, dense and sparse. SciPy's reader takes neither sparse rows nor text attributes."""

import re
from collections.abc import Sequence

import polars as pl
from scipy.sparse import csr_array

from mooc_bandit_env.data.reading.forks import fork_safe
from mooc_bandit_env.data.reading.sparse import SparseTable, numbered_lines
from mooc_bandit_env.data.reading.table import check_size

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_VALUE = rf"(?:\d+\s+)?(?:{_QUOTED})|[^,\s][^,]*"
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\{{.*\}}|\w+).*", re.IGNORECASE)
_START = re.compile(rb"\s*+(?:%.*+\s*+)*+@(?:relation|attribute)\s", re.IGNORECASE)
_DATA = re.compile(r"^[ \t]*@data\b.*", re.IGNORECASE | re.MULTILINE)
_DEFAULTS = {"numeric": "0", "real": "0", "integer": "0", "string": None, "date": None}
_WEIGHT = r"\s*,\s*\{\s*[\d.]+\s*\}$"

Attributes = dict[str, str | list[str]]


def is_arff(data: bytes) -> bool:
    """Whether the first line that is no comment is a declaration of ARFF."""
    return bool(_START.match(data))


def read_arff(name: str, text: str, notes: list[str]) -> SparseTable:
    """A column for each attribute. ``?`` is an empty cell."""
    if not (start := _DATA.search(text)):
        raise ValueError(f"{name} is an ARFF file without the line @data; add it above the first row")
    head = text[: start.start()]
    attributes = _attributes(name, head)
    lines = numbered_lines(name, text[start.end() :], "%", head.count("\n") + 1)
    texts = lines["text"].str.replace(rf"""^((?:{_QUOTED}|[^'"])*?)\s+%.*""", "${1}")
    if texts.str.contains(_WEIGHT).any():
        notes.append(f"{name}: the weights of its rows, in braces at their ends, are not used")
    texts = texts.str.replace(_WEIGHT, "")
    is_sparse = texts.str.starts_with("{")
    has_commas = len(attributes) == 1 or is_sparse.any() or texts.str.contains(",", literal=True).any()
    values = texts.str.replace(r"^\{(.*)\}$", "${1}").str.extract_all(
        _VALUE if has_commas else rf"{_QUOTED}|\S+"
    )
    is_bad = (~is_sparse & (values.list.len() != len(attributes))) | (is_sparse & ~texts.str.ends_with("}"))
    if is_bad.any():
        raise ValueError(
            f"{name}, row {lines['line'].filter(is_bad)[0]}: the ARFF file declares {len(attributes):,} "
            "attributes, and this line does not fit them; write ? for a missing value, and put quotes around "
            "one that holds a comma"
        )
    rows = pl.DataFrame({"value": values, "is_sparse": is_sparse}).with_row_index("row")
    value, in_braces = pl.col("value").str.strip_chars(), pl.col("is_sparse")
    index = value.str.extract(r"^(\d+)\s").cast(pl.Int64, strict=False)
    entries = rows.filter(pl.col("value").list.len() > 0).explode("value")
    cells = entries.select(
        "row",
        column=pl.when(in_braces).then(index).otherwise(pl.int_range(pl.len()).over("row")),
        text=pl.when(in_braces).then(value.str.replace(r"^\d+\s+", "")).otherwise(value),
    )
    cells = cells.with_columns(_unquoted(cells["text"].replace("?", None)))
    _note_undeclared(name, attributes, cells, notes)
    orders = set(re.findall(r"""(?m)\s(?i:date)\s+['"]?(d|M)""", head))
    return SparseTable(
        name,
        list(attributes),
        [kind[0] if isinstance(kind, list) else _DEFAULTS[kind] for kind in attributes.values()],
        lines["line"].to_numpy(),
        cells,
        frozenset(title for title, kind in attributes.items() if _are_codes(kind)),
        "d" in orders if len(orders) == 1 else None,
    )


def _note_undeclared(name: str, attributes: Attributes, cells: pl.DataFrame, notes: list[str]) -> None:
    titles, kinds = list(attributes), list(attributes.values())
    nominal = [place for place, kind in enumerate(kinds) if isinstance(kind, list)]
    found = cells.filter(pl.col("column").is_in(nominal)).select("column", "text").drop_nulls()
    for place, text in found.unique(maintain_order=True).rows():
        if text not in kinds[place]:
            notes.append(f"{name}: {text!r} is not declared for {titles[place]!r}, but was read as it stands")
            return


@fork_safe
def arff_numbers(name: str, data: bytes) -> tuple[Sequence[str], csr_array]:
    """The attributes and the rows of a file that holds only numbers, without filling in its zeros."""
    table = read_arff(name, data.decode(), [])
    return table.names, table.numbers()


def _attributes(name: str, head: str) -> Attributes:
    """For each attribute, its type, or else its categories."""
    declared = [row for row in numbered_lines(name, head, "%").rows() if row[1][:9].lower() != "@relation"]
    check_size(name, 0, len(declared))
    attributes: Attributes = {}
    for line, text in declared:
        found = _ATTRIBUTE.fullmatch(text)
        title, kind = (_plain(found[1]), found[2]) if found else ("", "")
        categories = list(map(_plain, re.findall(_VALUE, kind[1:-1]))) if kind.startswith("{") else []
        if not title or title in attributes or not (categories or kind.lower() in _DEFAULTS):
            raise ValueError(
                f"{name}, row {line}: {text[:60]!r} is no ARFF attribute that can be read; each needs a name "
                "of its own, in quotes if it has spaces, and then numeric, string, date or {a,b,c}"
            )
        attributes[title] = categories or kind.lower()
    if not attributes:
        raise ValueError(f"{name} is an ARFF file that declares no @attribute; add one for each column")
    return attributes


def _are_codes(kind: str | list[str]) -> bool:
    """Whether categories are written as numbers. 0 and 1 serve as well if they are read as numbers."""
    return isinstance(kind, list) and all(map(str.isdecimal, kind)) and not set(kind) <= {"0", "1"}


def _plain(text: str) -> str:
    """A name or a value without its quotes and escapes."""
    if not re.fullmatch(_QUOTED, text := text.strip()):
        return text
    return re.sub(r"\\(.)", lambda escape: " " if escape[1] in "nrt" else escape[1], text[1:-1])


def _unquoted(texts: pl.Series) -> pl.Series:
    quoted = texts.filter(texts.str.contains("""^['"]""")).unique().to_list()
    return texts.replace(quoted, list(map(_plain, quoted))) if quoted else texts
