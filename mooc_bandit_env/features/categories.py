"""The encoder of a column of categories."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.columns import FLAGS, Cells, Column
from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.encoding import Encoding
from mooc_bandit_env.features.axes import Axis
from mooc_bandit_env.features.column_encoder import ColumnEncoder
from mooc_bandit_env.tables import MISSING, readable

_MOST_CATEGORIES = 200
_ENDS = (0.0, 1.0)


@dataclass(frozen=True, eq=False)
class CategoryEncoder(ColumnEncoder):
    """Categories at equal distances on one axis, commonest first. Missing values are the category ``""``.

    A category's value is its coordinate, which never changes.
    """

    coordinates: Mapping[str, float]
    one_hot: tuple[str, ...]
    """The categories that have a feature of their own, in the order of those features."""

    @classmethod
    def fit(cls, column: Column, *, closed: bool) -> tuple[Self, Floats]:
        uses = Counter({"": sum(map(len, column.tables)) - sum(len(cells.table) for cells in column.found)})
        for cells in column.found:
            firsts = {text: place for place, text in reversed(list(enumerate(cells.categories)))}
            is_respelt = [text and firsts[text] < place for place, text in enumerate(cells.categories)]
            cells.note(
                np.array(is_respelt, object).astype(bool), "was joined with another spelling of its category"
            )
            for text, rows in zip(cells.categories, np.bincount(cells.codes).tolist(), strict=True):
                uses[text] += rows
        order = sorted(+uses, key=lambda text: (-uses[text], text))
        coordinates = dict(
            zip(order, np.linspace(0, 1, len(order)).tolist() if order[1:] else [0.5], strict=True)
        )
        examples = "; ".join([*(_shown(text)[:40] for text in order[:3]), *["..."] * (len(order) > 3)])
        description = f"nominal, {len(order):,} {'categories' if order[1:] else 'category'}: {examples}"
        axis = Axis(
            column.name,
            np.array(_ENDS),
            np.array(_ENDS),
            coordinates.get("", hashed_coordinate("")),
            description,
        )
        one_hot = tuple(sorted(order if closed else order[:_MOST_CATEGORIES], key=_shown))
        encoder = cls(column.name, column.cells.missing_words, (axis,), coordinates, one_hot)
        return encoder, encoder.transform(column)

    def read_cell(self, cell: str, *, is_typed: bool = False) -> list[float]:
        if not (text := self._category(cell)) and "true" not in self._other_spellings:
            return [np.nan]  # In a column of ticks, a blank is no unknown.
        return [self.coordinates[text] if text in self.coordinates else hashed_coordinate(text)]

    def refitted(self, values: Floats) -> Self:
        names = {self.axes[0].missing: ""} | {place: text for text, place in self.coordinates.items()}
        places, uses = np.unique(self.points(values), return_counts=True)
        texts = [names.get(place, f"#{place}") for place in places.tolist()]
        common = [texts[index] for index in np.argsort(-uses, kind="stable")[:_MOST_CATEGORIES]]
        pairs = zip(texts, places.tolist(), strict=True)
        coordinates = {text: place for text, place in pairs if place in names or text in common}
        if "true" in self._other_spellings:
            coordinates = dict(self.coordinates)
        axis = replace(self.axes[0], description="nominal")
        return replace(self, axes=(axis,), coordinates=coordinates, one_hot=tuple(sorted(common, key=_shown)))

    def misfits(self, values: Floats) -> NDArray[np.bool_]:
        is_known = np.isin(self.points(values)[:, 0], [self.coordinates[text] for text in self.one_hot])
        return ~is_known & (len(self.one_hot) < _MOST_CATEGORIES)

    def _category(self, cell: str) -> str:
        if (exact := readable(cell)) in self.coordinates:
            return exact
        text = self.missing_words.fold(cell)
        if text in self.coordinates:
            return text
        return "" if text in MISSING else self._other_spellings.get(text, text)

    @cached_property
    def _other_spellings(self) -> dict[str, str]:
        """A record may have 1234 for the postal code 01234, and true or false for a tick or a blank."""
        codes = {text.lstrip("0"): text for text in self.coordinates if text.isdecimal()}
        tick, *others = sorted(self.coordinates, key=bool, reverse=True)
        is_flag = others == [""] and FLAGS.get(tick)
        return {word: tick * rank for word, rank in FLAGS.items()} if is_flag else codes

    def _read_distinct(self, cells: Cells) -> Floats:
        texts = [
            cell if text or not cells.missing_words else ""
            for cell, text in zip(cells.distinct, cells.texts, strict=True)
        ]
        categories = list(map(self._category, texts))
        cells.note(np.array([not text for text in categories]), "was read as missing")
        cells.note(
            np.array([bool(text) and text not in self.coordinates for text in categories]),
            "is a new category",
        )
        return np.array(list(map(self.read_cell, texts)))

    def encodings(self) -> Iterator[Encoding]:
        for text in self.one_hot:
            yield Encoding(f"{self.name}={_shown(text)}", _ENDS, _ENDS, category_of=self.name)


def _shown(category: str) -> str:
    return category or "(missing)"


def hashed_coordinate(category: str) -> float:
    """The coordinate of a category that the first table lacked, which is the same every time."""
    return crc32(b"#" + category.encode()) / 2**32
