"""A column across one or more tables, and what kind of values it holds."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mooc_bandit_env.columns.cells import Cells
from mooc_bandit_env.columns.dates import bare_date, date_readings
from mooc_bandit_env.columns.lists import ListFormat, find_lists
from mooc_bandit_env.columns.numbers import is_currency, quantities_of
from mooc_bandit_env.columns.scales import known_scale, rank_in, ranks_of
from mooc_bandit_env.tables import MISSING, NUMBER_KINDS, Rule, Table, fold, no_column, words_of

DATE_WORDS = {"launch", "launched", "published", "publication", "release", "released", "created", "added"}
DATE_WORDS |= {"start", "starts", "started", "opened", "opens", "date", "timestamp", "datum", "fecha"}
_CODE_WORDS = {"code", "version", "section", "chapter", "module", "unit", "lesson"}
_OBJECT = re.compile(r"""[\["' ]*\{ ?\\?["'][^"']*["'] ?:""")
_MOST_STRAY_WORDS = 5


@dataclass(frozen=True, eq=False)
class Column:
    """``parts`` has the cells of each of ``tables``, or None where a table lacks the column."""

    name: str
    tables: Sequence[Table]
    parts: Sequence[Cells | None]
    is_amount: bool = False
    """Whether its role needs an order, as that of a reward does. Then numbers are never codes."""

    @property
    def found(self) -> list[Cells]:
        """The parts that exist."""
        return [part for part in self.parts if part is not None]

    @property
    def cells(self) -> Cells:
        """The first part, which is the only one in a column of one table."""
        return self.found[0]

    @cached_property
    def rule(self) -> Rule | None:
        """The user's word on the column, or else the order that its type declares."""
        given = next((rule for part in self.found if (rule := part.table.rules.get(part.name))), None)
        orders = {part.table.categories.get(part.name, ()) for part in self.found}
        order = orders.pop() if len(orders) == 1 else ()
        return given or (
            Rule(self.name, "ordered", order) if len(set(map(fold, order))) == len(order) > 1 else None
        )

    @property
    def is_skipped(self) -> bool:
        return self.rule is not None and self.rule.kind == "skip"

    def honour(self, *kinds: str) -> None:
        """Record that the user's rule has had an effect, if it gives one of these kinds."""
        if self.found and self.rule and self.rule.kind in kinds:
            self.cells.table.used.add(self.rule)

    def is_same(self, other: "Column") -> bool:
        """Whether the two share the cells of some table."""
        return any((a.table, a.name) == (b.table, b.name) for a in self.found for b in other.found)

    @cached_property
    def _samples(self) -> list[Cells]:
        return [sample for part in self.found if len((sample := part.sample()).table)]

    @cached_property
    def uses(self) -> Counter[str]:
        """How many sampled cells hold each value."""
        texts = (cells.categories[code] for cells in self._samples for code in cells.codes.tolist())
        return Counter(filter(None, texts))

    @property
    def recurs(self) -> bool:
        """Whether a value comes twice or more, on average."""
        return 2 * len(self.uses) <= self.uses.total()

    @cached_property
    def scale(self) -> Mapping[str, float] | None:
        """The rank of each word, from the user's order or from a known scale."""
        order = self.rule.order if self.rule else ()
        return ranks_of(map(fold, order)) if order else known_scale(self.uses)

    @cached_property
    def lists(self) -> ListFormat | None:
        """What the cells hold, if they are vectors or tags."""
        return find_lists(self.uses, self.rule.kind if self.rule and not self.is_skipped else None)

    @cached_property
    def kind(self) -> str:
        """The user's kind, or else number, date, ordered, vector, tags or nominal, by what the cells are."""
        if self.rule and not self.is_skipped:
            return self.rule.kind
        kind = self._kind_of_cells()
        if self.is_amount or kind == "nominal":
            return kind
        is_nominal = (kind == "number" and self._are_codes()) or self.is_flag
        return "nominal" if is_nominal or (self.is_declared and not self._shows_order(kind)) else kind

    @property
    def has_order(self) -> bool:
        """Whether each cell has a place on one line."""
        return self.kind in (*NUMBER_KINDS, "date", "ordered")

    @property
    def is_declared(self) -> bool:
        """Whether its type says that it holds categories."""
        return any(part.name in part.table.categories for part in self.found)

    @property
    def is_flag(self) -> bool:
        """Whether cells hold one value or nothing, as a column of ticks does."""
        numbers = self.cells.numbers
        if (numbers is not None and np.fmin.reduce(numbers) < np.fmax.reduce(numbers)) or len(self.uses) != 1:
            return False
        return {text for part in self.found for text in part.categories} == {"", *self.uses}

    @property
    def holds_objects(self) -> bool:
        """Whether cells hold JSON objects as text, or lists of them."""
        return 10 * sum(n for text, n in self.uses.items() if _OBJECT.match(text)) > self.uses.total()

    def _kind_of_cells(self) -> str:
        if all(part.numbers is not None for part in self.found):
            if not DATE_WORDS & set(words_of(self.name)) or all(len(text) == 4 for text in self.uses):
                return "number"
            return "date" if all(3.2e8 < bare_date(text) < 2.85e9 for text in self.uses) else "number"
        kinds = {text: kind for cells in self._samples for text, kind in _kinds(cells).items()}
        dates, numbers = (sum(self.uses[t] for t in kinds if kinds[t] == kind) for kind in ("date", "number"))
        words = [text for text in self.uses if text not in kinds and text not in MISSING]
        # A few phrases among many different numbers are ways to say "none", however often they come.
        are_few = len(words) <= min(_MOST_STRAY_WORDS, len(kinds) / 2)
        are_gaps = kinds and are_few and not re.search(r"\d", "".join(words)) and not self.scale
        if are_gaps or 2 * (dates + numbers) > self.uses.total():
            # Bare numbers beside dates are the same dates, which lost their format in a spreadsheet.
            return "date" if 5 * dates >= numbers else "number"
        if self.scale:
            return "ordered"
        return self.lists.kind if self.lists and not self.holds_objects else "nominal"

    def _are_codes(self) -> bool:
        """Whether numbers only name things, as in ``region_id``, or as postal codes such as 01234 do."""
        if words_of(self.name)[-1:] == ["id"]:
            return self.recurs
        if self._has_sections():
            return True
        if all(part.numbers is not None for part in self.found):
            return False
        digits = [text for text in self.uses if text.isdecimal()]
        has_zeros = any(text[0] == "0" and len(text) > 3 for text in digits)
        has_letters = 0 < len(digits) < len(self.uses) and all(
            re.fullmatch(r"(?=.*\d)\w{4,}", t) for t in self.uses
        )
        are_alike = has_letters and len(set(map(len, self.uses))) == 1
        return has_zeros or are_alike or len({text.lstrip("0") for text in digits}) < len(digits)

    def _has_sections(self) -> bool:
        """Whether 1.1 stands beside 1.10, in a column that is text by its type or holds codes by its name."""
        table = self.cells.table
        if self.cells.name in table.typed or (table.separator and not _CODE_WORDS & set(words_of(self.name))):
            return False
        return any(re.fullmatch(r"\d+\.\d+0", text) and text[:-1] in self.uses for text in self.uses)

    def _shows_order(self, kind: str) -> bool:
        """Whether declared categories are 0 and 1, bands or the words of a scale, each with its own place."""
        if any("" in part.categories for part in self.found):
            return False
        if kind == "ordered":
            return len({rank_in(self.scale or {}, text) for text in self.uses} - {None}) == len(self.uses)
        found, unit, _ = quantities_of(self.cells)
        values = np.array([each.value(unit, None) if each else np.nan for each in found])
        are_bands = any(each and (each.high or each.side) for each in found)
        is_distinct = len(np.unique(values[~np.isnan(values)])) == len(values)
        return kind == "number" and is_distinct and (are_bands or set(self.uses) <= {"0", "1"})


def _kinds(cells: Cells) -> dict[str, str]:
    """Those of the cells that are a ``date`` or a ``number``, in whatever currency."""
    found, unit, _ = quantities_of(cells)
    kinds = {}
    for text, each in zip(cells.texts, found, strict=True):
        if not all(map(math.isnan, date_readings(text))):
            kinds[text] = "date"
        elif each and not math.isnan(each.value("" if is_currency(each.unit) else unit, None)):
            kinds[text] = "number"
    return kinds


def find_column(tables: Sequence[Table], name: str) -> Column | None:
    """The column called ``name``, or one of ``a|b``, in every table that has it."""
    parts = [Cells(table, found) if (found := table.find(name)) else None for table in tables]
    spellings = {part.name.casefold(): part.name for part in reversed(parts) if part}
    label = "|".join(dict.fromkeys(spellings[part.name.casefold()] for part in parts if part))
    return Column(label, tables, parts) if label else None


def columns_of(table: Table) -> list[Column]:
    """All columns of a table, in its order."""
    return [Column(name, [table], [Cells(table, name)]) for name in table.frame.columns]


def column_named(tables: Sequence[Table], name: object, *, is_amount: bool = False) -> Column:
    """As ``find_column``, but a name that no table has raises an error with the nearest one."""
    column = find_column(tables, str(name))
    if column is None:
        raise no_column(tables, str(name))
    for other in str(name).split("|") if len(tables) > 1 and "|" in str(name) else ():
        if not any(table.find(other) or str(name) in table.frame.columns for table in tables):
            raise no_column(tables, other)
    return replace(column, is_amount=is_amount)
