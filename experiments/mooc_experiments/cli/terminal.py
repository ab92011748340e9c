"""What commands print with: paragraphs, tables and a study's progress."""

import io
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import rich.box
import rich.console
import rich.progress
import rich.table
from rich.text import Text

from mooc_experiments.reports import ReportTable

_LOG_SECONDS = 15.0


def console(*, stderr: bool = False, quiet: bool = False, pipe_width: int = 200) -> rich.console.Console:
    """A console that prints users' text as it is. Into a file or pipe, lines end at ``pipe_width``."""
    made = rich.console.Console(
        stderr=stderr, quiet=quiet, markup=False, highlight=False, emoji=False, force_jupyter=False
    )
    if isinstance(made.file, io.TextIOWrapper) and made.file.errors != "backslashreplace":
        made.file.reconfigure(
            errors="backslashreplace"
        )  # A letter that a code page lacks must not end the command.
    if not made.is_terminal:
        made.width = pipe_width
    return made


def show_table(table: ReportTable, screen: rich.console.Console) -> None:
    drawn = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, column in enumerate(table.columns):
        is_text = index < table.text_columns
        wraps = is_text or any(", " in str(row[index]) for row in table.rows)
        drawn.add_column(column, justify="left" if is_text else "right", overflow="fold", no_wrap=not wraps)
    for row in table.rows:
        drawn.add_row(*map(str, row), style="bold reverse" if table.is_highlighted(row) else None)
    screen.print()
    if table.caption:
        screen.print(table.caption, soft_wrap=True)
    screen.print(drawn)
    if table.footer:
        screen.print(f"\n{table.footer}", soft_wrap=True)


class Progress:
    """Rounds played out of all that are to be: a bar in a terminal, and a line now and then in a log."""

    def __init__(self, *, quiet: bool) -> None:
        self._screen = console(stderr=True, quiet=quiet)

    def remark(self, text: str) -> None:
        self._screen.print(text, soft_wrap=True)

    @contextmanager
    def watching(self, rounds: Sequence[int]) -> Iterator[None]:
        self._rounds, self._played, self._ended = rounds, [0] * len(rounds), 0
        self._log_due = time.monotonic() + _LOG_SECONDS
        self._bar = rich.progress.Progress(
            rich.progress.TextColumn("{task.description}"),
            rich.progress.BarColumn(),
            rich.progress.TaskProgressColumn(),
            rich.progress.TimeElapsedColumn(),
            rich.progress.TimeRemainingColumn(),
            console=self._screen,
            transient=True,
            redirect_stdout=False,
            disable=not self._screen.is_terminal or not rounds,
        )
        self._task = self._bar.add_task("Starting", total=sum(rounds))

        with self._bar:
            yield

    def _runs(self) -> str:
        return f"{self._ended:,} of {len(self._rounds):,} runs"

    def reach(self, index: int, played: int) -> None:
        self._bar.update(self._task, advance=played - self._played[index], description=self._runs())
        self._played[index] = played
        if not self._screen.is_terminal and time.monotonic() >= self._log_due:
            self._screen.print(f"{self._runs()}, {sum(self._played) / sum(self._rounds):.0%} of the rounds")
            self._log_due = time.monotonic() + _LOG_SECONDS

    def end(self, index: int) -> None:
        self._ended += 1
        self.reach(index, self._rounds[index])


def say(text: str = "") -> None:
    """Print a paragraph, and leave its wrapping to the terminal."""
    console().print(_printable(text), soft_wrap=True)


def show_rows(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table whose cells wrap rather than lose text."""
    table = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        table.add_column(_printable(heading), overflow="fold")
    for row in rows:
        table.add_row(*map(_printable, row))
    say()
    console(pipe_width=110).print(table)
    say()


def show_notes(notes: Iterable[str]) -> None:
    """Print what was skipped, converted or read as missing."""
    for note in dict.fromkeys(notes):
        say(f"note: {note}")


def _printable(text: str) -> Text:
    """A user's text without its control characters."""
    return Text("".join(letter if letter.isprintable() else " " for letter in text))
