"""Hand runs to workers, the long ones first, and collect what comes back."""

import math
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import closing, contextmanager

from mooc_bandit_env.checks import whole
from mooc_bandit_env.storage import atomic_file
from mooc_experiments.running.checkpoint import RESUMED, Checkpoint
from mooc_experiments.running.preflight import PreflightReport
from mooc_experiments.running.run_result import RunResult
from mooc_experiments.running.spec import RunSpec
from mooc_experiments.running.workers.job import COMPILING, Answer, Job, Outcome, Workers
from mooc_experiments.running.workers.local import LocalWorkers, all_cores, machine_memory
from mooc_experiments.studies import pack

_POLL_SECONDS = 0.1


@contextmanager
def open_workers(
    jobs: int | None = None, scheduler: str | None = None, findings: PreflightReport | None = None
) -> Iterator[Workers]:
    """``jobs`` local processes (by default one a core), or the cluster at ``scheduler``.

    With ``findings``, a run too large for the workers is refused, and only as many start as fit in memory.
    """
    if scheduler is not None:
        if jobs is not None:
            raise ValueError("a cluster's workers decide how many runs go at once; leave out --jobs")
        from mooc_experiments.running.workers.cluster import ClusterWorkers

        with closing(ClusterWorkers(scheduler)) as cluster:
            if findings and (limit := cluster.memory()):
                findings.check_memory(limit, "the largest worker")
            yield cluster
        return
    jobs = all_cores() if jobs is None else whole("jobs", jobs, 1, 4096)
    if findings:
        findings.check_memory(machine_memory(), "this machine")
        jobs = min(jobs, machine_memory() // max(findings.bytes_needed, 1))
    with closing(LocalWorkers(jobs)) as local:
        yield local


def outcomes_of(
    specs: Sequence[RunSpec],
    workers: Workers,
    *,
    savings: Sequence[Checkpoint] = (),
    on_round: Callable[[int, int], None] = lambda index, played: None,
    on_remark: Callable[[str], None] = lambda text: None,
) -> Iterator[tuple[int, Outcome]]:
    """Each run's index and outcome, as it ends. ``savings`` gives each run a checkpoint."""
    waiting = _RunQueue(specs)
    playing: dict[Future[Answer], int] = {}
    had_workers = True
    announced = set[int]()  # The runs that need not say that they go on from a checkpoint.

    def submit(index: int) -> None:
        spec, saving = specs[index], savings[index] if savings else None
        if saving and not saving.path.exists():
            announced.add(index)
        job = Job(index, pack(spec, spec.python_values()), tuple(spec.problem.files), saving)
        playing[workers.submit(job)] = index

    while waiting or playing:
        capacity = workers.capacity()
        if had_workers and not capacity:
            on_remark("The scheduler has no workers; waiting for one to join (Ctrl-C stops).")
        had_workers = capacity > 0
        while len(playing) < capacity and (taken := waiting.take()) is not None:
            submit(taken)
        done = _some_done(list(playing))
        for index, news in workers.news():
            if index in playing.values():
                waiting.hear(index, news)
            if news == COMPILING:
                on_remark(COMPILING)
            elif str(news).startswith(RESUMED):
                if index not in announced:
                    on_remark(f"{specs[index]}: {news}")
                announced.add(index)
            elif index in playing.values():
                on_remark(f"{specs[index]}: {news}") if isinstance(news, str) else on_round(index, news)
        for future in done:
            error = CancelledError() if future.cancelled() else future.exception()
            outcome = workers.explain(error) if error else future.result()
            index = playing.pop(future)
            if isinstance(outcome, bytes):
                with atomic_file(savings[index].path) as file:
                    file.write(outcome)
                submit(index)
            else:
                waiting.learn(index, outcome)
                yield index, outcome


def _some_done(futures: list[Future[Answer]]) -> set[Future[Answer]]:
    if not futures:
        time.sleep(_POLL_SECONDS)
    return wait(futures, _POLL_SECONDS, FIRST_COMPLETED).done


class _RunQueue:
    """Runs not yet started, longest first, so that the study does not end with one worker on a long run.

    How long an agent takes is known only by trying, so one run of each comes before the rest. While
    a worker compiles an agent, that agent's other runs wait, or a second worker would compile it too.
    """

    def __init__(self, specs: Sequence[RunSpec]) -> None:
        self._specs = specs
        self._groups: dict[tuple[str, str], deque[int]] = defaultdict(deque)
        self._seconds: dict[tuple[str, str], float] = {}
        self._compiling: dict[int, str] = {}
        for index in range(len(specs)):
            self._groups[self._group(index)].append(index)

    def __bool__(self) -> bool:
        return bool(self._groups)

    def _group(self, index: int) -> tuple[str, str]:
        return self._specs[index].scenario, self._specs[index].label

    def _urgency(self, group: tuple[str, str]) -> tuple[bool, float, int]:
        rounds = self._specs[self._groups[group][0]].rounds
        return group not in self._seconds, self._seconds.get(group, 0.0), rounds

    def hear(self, index: int, news: int | str) -> None:
        if news == COMPILING:
            self._compiling[index] = self._specs[index].code.target
        else:
            self._compiling.pop(index, None)

    def take(self) -> int | None:
        busy = self._compiling.values()
        free = [group for group, runs in self._groups.items() if self._specs[runs[0]].code.target not in busy]
        if not free:
            return None
        group = max(free, key=self._urgency)
        self._seconds.setdefault(group, math.inf)
        index = self._groups[group].popleft()
        if not self._groups[group]:
            del self._groups[group]
        return index

    def learn(self, index: int, outcome: Outcome) -> None:
        self._compiling.pop(index, None)
        self._seconds[self._group(index)] = (
            outcome.final("seconds") if isinstance(outcome, RunResult) else 0.0
        )
