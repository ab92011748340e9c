"""Ids in a log, and the side tables that they point into."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from mooc_bandit_env.checks import counted
from mooc_bandit_env.compiled import Ints
from mooc_bandit_env.data.reading.cells import Cells, folded, readable
from mooc_bandit_env.data.reading.columns import column_named
from mooc_bandit_env.data.reading.table import TextTable

_WORDS = r"^(?:\p{Lu}?\p{Ll}{2,}|\p{Lu}+|\P{L}+)+$"


def keys_of(table: TextTable, names: Sequence[str], *, match_case: bool = False) -> pl.Series:
    """Each row's id, folded for comparing; null where a part of it is missing."""
    parts = []
    for place, name in enumerate(names):
        cells = column_named([table], name).found[0]
        texts = (
            folded(cells.distinct, keep_case=True).set(cells.texts.is_null(), None)
            if match_case
            else cells.texts
        )
        parts.append(_unformatted(texts).gather(cells.codes).alias(str(place)))
    return pl.DataFrame(parts).select(pl.concat_str(pl.all(), separator="\t")).to_series()


def case_matters(log: TextTable, side: TextTable | None, names: Sequence[str], notes: list[str]) -> bool:
    """Whether ids that differ only by case are different: generated ones are, and typed ones are not.

    So are those to which the side table gives a row each.
    """
    choice = log.options.match_case
    if choice is not None:
        return choice
    for table in [log] if side is None else [side, log]:
        ids = keys_of(table, names, match_case=True).drop_nulls().unique(maintain_order=True)
        twins = ids.filter(ids.str.to_lowercase().is_duplicated())
        if twins.is_empty():
            continue
        choice = _are_generated(twins).any() or 4 * _are_generated(ids).sum() >= len(ids)
        if table is side:
            keys, rest = keys_of(side, names), side.frame[:, _other_places(side, names)]
            described = pl.DataFrame([*rest, keys.alias("\n")]).filter(keys.is_not_null()).n_unique()
            choice = choice or described > keys.drop_nulls().n_unique()
            if not choice:
                continue
        first, second = twins.filter(twins.str.to_lowercase() == twins.str.to_lowercase()[0])[:2]
        notes.append(
            f"{table.name}: ids that differ only by case, such as {first!r} and {second!r}, were "
            f"{'kept apart' if choice else 'joined'}; read.match_case={str(not choice).lower()} overrules it"
        )
        return bool(choice)
    return False


def _other_places(table: TextTable, names: Sequence[str]) -> list[int]:
    own = {table.find(name) for name in names}
    return [place for place, name in enumerate(table.frame.columns) if name not in own]


def _are_generated(ids: pl.Series) -> pl.Series:
    """Ids such as ``xY7p``, whose capitals fall where no word has them."""
    return ids.str.contains(r"\p{Lu}") & ~ids.str.contains(_WORDS) & ~ids.str.contains(r"\s|\p{Ll}{5}")


def _unformatted(ids: pl.Series) -> pl.Series:
    """``1e+05`` and ``100,000`` as ``100000``: R and spreadsheets format ids as if they were amounts."""
    formatted = ids.str.extract(r"^([1-9](?:\.\d+)?e\+\d\d?|[1-9]\d{0,2}(?:[, ]\d{3})+)$")
    values = formatted.str.replace_all("[, ]", "").cast(pl.Float64, strict=False)
    exact = ((values < 2**53) & (values == values.round())).fill_null(False)
    return values.cast(pl.Int64, strict=False).cast(pl.String).zip_with(exact, ids)


def labels_of(table: TextTable, names: Sequence[str]) -> list[str]:
    """Each row's id as it is written."""
    parts = [readable(column_named([table], name).found[0].raw) for name in names]
    return [" ".join(cells) for cells in zip(*parts, strict=True)]


def number_keys(keys: pl.Series) -> tuple[Ints, Ints]:
    """Each row's id as a number from 0, in sorted order, and the first row of each id."""
    as_numbers = keys.cast(pl.Int64, strict=False)
    if as_numbers.cast(pl.String).equals(keys):
        keys = as_numbers
    numbers = keys.rank("dense").to_numpy().astype(np.int64) - 1
    return numbers, np.unique(numbers, return_index=True)[1]


def take(table: TextTable, rows: Ints) -> TextTable:
    """Some rows of a table."""
    return replace(table, frame=table.frame[rows], rows=table.rows[rows])


def look_up(
    log: TextTable, side: TextTable, names: Sequence[str], noun: str, notes: list[str], *, match_case: bool
) -> Ints:
    """For each row of the log, the row of ``side`` with its id, or -1."""
    keys, wanted = (keys_of(table, names, match_case=match_case) for table in (side, log))
    first = keys.is_first_distinct() & keys.is_not_null()
    repeats = (~first & keys.is_not_null()).to_numpy()
    side_ids, log_ids = (Cells(table, table.find(names[0]) or "") for table in (side, log))
    if repeats.any():
        differs = repeats & side.frame.select(pl.struct(pl.all()).is_first_distinct()).to_series().to_numpy()
        if differs.any():
            raise ValueError(
                f"{side_ids.at(int(differs.argmax()))} is a {noun} that an earlier row describes "
                f"differently; keep one row for each {noun}"
            )
        notes.append(f"{side.name}: skipped {counted(int(repeats.sum()), 'repeated row')}")
    index = pl.DataFrame({"key": keys}).with_row_index("row").filter(first)
    joined = pl.DataFrame({"key": wanted}).join(index, on="key", how="left", maintain_order="left")
    rows: Ints = joined["row"].cast(pl.Int64).fill_null(-1).to_numpy()
    absent = rows < 0
    if absent.any():
        message = f"{log_ids.at(int(absent.argmax()))} is a {noun} that {side.name} lacks"
        if 2 * absent.sum() > len(rows):
            raise ValueError(f"{message}, as are most; both tables must use the same ids")
        notes.append(f"{message}, so its features are missing ({counted(int(absent.sum()), 'row')})")
    if unused := len(side) - int(repeats.sum()) - len(np.unique(rows[~absent])):
        notes.append(f"{side.name}: left out {counted(unused, 'row')} that the log does not mention")
    return rows
