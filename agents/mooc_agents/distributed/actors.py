"""One ``Store`` on each worker of a Dask cluster. Every wait ends in an answer or a clear error."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from typing import Any

from mooc_agents.distributed.store import CODE, Store
from mooc_bandit_env.checks import missing_extra

try:
    import distributed
except ModuleNotFoundError as error:
    raise missing_extra("DistributedDSRHT needs Dask", "cluster", error.name) from error

_CONNECT_SECONDS = 3
_GLANCE_SECONDS = 0.25
_WAY_ON = "go on from the last save with DistributedDSRHT.load(path, env, cluster), or start a new agent"


class Actors:
    """The actors on the workers that the cluster has now, numbered as in ``addresses``."""

    def __init__(self, cluster: Any, timeout: float) -> None:
        self._client, self._timeout = _connected(cluster), timeout
        self._owns_client, self._is_closed = self._client is not cluster, False
        self._tasks: list[Any] = []
        self._actors: list[Any] = []
        try:
            self._start()
        except BaseException:
            self.close()
            raise

    def _start(self) -> None:
        client = self._client
        self.addresses: list[str] = sorted(client.nthreads(callback_timeout=self._timeout))
        if not self.addresses:
            raise ConnectionError(
                f"the Dask scheduler at {client.scheduler.address} has no workers; start some with "
                "`dask worker ADDRESS`, or wait for them with client.wait_for_workers(n)"
            )
        self._tasks = [client.submit(Store, actor=True, workers=[address]) for address in self.addresses]
        for address, task in zip(self.addresses, self._tasks, strict=True):
            try:
                with client.as_current():  # An actor's handle attaches itself to the current client.
                    self._actors.append(task.result(self._timeout))
            except Exception as error:
                raise ConnectionError(
                    f"worker {address} could not start its storage units ({error!r}); it needs a free "
                    "thread, and mooc-bandit-env installed both there and on the scheduler"
                ) from error
        for worker, code in self.call_all("code").items():
            if code != CODE:
                raise ValueError(
                    f"worker {self.addresses[worker]} has other mooc-bandit-env code; "
                    "install the same and restart it"
                )

    def call_all(self, method: str, *arguments: Any) -> dict[int, Any]:
        return self.call(method, dict.fromkeys(range(len(self.addresses)), arguments))

    def call(self, method: str, arguments: Mapping[int, tuple[Any, ...]]) -> dict[int, Any]:
        """Run a method of ``Store`` on the given workers at the same time, and return their answers."""
        self.check()
        deadline = time.monotonic() + self._timeout
        sent = {
            worker: self._guarded(worker, lambda w=worker: getattr(self._actors[w], method)(*arguments[w]))
            for worker in arguments
        }
        return {
            worker: self._guarded(worker, self._answer, worker, sent[worker], deadline) for worker in sent
        }

    def _answer(self, worker: int, reply: Any, deadline: float) -> Any:
        # A call to a dead worker may never return, so look at the scheduler's news while waiting.
        while True:
            try:
                return reply.result(_GLANCE_SECONDS)
            except TimeoutError:
                self.check()
            if time.monotonic() > deadline and not reply.done():
                raise TimeoutError(
                    f"worker {self.addresses[worker]} has not answered in {self._timeout:g} s. If it is "
                    "only slow, go on once it is back: rewards that agent.rounds counts are kept, so do "
                    f"not give them again. If it is lost, {_WAY_ON}"
                )

    def _guarded(self, worker: int, step: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return step(*arguments)
        except TimeoutError:
            raise
        except (OSError, LookupError, RuntimeError, CancelledError) as error:
            self.check()
            raise self._lost(worker, str(error)) from error

    def check(self) -> None:
        """Raise if any unit is known to be lost, whether or not the next call needs it."""
        if self._is_closed:
            raise ValueError(f"this agent is closed and its storage units are gone; {_WAY_ON}")
        if self._client.status != "running":
            raise ConnectionError(
                f"the connection to the Dask scheduler has ended, and the storage units with it; {_WAY_ON}"
            ) from None
        for worker, task in enumerate(self._tasks):
            if task.status != "finished":
                raise self._lost(worker, "the worker died, left or was restarted") from None

    def _lost(self, worker: int, cause: str) -> ConnectionError:
        return ConnectionError(
            f"the storage units on worker {self.addresses[worker]} are lost ({cause}); {_WAY_ON}"
        )

    def close(self) -> None:
        """Free the actors. A client that the caller gave stays open."""
        self._is_closed, tasks, self._tasks, self._actors = True, self._tasks, [], []
        if self._owns_client:
            self._client.close(_CONNECT_SECONDS)
        elif tasks and self._client.status == "running":
            self._client.cancel(tasks)


def _connected(cluster: Any) -> Any:
    if isinstance(cluster, distributed.Client):
        if cluster.asynchronous or cluster.status != "running":
            raise ValueError("the Dask client is closed or asynchronous; give an open, ordinary one")
        return cluster
    if not isinstance(cluster, str) or not cluster.strip():
        raise ValueError(
            f"cluster must be a Dask Client or an address such as tcp://HOST:8786, got {cluster!r}"
        )
    try:
        return distributed.Client(
            cluster.strip(), timeout=_CONNECT_SECONDS, set_as_default=False, direct_to_workers=True
        )
    except (OSError, ValueError, RuntimeError) as error:
        raise ConnectionError(
            f"no Dask scheduler answers at {cluster} ({error}); start one with `dask scheduler` and give "
            "the address that it prints, such as tcp://HOST:8786"
        ) from error
