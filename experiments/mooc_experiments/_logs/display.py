"""What ``inspect``, ``fit`` and ``replay`` print with. Users' text loses its control characters."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from mooc_experiments._terminal import console

_PIPE_WIDTH = 110


def say(text: str = "") -> None:
    """Print a paragraph, and leave its wrapping to the terminal."""
    console().print(_plain(text), soft_wrap=True)


def show_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table whose cells wrap rather than lose text."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        table.add_column(_plain(heading), overflow="fold")
    for row in rows:
        table.add_row(*map(_plain, row))
    say()
    console(pipe_width=_PIPE_WIDTH).print(table)
    say()


def show_notes(notes: Iterable[str]) -> None:
    """Print what was skipped, converted or read as missing."""
    for note in dict.fromkeys(notes):
        say(f"note: {note}")


def _plain(text: str) -> Text:
    return Text("".join(letter if letter.isprintable() else " " for letter in text))
