"""The Python face of DSRHT on a cluster."""

import os
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, NoReturn, Self

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from mooc_agents.base import Internals, Recommendation, load
from mooc_agents.distributed import batches
from mooc_agents.distributed.actors import Actors
from mooc_agents.distributed.coordinator import Coordinator
from mooc_agents.dsrht import DSRHT
from mooc_agents.trees import Node, cell_of
from mooc_bandit_env.checks import number, whole
from mooc_bandit_env.compiled import call
from mooc_bandit_env.storage import Arrays

if TYPE_CHECKING:
    from distributed import Client

_TIMEOUT = 120.0


class DistributedDSRHT(DSRHT):
    """DSRHT whose subtrees live in Dask actors, one on each worker that the cluster has at the start.

    ``cluster`` is a Dask client or a scheduler's address, and ``timeout`` the seconds to wait for a
    worker's answer. Given the same seed, settings and calls, it recommends exactly what ``DSRHT`` does.
    A call costs a round trip, so give ``act`` and ``update`` batches. A lost worker raises
    ``ConnectionError``. Use ``with``, or ``close``, to free the workers' memory.
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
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
        env: gym.Env[Any, Any],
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
        env: gym.Env[Any, Any],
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
        Internals(agent).buffers.most_published[:] = Internals(local).buffers.most_published
        agent._hand_out(Internals(local).state)
        return agent

    def act(self, student: ArrayLike) -> Any:
        """The action for a student, or an array of actions for a batch, as if asked one by one."""
        batch = self._batch_shape(student)
        if batch == (0,):
            space = self._problem.actions
            return np.empty((0, *space.shape), space.dtype) if space else np.empty(0, np.int64)
        students = batches.read_students(self._problem, self._buffers, student, batch)
        self._meet_catalog()
        actions = batches.actions_for(self._problem, self._coordinator.choose(students))
        return np.asarray(actions) if batch else actions[0]

    def update(self, student: ArrayLike, action: Any, reward: Any) -> None:
        """Learn from one reward, or from a sequence of each in order. Bad input changes nothing."""
        if np.shape(reward) != (0,) or np.size(student) or np.size(action):
            feedback = batches.read_feedback(self._problem, self._buffers, student, action, reward)
            self._meet_catalog()
            self._coordinator.learn(feedback)

    def _act_all(self, students: ArrayLike) -> Any:
        return self.act(students)

    def recommend(self, student: ArrayLike, n: int = 1) -> list[Recommendation]:
        """As ``DSRHT.recommend``. It fetches a copy of the student's tree, so it is slow for a large one."""
        n = whole("n", n, 1)
        return self._fetched(student).recommend(student, n)

    def tree(self, student: ArrayLike | None = None, *, max_depth: int | None = None) -> Node:
        return self._fetched(student).tree(student, max_depth=max_depth)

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

    def _batch_shape(self, student: Any) -> tuple[int, ...]:
        try:
            shape = np.shape(student)
        except ValueError:  # Ragged, which reading it will report.
            return ()
        return shape[:1] if len(shape) == len(self._problem.students.shape) + 1 or shape == (0,) else ()

    def _meet_catalog(self) -> None:
        """A saved file vouches for every course met, also after a reset has withdrawn some."""
        self._buffers.most_published[0] = max(self._buffers.most_published[0], self._catalog.size)

    def _hand_out(self, forest: Any) -> None:
        """Give the forest to the coordinator and the workers. The inherited ``_state`` stays blank."""
        try:
            self._coordinator = Coordinator(forest, self._catalog, self._actors)
        except BaseException:
            self.close()
            raise

    def _fetched(self, student: ArrayLike | None) -> DSRHT:
        """An in-process agent with a copy of the student's tree, or of every tree."""
        cell = None if student is None else call(cell_of, self._scaled(student), self.settings.n_slices)
        local = DSRHT.__new__(DSRHT)
        vars(local).update(vars(self))
        Internals(local).adopt(self._coordinator.gather(cell))
        return local

    def _snapshot(self) -> Arrays:
        return Internals(self._fetched(None)).snapshot()

    def _restore(self, arrays: Arrays) -> None:
        local = self._fetched(None)
        Internals(local).restore(arrays)
        self._hand_out(Internals(local).state)
