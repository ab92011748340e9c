"""What a study shows in the terminal: remarks, a progress bar and the closing table."""

import io
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import rich.box
import rich.console
import rich.progress
import rich.table

from mooc_experiments._report.parts import Table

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


def show_table(table: Table, screen: rich.console.Console) -> None:
    drawn = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, column in enumerate(table.columns):
        is_text = index < table.text_columns
        drawn.add_column(column, justify="left" if is_text else "right", overflow="fold", no_wrap=not is_text)
    for row in table.rows:
        drawn.add_row(*map(str, row))
    screen.print()
    if table.caption:
        screen.print(table.caption, soft_wrap=True)
    screen.print(drawn)


class Progress:
    """Rounds played out of all that are to be: a bar in a terminal, and a line now and then in a log."""

    def __init__(self, screen: rich.console.Console, rounds: Sequence[int]) -> None:
        self._screen = screen
        self._rounds = rounds
        self._played = [0] * len(rounds)
        self._ended = 0
        self._log_due = time.monotonic() + _LOG_SECONDS
        self._bar = rich.progress.Progress(
            rich.progress.TextColumn("{task.description}"),
            rich.progress.BarColumn(),
            rich.progress.TaskProgressColumn(),
            rich.progress.TimeElapsedColumn(),
            rich.progress.TimeRemainingColumn(),
            console=screen,
            transient=True,
            redirect_stdout=False,
            disable=not screen.is_terminal or not rounds,
        )
        self._task = self._bar.add_task("Starting; new code is compiled once", total=sum(rounds))

    @contextmanager
    def shown(self) -> Iterator["Progress"]:
        with self._bar:
            yield self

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
