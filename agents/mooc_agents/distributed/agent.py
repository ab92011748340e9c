"""``DistributedDSRHT``: the agent class for DSRHT with its trees on a Dask cluster."""

import os
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from mooc_agents.base import Limit, load
from mooc_agents.distributed.actors import Actors
from mooc_agents.distributed.coordinator import Coordinator
from mooc_agents.dsrht import DSRHT
from mooc_agents.trees import Node, partition
from mooc_bandit_env.checks import number
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, call
from mooc_bandit_env.storage import Arrays

if TYPE_CHECKING:
    from distributed import Client

_TIMEOUT = 120.0


class _LocalCopy(DSRHT):
    """The settings and catalogue of ``agent``, over trees that were fetched from its workers."""

    def __init__(self, agent: DSRHT, forest: Any) -> None:
        vars(self).update(vars(agent))
        self._adopt(forest)


class DistributedDSRHT(DSRHT):
    """DSRHT whose subtrees live in Dask actors, one on each worker that the cluster has at the start.

    ``cluster`` is a Dask client or a scheduler's address, and ``timeout`` the seconds to wait for a
    worker's answer. Given the same seed, settings and calls, it recommends exactly what ``DSRHT`` does.
    A call costs a round trip, so give ``act`` and ``update`` batches. A lost worker raises
    ``ConnectionError``. Use ``with``, or ``close``, to free the workers' memory.
    """

    _cannot_serve = "its trees are on a cluster, and every request would fetch them; take DSRHT"

    def __init__(
        self,
        env: Any,
        cluster: "Client | str",
        *,
        seed: int | None = None,
        timeout: float = _TIMEOUT,
        **settings: Any,
    ) -> None:
        super().__init__(env, seed=seed, **settings)
        self._actors = Actors(cluster, number("timeout", timeout, 0, 1e6, ends="(]"))
        self._hand_out(self._state)

    @classmethod
    def theory(  # type: ignore[override]
        cls,
        env: Any,
        cluster: "Client | str",
        *,
        seed: int | None = None,
        timeout: float = _TIMEOUT,
        **settings: Any,
    ) -> Self:
        """The agent with the constants of ``DSRHT.theory``."""
        return cls(env, cluster, seed=seed, timeout=timeout, **asdict(DSRHT.theory(env, **settings).settings))

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        env: Any,
        cluster: "Client | str",
        *,
        timeout: float = _TIMEOUT,
    ) -> Self:
        """A saved DSRHT, distributed or not, shared out by size among however many workers there are."""
        local = load(path, env)
        if not isinstance(local, DSRHT):
            raise ValueError(
                f"{path} holds a saved {type(local).__name__}, and only a DSRHT has storage units; "
                "read it with mooc_agents.load"
            )
        agent = cls(env, cluster, timeout=timeout, **asdict(local.settings))
        agent._take_over(local)
        return agent

    def tree(self, student: ArrayLike | None = None, *, max_depth: int | None = None) -> Node:
        with self._lock:
            scaled = None if student is None else self._rows.scaled(student)
            cells = None if scaled is None else [call(partition.cell, self._coordinator.top, scaled)]
            return self._fetched(cells).tree(student, max_depth=max_depth)

    def storage(self) -> dict[str, int]:
        """The bytes of what has been learnt: under ``"coordinator"``, and under each worker's address."""
        top, sizes = self._coordinator.top, self._coordinator.sizes
        here = top.nodes[: top.tally["stored"].item()].nbytes + top.roots.nbytes
        return {"coordinator": here} | {self._actors.addresses[w]: size.nbytes for w, size in sizes.items()}

    @property
    def rounds(self) -> int:
        return self._coordinator.rounds

    @property
    def nodes(self) -> int:
        return sum(size.nodes for size in self._coordinator.sizes.values())

    @property
    def nbytes(self) -> int:
        return sum(self.storage().values())

    def close(self) -> None:
        """Drop the storage units; ``save`` first to keep them. The cluster and a given client stay up."""
        self._actors.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a copy of a DistributedDSRHT would share its storage units; use save and load")

    def _act_one(self, student: ArrayLike, limit: Limit) -> Any:
        course = self._coordinator.choose(self._rows.scaled(student)[None]).item()
        action = self._rows.action(course)
        return action if limit is None else self._rows.action(self._allowed_course(0, limit))

    def _act_all(self, students: Floats, limits: list[Limit] | None, cap_repeats: bool) -> Any:
        """Choose as if for one student at a time: any number of them may get the same course."""
        rows, count = self._rows, len(students)
        rows.put_all(students)
        actions = rows.all_actions(count, self._coordinator.choose(rows.all_scaled(count)))
        return rows.all_actions(count, self._allowed_courses(limits)) if limits else actions

    def _update_one(self, student: ArrayLike, action: Any, reward: float) -> None:
        self._credit(
            self._rows.scaled(student)[None], np.array([self._rows.course_of(action)]), np.array([reward])
        )

    def _update_all(self, students: Floats, actions: Floats, rewards: Floats) -> None:
        rows, count = self._rows, len(students)
        rows.put_all(students, actions, rewards)
        self._credit(rows.all_scaled(count), rows.all_courses(count), rewards.astype(np.float64))

    def _credit(self, students: Singles, courses: Ints, rewards: Floats) -> None:
        published, before = max(self._catalog.size, int(courses.max()) + 1), self.rounds
        try:
            self._coordinator.learn(students, courses, rewards, published)
        finally:
            if self.rounds > before:  # An interrupted batch counts, and the next call finishes it.
                self._rows.count_rewards(courses)

    def _stream(self) -> tuple[int, int]:
        tally = self._coordinator.top.tally
        return tally["key"].item(), tally["choices"].item()

    def _estimates(self, student: Singles) -> Records:
        """From a copy of the student's trees, which are slow to fetch if they are large."""
        cells = partition.ranking_cells(
            self._coordinator.top, student, self._problem, self.settings, self.rounds
        )
        return self._fetched(cells)._estimates(student)

    def _hand_out(self, forest: Any) -> None:
        """Give the forest to the coordinator and the workers. The inherited ``_state`` stays blank."""
        try:
            self._coordinator = Coordinator(forest, self._catalog, self._actors)
        except BaseException:
            self.close()
            raise

    def _fetched(self, cells: list[int] | None) -> DSRHT:
        """An in-process agent with a copy of these cells' trees, or of every tree."""
        return _LocalCopy(self, self._coordinator.gather(cells))

    def _take_over(self, local: DSRHT) -> None:
        stored = local.__getstate__()
        self._resume(stored["arrays"], stored["met"])

    def snapshot_state(self) -> Arrays:
        return self._fetched(None).snapshot_state()

    def restore_state(self, arrays: Arrays) -> None:
        local = DSRHT(self._problem, **asdict(self.settings))
        local.restore_state(arrays)
        self._hand_out(local.kernel_state)
