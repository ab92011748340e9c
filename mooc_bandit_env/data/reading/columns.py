"""A column across one or more tables, and what kind of values it holds."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from mooc_bandit_env.checks import unknown_name
from mooc_bandit_env.data.reading.cells import Cells, folded
from mooc_bandit_env.data.reading.dates import are_bare_dates, read_dates
from mooc_bandit_env.data.reading.lists import Lists, find_lists
from mooc_bandit_env.data.reading.numbers import read_numbers
from mooc_bandit_env.data.reading.options import NUMBER_KINDS, Rule
from mooc_bandit_env.data.reading.scales import known_scale, ranks_of
from mooc_bandit_env.data.reading.table import TextTable

Rules = Sequence[tuple[str, Rule]]

LONG_LISTS = "lists; name it to use it"
_ID_WORDS = {"id", "ids", "uuid", "guid", "index", "slug", "sku", "isbn", "courseid", "userid"}
_SERIAL_WORDS = {"code", "key", "no", "nr", "number", "row", "#"}
DATE_WORDS = {"launch", "launched", "published", "publication", "release", "released", "created", "added"}
DATE_WORDS |= {"start", "starts", "started", "opened", "opens", "date", "timestamp", "datum", "fecha"}
_MOST_STRAY_WORDS = 5
_FEW_TAGS = 20
_TEXT_WORDS = {"description", "summary", "about", "syllabus", "comment", "comments", "notes", "remarks"}


def words_of(name: str) -> list[str]:
    """The lower-case words of a name such as ``UserID`` or ``course_title``."""
    return re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


@dataclass(frozen=True, eq=False)
class Column:
    """``parts`` has the cells of each of ``tables``, or None where a table lacks the column."""

    name: str
    tables: Sequence[TextTable]
    parts: Sequence[Cells | None]
    rule: Rule | None
    is_asked_for: bool = False
    """Whether the user named the column. If not, no cell of it is a reason to refuse the table."""

    @property
    def found(self) -> list[Cells]:
        """The parts that exist."""
        return [part for part in self.parts if part is not None]

    @property
    def is_skipped(self) -> bool:
        """Whether the user set the column to skip."""
        return self.rule is not None and self.rule.kind == "skip"

    def is_same(self, other: "Column") -> bool:
        """Whether the two share the cells of some table."""
        pairs = zip(self.parts, other.parts, strict=True)
        return any(mine and theirs and mine.name == theirs.name for mine, theirs in pairs)

    @cached_property
    def samples(self) -> list[Cells]:
        """A sample of each part."""
        return [sample for part in self.found if len((sample := part.sample()).table)]

    @cached_property
    def uses(self) -> Counter[str]:
        """How many sampled cells hold each folded text."""
        return Counter(text for cells in self.samples for text in cells.texts.gather(cells.codes) if text)

    @cached_property
    def scale(self) -> dict[str, int] | None:
        """The rank of each word, from the user's order or from a known scale."""
        if self.rule and self.rule.order:
            return ranks_of(folded(self.rule.order))
        return known_scale(self.uses)

    @cached_property
    def kind(self) -> str:
        """The user's kind, or else number, date, ordered, vector, tags or nominal, by what the cells are."""
        if self.rule and self.rule.kind != "skip":
            return self.rule.kind
        if not self.is_asked_for and any(part.name in part.table.nominal for part in self.found):
            return "nominal"
        if all(part.name in part.table.numeric_columns for part in self.found):
            is_dated = DATE_WORDS & set(words_of(self.name))
            return "date" if is_dated and all(map(are_bare_dates, self.samples)) else "number"
        dates = numbers = 0
        values, words = set[str](), set[str]()
        for cells in self.samples:
            is_date = ~np.isnan(read_dates(cells, [], guess=True))
            is_number = ~np.isnan(read_numbers(cells, [], guess=True).values) & ~is_date
            dates, numbers = dates + is_date[cells.codes].sum(), numbers + is_number[cells.codes].sum()
            values.update(cells.texts.filter(is_date | is_number))
            words.update(cells.texts.filter(cells.present & ~is_date & ~is_number))
        # A few phrases among many different numbers are ways to say "none", however often they come.
        are_gaps = len(words) <= min(_MOST_STRAY_WORDS, len(values) / 2) and not re.search(
            r"\d", "".join(words)
        )
        if 2 * (dates + numbers) > self.uses.total() or (values and are_gaps and not self.scale):
            # Bare numbers beside dates are the same dates, which lost their format in a spreadsheet.
            return "date" if 5 * dates >= numbers else "number"
        return (
            "ordered" if self.scale else self.lists.kind if self.lists and self.lists.is_sure else "nominal"
        )

    @cached_property
    def lists(self) -> Lists | None:
        """What the cells hold, if they are vectors or tags."""
        return find_lists(self.uses, self.rule.kind if self.rule and self.rule.kind != "skip" else None)

    @property
    def has_order(self) -> bool:
        """Whether each cell has a place on one line."""
        return self.kind in (*NUMBER_KINDS, "date", "ordered")

    @cached_property
    def flaw(self) -> str | None:
        """Why the column would make a poor feature, if it would. A user's kind vouches for it."""
        if self.rule:
            return "skipped on request" if self.rule.kind == "skip" else None
        if not self.uses:
            return "empty"
        if len(self.uses) == 1 and self._is_constant():
            return "one value only"
        if 4 * sum(len(part.raw) - part.raw.null_count() for part in self.found) < self._rows():
            return "mostly empty"
        if self.name.lower().startswith("unnamed"):
            return "no name"
        words, cells = set(words_of(self.name)), self.uses.total()
        all_differ = len(self.uses) > 0.95 * cells
        if words & _ID_WORDS or (all_differ and (words & _SERIAL_WORDS or self._counts_rows())):
            return "an id"
        if 2 * sum(n for text, n in self.uses.items() if re.match(r"https?://|www\.|/\w+/", text)) > cells:
            return "a link"
        length = sum(len(text) * n for text, n in self.uses.items()) / cells
        varied = len(self.uses) > max(12, 0.6 * cells) or (
            all_differ and (length > 25 or self.name == "column 1")
        )
        if self.has_order or not (varied or length > 100 or words & _TEXT_WORDS):
            return None
        if self.lists is None or self.kind == "nominal":
            return "free text"
        return None if self.kind == "tags" and self.lists.size <= _FEW_TAGS else LONG_LISTS

    def _rows(self) -> int:
        return sum(len(part.table) for part in self.found)

    def _is_constant(self) -> bool:
        texts = pl.concat([part.texts for part in self.found])
        return texts.drop_nulls().n_unique() == 1 and (self.kind != "nominal" or not texts.has_nulls())

    def _counts_rows(self) -> bool:
        values = self.found[0].raw.cast(pl.Int64, strict=False).to_numpy()
        return len(values) > 9 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def find_column(tables: Sequence[TextTable], name: str, rules: Rules = ()) -> Column | None:
    """The column called ``name``, or one of ``a|b``, in every table that has it."""
    names = [table.find(name) for table in tables]
    if not any(names):
        return None
    pairs = [(table, found) for table, found in zip(tables, names, strict=True) if found]
    rule = next((rule for key, rule in rules if any(t.find(key) == found for t, found in pairs)), None)
    if rule is None and len(tables) == 1 and len(order := tables[0].orders.get(pairs[0][1], ())) > 1:
        rule = Rule("ordered", order)
    if rule is None and pairs[0][0].roles.get("reward") == pairs[0][1] == "cost":
        rule = Rule("reversed")
    kept = tuple(ranks_of(folded(rule.order))) if rule else ()
    parts = [Cells(table, found, kept) if found else None for table, found in zip(tables, names, strict=True)]
    spellings = {found.casefold(): found for _, found in reversed(pairs)}
    label = "|".join(dict.fromkeys(spellings[found.casefold()] for _, found in pairs))
    return Column(label, tables, parts, rule)


def columns_of(table: TextTable, rules: Rules = ()) -> list[Column]:
    """All columns of a table, in its order."""
    return [column for name in table.frame.columns if (column := find_column([table], name, rules))]


def unskipped_columns(table: TextTable, rules: Rules = ()) -> list[Column]:
    """The columns that are not set to skip, each as if the user had named it."""
    return [
        replace(column, is_asked_for=True) for column in columns_of(table, rules) if not column.is_skipped
    ]


def column_named(tables: Sequence[TextTable], name: object, rules: Rules = ()) -> Column:
    """As ``find_column``, but a name that no table has raises ``ValueError`` with the nearest one."""
    column = find_column(tables, str(name), rules)
    if column is None:
        raise no_column(tables, str(name))
    for other in str(name).split("|") if len(tables) > 1 and "|" in str(name) else ():
        if not any(table.find(other) or str(name) in table.frame.columns for table in tables):
            raise no_column(tables, other)
    return replace(column, is_asked_for=True)


def no_column(tables: Sequence[TextTable], name: str) -> ValueError:
    """The error for a column that none of the tables has."""
    error = unknown_name("column", name, [column for table in tables for column in table.frame.columns])
    lone = next((table for table in tables if table.separator and table.frame.width == 1), None)
    hint = "; the file was read as one column, so it may need read.separator" * bool(lone)
    if any(table.frame.columns[0] == "column 1" for table in tables):
        hint = "; the file was read as having no header, so give a column's number, or set read.header_row"
    return ValueError(f"{', '.join(table.name for table in tables)}: {error}{hint}")
