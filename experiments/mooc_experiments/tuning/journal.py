"""The runs that a tuning has played, kept in a file so that it can go on after an interruption."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mooc_experiments.running import Failure, RunSpec, Workers, outcomes_of


class Played(NamedTuple):
    """A run's regret and CPU time. A run that failed has infinite regret, and its ``error``."""

    regret: float
    seconds: float
    error: str = ""


class Journal:
    """Plays runs on ``workers``, unless the file at ``path`` already has their results.

    The file is only a cache, with a line of JSON for each run. A run is known by its key, which changes with
    the code, so a line that is stale or damaged costs no more than playing that run again.
    """

    def __init__(self, workers: Workers, path: Path) -> None:
        self._workers, self._path = workers, path
        self._known: dict[str, Played] = {}
        for line in path.read_bytes().splitlines() if path.exists() else ():
            with suppress(ValueError, TypeError):
                key, regret, seconds = json.loads(line)
                self._known[key] = Played(float(regret), float(seconds))

    def play(self, specs: Sequence[RunSpec]) -> list[Played]:
        keys = [spec.key() for spec in specs]
        missing = [(key, spec) for key, spec in zip(keys, specs, strict=True) if key not in self._known]
        for index, outcome in outcomes_of([spec for _, spec in missing], self._workers):
            key = missing[index][0]
            if isinstance(outcome, Failure):
                self._known[key] = Played(float("inf"), 0.0, outcome.error)
                continue
            self._known[key] = Played(outcome.final("regret"), outcome.final("seconds"))
            with self._path.open("a") as file:
                file.write("\n" + json.dumps([key, *self._known[key][:2]]))
        return [self._known[key] for key in keys]
