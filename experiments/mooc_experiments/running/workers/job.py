"""A run on its way to a worker, and what the worker does with it."""

import pickle
import random
import sys
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from mooc_bandit_env.compiled import ON_COMPILING
from mooc_experiments.running.checkpoint import Checkpoint, StoppedAtCheckpoint
from mooc_experiments.running.playing import play_run
from mooc_experiments.running.run_result import Failure, RunResult
from mooc_experiments.running.spec import RunSpec
from mooc_experiments.studies import one_line

COMPILING = (
    "Compiling the agents to machine code. That takes some seconds for each, and about 25 for Mentor, "
    "but only the first time."
)
Outcome = RunResult | Failure
Answer = Outcome | bytes
"""A worker that shares no folder with us ends a long run's job early, and answers with its checkpoint."""
News = tuple[int, int | str]
"""A job's index, and the round that it has reached or a remark for the user."""


@dataclass(frozen=True)
class Job:
    """``packed`` is the pickled ``RunSpec``: a worker that cannot unpack it fails only that run."""

    index: int
    packed: bytes
    files: tuple[str, ...]
    checkpoint: Checkpoint | None


class Workers(Protocol):
    """An executor that also says how many jobs it can play at once, and how they are doing."""

    def capacity(self) -> int: ...

    def submit(self, job: Job) -> Future[Answer]: ...

    def news(self) -> list[News]: ...

    def explain(self, error: BaseException) -> Failure:
        """The failure for a job whose future raised. Raises if the trouble is not that job's alone."""

    def close(self) -> None:
        """Stop all jobs and free the workers. May be called twice."""


def work(
    job: Job, tell: Callable[[News], None], prepare: Callable[[RunSpec], RunSpec] | None = None
) -> Answer:
    """Play a job. Whatever an agent raises, ``SystemExit`` included, comes back as a ``Failure``."""
    checkpoint = job.checkpoint and replace(job.checkpoint, warn=lambda text: tell((job.index, text)))
    ON_COMPILING[:] = [lambda: tell((job.index, COMPILING))]
    try:
        spec = pickle.loads(job.packed)
        spec = prepare(spec) if prepare else spec
        # An agent that draws from a global generator must not depend on what this worker played before.
        seed = spec.seeds()["agent_seed"]
        random.seed(seed)
        np.random.seed(seed)
        return play_run(
            spec,
            on_round=lambda played: tell((job.index, played)),
            checkpoint=checkpoint,
            on_loaded=lambda: _seed_torch(seed),
        )
    except StoppedAtCheckpoint:
        assert checkpoint
        return checkpoint.path.read_bytes()
    except BaseException as error:
        return Failure(one_line(error), traceback.format_exc())
    finally:
        ON_COMPILING.clear()


def _seed_torch(seed: int) -> None:
    if torch := sys.modules.get("torch"):  # It is there only once an agent's module has imported it.
        torch.manual_seed(seed)
