"""Worker processes on this machine."""

import multiprocessing.resource_tracker
import os
import re
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path

import psutil
from joblib.externals import loky

from mooc_experiments.running.run_result import Failure
from mooc_experiments.running.workers.job import Answer, Job, News, work
from mooc_experiments.studies import one_line

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

_to_parent: Connection  # Set in each worker by _settle_in.


def all_cores() -> int:
    """The cores that this process may use."""
    return int(loky.cpu_count())


def machine_memory() -> int:
    """The bytes of memory on this machine, or in this container if that is less."""
    limits = [int(psutil.virtual_memory().total)]
    for path in _GROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


class LocalWorkers:
    """Up to ``jobs`` processes, started when needed and killed by ``close``.

    Each has an executor of its own, because a pool that loses one process fails the jobs of all the others.
    """

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._slots: list[_Slot] = []
        # loky replaces a worker whose memory has grown, between two jobs. Nothing is lost by it.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given to the executor")

    def capacity(self) -> int:
        return self._jobs

    def submit(self, job: Job) -> Future[Answer]:
        for slot in [slot for slot in self._slots if slot.is_idle]:
            try:
                return slot.submit(job)
            except BrokenExecutor:
                slot.close()
                self._slots.remove(slot)
        self._slots.append(_Slot())
        return self._slots[-1].submit(job)

    def news(self) -> list[News]:
        return [item for slot in self._slots for item in slot.news()]

    def explain(self, error: BaseException) -> Failure:
        details = "".join(traceback.format_exception(error))
        if not isinstance(error, BrokenExecutor):
            return Failure(one_line(error), details)
        code = re.search(r"exit codes of the workers are \{(.+?)\}", str(error))
        how = f" with {code[1]}" if code else ""
        return Failure(f"its worker process died{how}: it crashed, was killed or ran out of memory", details)

    def close(self) -> None:
        slots, self._slots = self._slots, []
        with ThreadPoolExecutor(max(len(slots), 1)) as threads:  # All at once, for a quick Ctrl-C.
            list(threads.map(_Slot.close, slots))


class _Slot:
    """One worker process, and the pipe on which it reports."""

    def __init__(self) -> None:
        self._reader, self._writer = multiprocessing.Pipe(duplex=False)
        self._executor = loky.ProcessPoolExecutor(
            1, initializer=_init_worker, initargs=(os.getpid(), self._writer), env=_ONE_THREAD
        )
        self._future: Future[Answer] | None = None

    @property
    def is_idle(self) -> bool:
        return self._future is None or self._future.done()

    def submit(self, job: Job) -> Future[Answer]:
        with _interrupts_blocked():
            future: Future[Answer] = self._executor.submit(_work_here, job)
        self._future = future
        return future

    def news(self) -> Iterator[News]:
        while self._reader.poll():
            yield self._reader.recv()

    def close(self) -> None:
        self._executor.shutdown(wait=True, kill_workers=True)
        self._reader.close()
        self._writer.close()


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """A process started here never hears Ctrl-C, so it prints no traceback even while it is importing."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    multiprocessing.resource_tracker.ensure_running()  # Its first start would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _init_worker(parent: int, pipe: Connection) -> None:
    global _to_parent
    _to_parent = pipe
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()


def _die_with(parent: int) -> None:
    """A parent that is killed outright cannot stop its workers, so they watch it."""
    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    os._exit(1)


def _work_here(job: Job) -> Answer:
    try:
        return work(job, _to_parent.send)
    finally:
        # Workers end by being killed, which would lose what an agent has printed.
        print(end="", flush=True)
