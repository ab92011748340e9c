"""What a report is made of. All text is plain: the page escapes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class ReportTable:
    """Cells are shown as ``str`` gives them. The first ``text_columns`` align left, and the rest right."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    text_columns: int = 1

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

    ``closing`` is not for the page: the command prints it last, so it should fit 80 columns.
    """

    heading: str
    text: str = ""
    tables: Sequence[ReportTable] = ()
    figures: Sequence[Picture] = ()
    details: Sequence[ReportTable] = ()
    closing: Sequence[ReportTable] = ()


@dataclass(frozen=True)
class ReportOutcome:
    """What writing a report leaves to say: a line for each part that failed, and the closing tables."""

    problems: Sequence[str]
    closing: Sequence[ReportTable]
