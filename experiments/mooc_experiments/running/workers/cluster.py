"""The workers of a Dask cluster. They share no folder with us: data files and code travel with the jobs."""

import collections
import os
import re
import tempfile
import threading
import time
import traceback
import uuid
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from mooc_bandit_env.checks import missing_extra
from mooc_experiments.running.run_result import Failure
from mooc_experiments.running.spec import RunSpec
from mooc_experiments.running.versions import source_digest
from mooc_experiments.running.workers.job import Answer, Job, News, work
from mooc_experiments.studies import map_paths, one_line

try:
    import distributed
except ModuleNotFoundError as error:
    raise missing_extra("a cluster needs Dask", "cluster", error.name) from error

_CONNECT_SECONDS = 3
_CENSUS_SECONDS = 1.0
_DATA = "MOOC_BANDIT_DATA"
_SHORTEST_JOB = 0.25
_one_run = threading.Lock()
"""Runs seed the process's global generators and swap users' modules, so a worker plays one at a time."""


class ClusterWorkers:
    """A connection to a scheduler. Dask plays a job again elsewhere when its worker is lost.

    There is one job for each worker, however many threads it has: runs hold the interpreter lock, and one
    that crashed would take its neighbours with it.
    """

    def __init__(self, address: str) -> None:
        if not re.fullmatch(r"(\w+://)?\S+:\d+|inproc://\S+", address):
            raise ValueError(f"a scheduler's address looks like tcp://HOST:8786, got {address!r}")
        self._address = address
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise ConnectionError(
                f"no Dask scheduler answers at {address} ({one_line(error)}); start one with "
                "`dask scheduler` and give the address that it prints, such as tcp://HOST:8786"
            ) from error
        self._executor = self._client.get_executor(pure=False)
        self._topic = f"mooc-bandit-{uuid.uuid4().hex}"
        self._news: collections.deque[News] = collections.deque()
        self._client.subscribe_topic(self._topic, lambda event: self._news.append(tuple(event[1])))
        self._files: dict[str, tuple[str, bytes]] = {}
        self._census: dict[str, dict[str, Any]] = {}
        self._census_due = 0.0

    def _workers(self) -> dict[str, dict[str, Any]]:
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() >= self._census_due:
            try:
                self._census = self._client.scheduler_info(n_workers=-1)["workers"]
            except (OSError, CancelledError) as error:
                raise self._lost() from error
            self._census_due = time.monotonic() + _CENSUS_SECONDS
        return self._census

    def _lost(self) -> ConnectionError:
        return ConnectionError(f"the Dask scheduler at {self._address} is gone")

    def capacity(self) -> int:
        return len(self._workers())

    def memory(self) -> int | None:
        """The most memory that any present worker may use, or None if there is no known limit."""
        limits = [worker["memory_limit"] for worker in self._workers().values()]
        return max(limits) if limits and all(limits) else None

    def submit(self, job: Job) -> Future[Answer]:
        # The files go inside each job. As shared dependencies they would draw all jobs to one worker, and a
        # job pinned to a worker against that is never played again once the cluster has been empty.
        for path in set(job.files) - self._files.keys():
            self._files[path] = str(Path(path).resolve()), Path(path).read_bytes()
        contents = [self._files[path] for path in job.files]
        saved = job.checkpoint.path.read_bytes() if job.checkpoint and job.checkpoint.path.exists() else None
        arguments = job, contents, saved, self._topic, source_digest()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future: Future[Answer] = self._executor.submit(_work_there, *arguments)
        return future

    def news(self) -> list[News]:
        return [self._news.popleft() for _ in range(len(self._news))]

    def explain(self, error: BaseException) -> Failure:
        if isinstance(error, CancelledError) or self._client.status != "running":
            raise self._lost() from error
        died = isinstance(error, distributed.KilledWorker)
        cause = (
            "every worker that tried it died: it crashes or runs out of memory" if died else one_line(error)
        )
        return Failure(cause, "".join(traceback.format_exception(error)))

    def close(self) -> None:
        """Disconnect. The scheduler then cancels our jobs, and the cluster stays up."""
        self._client.close()


def _work_there(
    job: Job, contents: list[tuple[str, bytes]], saved: bytes | None, topic: str, digest: str
) -> Answer:
    worker = distributed.get_worker()
    if source_digest() != digest:
        cause = f"worker {worker.address} has other mooc-bandit-env code; install the same and restart it"
        return Failure(
            cause, f"The digest of its source is {source_digest()}, and the study's is {digest}.\n"
        )
    task = worker.state.tasks[worker.get_current_task()]

    def tell(news: News) -> None:
        if task.state == "cancelled":  # Dask cannot stop a thread; the run has to end itself.
            raise CancelledError
        worker.log_event(topic, news)

    with _one_run, _keeping(_DATA), tempfile.TemporaryDirectory(dir=worker.local_directory) as scratch:
        if job.checkpoint:
            path, seconds = Path(scratch, "checkpoint.npz"), max(job.checkpoint.seconds, _SHORTEST_JOB)
            job = replace(job, checkpoint=replace(job.checkpoint, path=path, seconds=seconds, stops=True))
            if saved is not None:
                path.write_bytes(saved)
        files = dict(zip(job.files, contents, strict=True))
        return work(job, tell, lambda spec: _with_copies(spec, files, Path(scratch)))


@contextmanager
def _keeping(variable: str) -> Iterator[None]:
    before = os.environ.get(variable)
    try:
        yield
    finally:
        os.environ.pop(variable, None)
        os.environ.update({} if before is None else {variable: before})


def _with_copies(spec: RunSpec, files: dict[str, tuple[str, bytes]], scratch: Path) -> RunSpec:
    """``spec`` with its data files under ``scratch``. Folders and links are kept, as they name platforms."""

    def mirrored(path: str) -> Path:
        parts = re.split(r"[\\/:]+", path)
        copy = scratch.joinpath("files", *("_up" if part == ".." else part for part in parts))
        copy.parent.mkdir(parents=True, exist_ok=True)
        return copy

    copies = {path: mirrored(path) for path in files}
    for real, content in files.values():
        mirrored(real).write_bytes(content)
    for path, (real, _) in files.items():
        if not copies[path].exists():
            copies[path].symlink_to(mirrored(real))
    if spec.problem.env.get("dataset") and copies:
        os.environ[_DATA] = str([*copies.values()][-1].parents[1])
    problem = replace(
        spec.problem,
        env=map_paths(spec.problem.env, lambda path: str(copies[str(path)])),
        files={str(copies[path]): digest for path, digest in spec.problem.files.items()},
    )
    return replace(spec, problem=problem)
