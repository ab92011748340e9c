"""Several values in one cell: a vector such as ``[0.1, 0.7]``, or tags such as ``python;data``."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from mooc_bandit_env.columns.cells import to_float

_BRACKETED = re.compile(r"(?:c|array|tensor|list)?[\[({]+(.*?)[\])}]+")
_QUOTED_OR_BARE = re.compile(r"""'[^']*'|"[^"]*"|[^,;|'"\s][^,;|]*""")
_MARKS = (";", "|", ",", "/", " ")


class ListFormat(NamedTuple):
    """What a column's cells hold. ``size`` is the length of a vector, or the number of different tags."""

    kind: str
    separator: str
    size: int

    def numbers(self, text: str) -> list[float]:
        """The vector in a folded cell, with NaN for what is no number."""
        bare = re.sub(r"""(?:c|array|tensor|list)?[\[\]{}()'"]|np\.float\d+""", " ", text)
        bare = bare if self.separator == "," else re.sub(r"(\d),(\d)", r"\1.\2", bare)
        return list(map(to_float, re.findall(r"[^,;|\s]+", bare)))

    def tags(self, text: str) -> list[str]:
        inner = _BRACKETED.fullmatch(text)
        items = _QUOTED_OR_BARE.findall(inner[1]) if inner else text.split(self.separator)
        return [tag for item in items if (tag := item.strip(" '\""))]


def find_lists(uses: Mapping[str, int], kind: str | None = None) -> ListFormat | None:
    """The lists in a column, given how many cells hold each text. ``kind`` is the user's word for them."""
    cells = sum(uses.values())

    def share(mark: str) -> float:
        return sum(count for text, count in uses.items() if mark in text) / max(cells, 1)

    separator = next((mark for mark in _MARKS if share(mark) >= 0.1), ",")
    found = ListFormat("vector", separator, 0)
    if kind != "tags":
        sizes: Counter[int] = Counter({0: 0})
        for text, count in uses.items():
            vector = found.numbers(text)
            sizes[len(vector) * all(number == number for number in vector)] += count
        size, count = sizes.most_common(1)[0]
        # Lists of numbers whose lengths differ are ids.
        if kind or (size > 1 and count >= 0.9 * (cells - sizes[0]) and 2 * count > cells):
            return found._replace(size=size)
    is_marked = 2 * sum(count for text, count in uses.items() if _BRACKETED.fullmatch(text)) > cells
    rows = list(map(found.tags, uses))
    tags = Counter(tag for row in rows for tag in set(row))
    has_several = any(len(row) > 1 for row in rows)
    # Many a column of plain categories has a comma or a slash here and there.
    is_common = separator in ";|" or (separator != " " and share(separator) > 0.25)
    if kind or (has_several and (is_marked or (is_common and _recombine(rows, tags, separator)))):
        return ListFormat("tags", separator, len(tags))
    return None


def _recombine(rows: list[list[str]], tags: Counter[str], separator: str) -> bool:
    """Whether the parts come in free combinations. Those of "Paris, France" keep their places."""
    later = Counter(tag for row in rows for tag in row[1:])
    moving = {row[0] for row in rows if row} & set(later)
    if separator in ";|":
        return bool(moving) or (len({len(row) for row in rows}) > 1 and max(tags.values()) > 1)
    return len(moving) > 1 and 3 * sum(later[tag] for tag in moving) >= later.total()
