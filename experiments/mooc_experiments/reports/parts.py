"""What a report is made of. All text is plain: the page escapes it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class ReportTable:
    """Cells are shown as ``str`` gives them. The first ``text_columns`` align left, and the rest right."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    text_columns: int = 1
    highlighted: Sequence[str] = ()
    """A row stands out if one of its text cells is among these."""
    footer: str = ""
    """What a terminal says after the table."""

    def is_highlighted(self, row: Sequence[object]) -> bool:
        return any(cell in self.highlighted for cell in row[: self.text_columns])

    def split(self, most: int) -> list["ReportTable"]:
        """Tables that each have the text columns and from 1 to ``most`` of the others."""
        texts, numbers = self.text_columns, len(self.columns) - self.text_columns
        count = math.ceil(numbers / most)
        parts = []
        for part in range(count):
            kept = slice(texts + numbers * part // count, texts + numbers * (part + 1) // count)
            columns, *rows = ([*cells[:texts], *cells[kept]] for cells in (self.columns, *self.rows))
            caption = self.caption + f" Part {part + 1} of {count}." * (count > 1)
            parts.append(replace(self, columns=list(map(str, columns)), rows=rows, caption=caption))
        return parts

    def titled(self, titles: Mapping[str, str]) -> "ReportTable":
        """With the agents' titles for their labels, in the column "Agent"."""
        rows = [
            [
                titles.get(str(cell), cell) if column == "Agent" else cell
                for column, cell in zip(self.columns, row, strict=True)
            ]
            for row in self.rows
        ]
        return replace(self, rows=rows)


@dataclass(frozen=True)
class Picture:
    """A figure from ``save_figure``. ``problem`` says why, if it could not be drawn or saved."""

    stem: str
    caption: str
    png: bytes = field(repr=False)
    problem: str = ""

    @property
    def is_wide(self) -> bool:
        """Whether it needs the page's whole width. A PNG file gives its width in bytes 16 to 20."""
        return int.from_bytes(self.png[16:20]) > 1600


@dataclass(frozen=True)
class Section:
    """Shown as heading, text (a blank line parts paragraphs), figures, tables, then folded ``details``.

    ``closing`` is not for the page: the command prints it last, so it should fit 80 columns. A ``subtitle``
    is added to the page's title. ``problems`` are shown as warnings, and make the command fail.
    """

    heading: str
    text: str = ""
    tables: Sequence[ReportTable] = ()
    figures: Sequence[Picture] = ()
    details: Sequence[ReportTable] = ()
    closing: Sequence[ReportTable] = ()
    subtitle: str = ""
    problems: Sequence[str] = ()


@dataclass(frozen=True)
class ReportOutcome:
    """What writing a report leaves to say: a line for each part that failed, and the closing tables."""

    problems: Sequence[str]
    closing: Sequence[ReportTable]
