"""Several values in one cell: a vector such as ``[0.1, 0.7]``, or tags such as ``python;data``."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

_BRACKETED = r"^(?:c|array|tensor|list)?[\[({]+(.*?)[\])}]+$"
_QUOTED_OR_BARE = r"""'[^']*'|"[^"]*"|[^,;|'"\s][^,;|]*"""
_MARKS = (";", "|", ",", "/", " ")


class Lists(NamedTuple):
    """What a column's cells hold. ``size`` is the length of a vector, or the number of different tags."""

    kind: str
    separator: str
    size: int
    is_sure: bool = True
    """Not where only a few cells have commas, as those of many a column of plain categories do."""


def items_of(texts: pl.Series, lists: Lists) -> pl.Series:
    """The list in each folded text. A vector's items are floats, and null where they are no numbers."""
    inner = texts.str.extract(_BRACKETED)
    if lists.kind == "vector":
        bare = inner.fill_null(texts).str.replace_all(r"""np\.float\d+|['"()]""", "")
        if lists.separator != ",":
            bare = bare.str.replace_all(r"(\d),(\d)", "${1}.${2}")
        return bare.str.extract_all(r"[^,;|\s]+").cast(pl.List(pl.Float64), strict=False)
    items = inner.str.extract_all(_QUOTED_OR_BARE).zip_with(
        inner.is_not_null(), texts.str.split(lists.separator)
    )
    tidy = pl.element().str.strip_chars(" '\"")
    return items.list.eval(tidy.filter(tidy != ""))


def find_lists(uses: Mapping[str, int], kind: str | None = None) -> Lists | None:
    """The lists in a column, given how many cells hold each text. ``kind`` is the user's word for them."""
    texts, cells = pl.Series(list(uses), dtype=pl.String), sum(uses.values())

    def share(pattern: str, *, literal: bool = False) -> float:
        return (
            sum(
                n
                for n, has in zip(uses.values(), texts.str.contains(pattern, literal=literal), strict=True)
                if has
            )
            / cells
        )

    if not cells:
        return Lists(kind, ",", 0) if kind else None
    separator = next((mark for mark in _MARKS if share(mark, literal=True) >= 0.1), ",")
    if kind != "tags":
        vectors = items_of(texts, Lists("vector", separator, 0))
        sizes: Counter[int] = Counter()
        for size, numbers, n in zip(
            vectors.list.len(), vectors.list.drop_nulls().list.len(), uses.values(), strict=True
        ):
            sizes[size if size == numbers else 0] += n
        size, count = sizes.most_common(1)[0]
        # Lists of numbers whose lengths differ are ids.
        if kind or (size > 1 and count >= 0.9 * (cells - sizes[0]) and 2 * count > cells):
            return Lists("vector", separator, size)
    is_marked = kind is not None or share(_BRACKETED) > 0.5
    if not is_marked and separator == " ":
        return None
    rows = items_of(texts, Lists("tags", separator, 0)).to_list()
    several = [row for row in rows if len(row) > 1]
    tags = Counter(tag for row in rows for tag in set(row))
    if kind or (several and (is_marked or _recombine(rows, tags, separator))):
        is_sure = is_marked or separator in ";|" or share(separator, literal=True) > 0.25
        return Lists("tags", separator, len(tags), is_sure)
    return None


def _recombine(rows: list[list[str]], tags: Counter[str], separator: str) -> bool:
    """Whether the parts come in free combinations. Those of "Paris, France" keep their places."""
    later = Counter(tag for row in rows for tag in row[1:])
    moving = {row[0] for row in rows if row} & set(later)
    if separator in ";|":
        return bool(moving) or (len({len(row) for row in rows}) > 1 and max(tags.values()) > 1)
    return len(moving) > 1 and 3 * sum(later[tag] for tag in moving) >= later.total()
