"""The ids of a log's students and courses: which of them are the same, and their rows in a side table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from mooc_bandit_env.checks import counted
from mooc_bandit_env.compiled import Ints
from mooc_bandit_env.data.joining import Key, best_keys, match, may_be_ids
from mooc_bandit_env.data.reading import TextTable, columns_of

_WORDS = r"^(?:\p{Lu}?\p{Ll}{2,}|\p{Lu}+|\P{L}+)+$"


def case_matters(log: Key, side: Key | None, notes: list[str]) -> bool:
    """Whether ids that differ only by case are different: generated ones are, and typed ones are not.

    So are those to which the side table gives a row each.
    """
    choice = log.table.options.match_case
    if choice is not None:
        return choice
    for key in [log] if side is None else [side, log]:
        ids = key.folded(match_case=True).drop_nulls().unique(maintain_order=True)
        twins = ids.filter(ids.str.to_lowercase().is_duplicated())
        if twins.is_empty():
            continue
        choice = _are_generated(twins).any() or 4 * _are_generated(ids).sum() >= len(ids)
        if key is side:
            keys, own = key.folded(), [part.name for part in key.parts]
            rest = [column for column in key.table.frame if column.name not in own]
            described = pl.DataFrame([*rest, keys.alias("\n")]).filter(keys.is_not_null()).n_unique()
            choice = choice or described > keys.drop_nulls().n_unique()
            if not choice:
                continue
        first, second = twins.filter(twins.str.to_lowercase() == twins.str.to_lowercase()[0])[:2]
        notes.append(
            f"{key.table.name}: ids that differ only by case, such as {first!r} and {second!r}, were "
            f"{'kept apart' if choice else 'joined'}; read.match_case={str(not choice).lower()} overrules it"
        )
        return bool(choice)
    return False


def _are_generated(ids: pl.Series) -> pl.Series:
    """Ids such as ``xY7p``, whose capitals fall where no word has them."""
    return ids.str.contains(r"\p{Lu}") & ~ids.str.contains(_WORDS) & ~ids.str.contains(r"\s|\p{Ll}{5}")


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


def side_key(log: Key, side: TextTable, names: Sequence[str], noun: str, notes: list[str]) -> Key:
    """The side table's columns called ``names``, or else the one column that has the log's ids."""
    if len(names) == 1 and not side.find(names[0]):
        keys = [Key(column.found) for column in columns_of(side) if may_be_ids(column.found[0])]
        # The user has said that the log's column holds ids, whatever its name.
        ids = Key.of(log.table.name, f"{noun} id", log.written.unique(maintain_order=True), str(log))
        if found := best_keys([ids], keys, f"--{noun} '{names[0]}|NAME'"):
            notes.append(f"{log} was matched with {found.known}")
            return found.known
        if not side.frame.columns[0].startswith("column "):
            raise ValueError(
                f"{side.name} has no column {names[0]!r}, nor another that is sure to hold its ids; if one "
                f"does, name both, as in --{noun} '{names[0]}|{(keys[0] if keys else log).name}'"
            )
    return Key.named(side, names)


def first_rows(side: Key, noun: str, notes: list[str], *, match_case: bool) -> Ints:
    """The rows that repeat no earlier one. Two that have the same id and differ otherwise are refused."""
    keys, table = side.folded(match_case), side.table
    repeats = (~keys.is_first_distinct() & keys.is_not_null()).to_numpy()
    if repeats.any():
        differs = repeats & table.frame.select(pl.struct(pl.all()).is_first_distinct()).to_series().to_numpy()
        if differs.any():
            raise ValueError(
                f"{side.parts[0].at(int(differs.argmax()))} is a {noun} that an earlier row describes "
                f"differently; keep one row for each {noun}"
            )
        notes.append(f"{table.name}: skipped {counted(int(repeats.sum()), 'repeated row')}")
    return np.flatnonzero(~repeats)


def look_up(log: Key, side: Key, noun: str, notes: list[str], *, match_case: bool) -> Ints:
    """For each row of the log, the row of the side table with its id, or -1."""
    table, kept = side.table, first_rows(side, noun, notes, match_case=match_case)
    side = Key.named(take(table, kept), [part.name for part in side.parts]) if len(kept) < len(side) else side
    found = match(log, side, match_case=match_case)
    absent = found.rows < 0
    if 2 * absent.sum() > len(absent):
        raise ValueError(
            f"most rows have a {noun} that {table.name} lacks: {found}. Use the same ids in both"
        )
    if absent.any():
        notes.append(
            f"{log.parts[0].at(int(absent.argmax()))} is a {noun} that {table.name} lacks, so its features "
            f"are missing ({counted(int(absent.sum()), 'row')}): {found}"
        )
    if unused := len(side) - found.count:
        notes.append(f"{table.name}: left out {counted(unused, 'row')} that the log does not mention")
    return np.where(absent, -1, kept[found.rows])
