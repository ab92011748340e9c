"""The state of a long run, saved now and then so that a stopped study goes on from there."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from mooc_bandit_env.storage import read_archive, write_archive
from mooc_experiments.running.play.player import Player

RESUMED = "going on from its checkpoint at round"
_VERSION = 1
_WORK_PER_SAVING = 10  # However large the state, saving it takes at most about a tenth of the time.


class StoppedAtCheckpoint(Exception):
    """Ends a run that was asked to stop at its next checkpoint."""


@dataclass
class Checkpoint:
    """The checkpoint of the run with ``key``. Trouble with it goes to ``warn`` and never ends the run."""

    path: Path
    key: str
    seconds: float
    warn: Callable[[str], None] = warnings.warn
    stops: bool = False
    _due: float = 0.0

    def resumed(self, new_player: Callable[[], Player]) -> Player:
        """A player at the saved round, or at the start if nothing usable was saved."""
        player = new_player()
        started = time.monotonic()
        if player.can_snapshot and self.path.exists():
            try:
                self._restore(player)
            except (ValueError, KeyError, TypeError, OSError):
                self.warn("its checkpoint is damaged, so it starts again")
                player = new_player()
        self._wait(started)
        return player

    def _restore(self, player: Player) -> None:
        header, arrays = read_archive(self.path, "checkpoint", _VERSION)
        if header["key"] != self.key or header["arrays"] != sorted(arrays):
            raise ValueError(f"{self.path} is not a whole checkpoint of this run")
        player.restore(arrays)
        self.warn(f"{RESUMED} {player.round:,}")

    def save_if_due(self, player: Player) -> None:
        started = time.monotonic()
        if started < self._due or player.done or not player.can_snapshot:
            return
        arrays = player.snapshot()
        try:
            write_archive(
                self.path, "checkpoint", _VERSION, {"key": self.key, "arrays": sorted(arrays)}, arrays
            )
        except OSError as error:
            self.warn(f"its checkpoint could not be saved ({error.strerror}); it goes on without")
        else:
            if self.stops:
                raise StoppedAtCheckpoint
        self._wait(started)

    def _wait(self, started: float) -> None:
        now = time.monotonic()
        self._due = now + max(self.seconds, _WORK_PER_SAVING * (now - started))
