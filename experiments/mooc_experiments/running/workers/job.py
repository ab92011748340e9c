"""A run on its way to a worker, and what the worker does with it."""

import pickle
import random
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from mooc_experiments.running.checkpoint import Checkpoint
from mooc_experiments.running.playing import play_run
from mooc_experiments.running.run_result import Failure, RunResult
from mooc_experiments.running.spec import RunSpec
from mooc_experiments.studies import one_line

Outcome = RunResult | Failure

News = tuple[int, int | str]
"""A job's index, and the round that it has reached or a remark for the user."""


@dataclass(frozen=True)
class Saving:
    """Where a run keeps its checkpoint, under which key, and how many seconds apart."""

    path: Path
    key: str
    seconds: float


@dataclass(frozen=True)
class Job:
    """``packed`` is the pickled ``RunSpec``: a worker that cannot unpack it fails only that run."""

    index: int
    packed: bytes
    files: tuple[str, ...]
    saving: Saving | None


class Workers(Protocol):
    """An executor that also says how many jobs it can play at once, and how they are doing."""

    def capacity(self) -> int: ...

    def submit(self, job: Job) -> Future[Outcome]: ...

    def news(self) -> list[News]: ...

    def explain(self, error: BaseException) -> Failure:
        """The failure for a job whose future raised. Raises if the trouble is not that job's alone."""

    def close(self) -> None:
        """Stop all jobs and free the workers. May be called twice."""


def work(
    job: Job, tell: Callable[[News], None], prepare: Callable[[RunSpec], RunSpec] | None = None
) -> Outcome:
    """Play a job. Whatever an agent raises, ``SystemExit`` included, comes back as a ``Failure``."""
    checkpoint = None
    if saving := job.saving:
        checkpoint = Checkpoint(saving.path, saving.key, saving.seconds, lambda text: tell((job.index, text)))
    try:
        spec = pickle.loads(job.packed)
        spec = prepare(spec) if prepare else spec
        # An agent that draws from a global generator must not depend on what this worker played before.
        random.seed(spec.seeds()["agent_seed"])
        np.random.seed(spec.seeds()["agent_seed"])
        return play_run(spec, on_round=lambda played: tell((job.index, played)), checkpoint=checkpoint)
    except BaseException as error:
        return Failure(one_line(error), traceback.format_exc())
