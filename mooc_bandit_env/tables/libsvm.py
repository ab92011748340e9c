"""The format of libsvm and SVMlight: ``label index:value index:value``, where a value left out is 0.

scikit-learn has a reader, but it turns labels into floats, and names no line when it fails.
"""

import re

import polars as pl

from mooc_bandit_env.tables.sparse import SparseTable, numbered_lines
from mooc_bandit_env.tables.table import Table, check_size

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_LABELS = rf"{_NUMBER}(?:,{_NUMBER})*"
_PAIR = rf"(?:\d{{1,15}}|qid):(?:{_NUMBER}|(?i:nan))"
_LINE = rf"^(?:{_LABELS}|{_PAIR})(?:\s+{_PAIR})*$"
_START = re.compile(rf"(?:{_LABELS}|{_PAIR})\s+{_PAIR}(?:\s+(?:\d|#|$)|$)")


def is_libsvm(text: str) -> bool:
    """Whether most of the first lines begin with a label and a pair of an index and a value."""
    head = (line.strip() for line in text[: 2**16].split("\n"))
    lines = [line for line in head if not re.fullmatch(rf"(?:#.*|{_LABELS})?", line)]
    return 2 * sum(bool(_START.match(line)) for line in lines) > len(lines)


def read_libsvm(table: Table, text: str) -> SparseTable:
    """The column ``label``, and one such as ``feature 3`` for each index.

    If a row has several labels, each label gets a column of zeros and ones, such as ``label=7``.
    """
    lines = numbered_lines(table.name, text, "#").with_columns(pl.col("text").str.replace(r"\s*#.*", ""))
    for line, wrong in lines.filter(~pl.col("text").str.contains(_LINE)).head(1).rows():
        cause = f"{wrong[:60]!r} is no line of a libsvm file, such as 1 3:0.5 7:2"
        raise table.error(f"{cause}; correct or remove it", row=line)
    rows = lines.with_row_index("row")
    pairs = rows.select("row", pair=pl.col("text").str.extract_all(r"\d+:\S+")).explode("pair").drop_nulls()
    cells = pairs.select(
        "row",
        column=pl.col("pair").str.extract(r"^\d+", 0).cast(pl.Int64),
        text=pl.col("pair").str.extract(r":(.*)"),
    )
    first, last = int(not (cells["column"] == 0).any()), int(cells["column"].to_numpy().max(initial=0))
    check_size(table.name, len(rows), last + 2 - first)
    labels = rows.select("row", text=pl.col("text").str.extract(r"^\+?([^\s:]+)(?:\s|$)"))
    titles, labels, default = ["label"], labels.with_columns(column=pl.lit(0, pl.Int64)), None
    if labels["text"].str.contains(",").any():
        labels = labels.with_columns(pl.col("text").str.split(",")).explode("text").drop_nulls().unique()
        kinds = sorted(labels["text"].unique(), key=lambda label: (float(label), label))
        places = pl.col("text").replace_strict(kinds, list(range(len(kinds))), return_dtype=pl.Int64)
        titles, default = [f"label={kind}" for kind in kinds], "0"
        labels = labels.with_columns(column=places, text=pl.lit("1"))
    table.note(f"read in the format of libsvm, as the columns 'label', 'feature {first}' and so on")
    features = [f"feature {index}" for index in range(first, last + 1)]
    cells = pl.concat(
        [labels.select(cells.columns), cells.with_columns(pl.col("column") + len(titles) - first)]
    )
    defaults = [*[default] * len(titles), *["0"] * len(features)]
    return SparseTable(table, [*titles, *features], defaults, lines["line"].to_numpy(), cells)
