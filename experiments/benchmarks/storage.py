"""DSRHT on a Dask cluster: bytes against the number of workers, and speed against the size of a batch.

    python experiments/benchmarks/storage.py [storage|speed] [ROUNDS]

It starts a scheduler and up to 8 worker processes on 127.0.0.1, and needs the extra ``cluster``.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import distributed
import gymnasium as gym
import numpy as np

from mooc_agents import DSRHT
from mooc_agents.distributed import DistributedDSRHT, subtrees, top_levels

WORKERS = (1, 2, 4, 8)
BATCHES = (1, 10, 100, 1000, 10_000)
SETTINGS: dict[str, Any] = {"seed": 0, "z": 10, "n_slices": 2}
STORAGE_BATCH, SPEED_WORKERS, TIMED_BATCHES, TURNS = 1000, 2, 10, 3
Feedback = tuple[Any, Any, Any]


class PlayedLog(NamedTuple):
    mean_reward: float
    log: Feedback


@contextmanager
def local_cluster() -> Iterator[tuple[Any, Any]]:
    loopback: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=0, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **loopback
        ) as cluster,
        distributed.Client(cluster, direct_to_workers=True) as client,
    ):
        yield cluster, client


def make_env(rounds: int) -> Any:
    return gym.make("mooc_bandit_env:MOOCCourse-v0", horizon=rounds).unwrapped


def arrivals(env: Any) -> Any:
    """An episode's students. No action changes who comes, so a batch can be known before it is played."""
    first, action = env.reset(seed=0)[0], np.zeros(env.action_space.shape, np.float32)
    return np.array([first, *(env.step(action)[0] for _ in range(env.horizon - 1))])


def play(env: Any, agent: Any, students: Any, batch: int) -> PlayedLog:
    env.reset(seed=0)
    actions = np.empty((len(students), *env.action_space.shape), np.float32)
    rewards, expected = np.empty(len(students)), 0.0
    for start in range(0, len(students), batch):
        rows = slice(start, start + batch)
        actions[rows] = agent.predict(students[rows])[0]
        for row, action in enumerate(actions[rows], start):
            _, rewards[row], _, _, info = env.step(action)
            expected += info["expected_reward"]
        agent.update(students[rows], actions[rows], rewards[rows])
    return PlayedLog(expected / len(students), (students, actions, rewards))


def megabytes(agent: DistributedDSRHT) -> tuple[float, list[float]]:
    coordinator, *workers = (size / 1e6 for size in agent.storage().values())
    return coordinator, sorted(workers)


def largest_subtree(agent: DSRHT) -> int:
    """The nodes of the largest (cell, unit) subtree, which no placement can divide."""
    forest = agent.kernel_state
    return int(subtrees.sizes(forest.nodes, top_levels.cut(forest, forest.roots)[1]).max())


def measure_storage(cluster: Any, client: Any, env: Any, students: Any, file: Path) -> None:
    local = DSRHT(env, **SETTINGS)
    expected = play(env, local, students, STORAGE_BATCH)
    print(f"{local}\nits largest subtree holds {largest_subtree(local) / local.nodes:.1%} of the nodes")
    print("MB: workers, coordinator, largest worker, smallest, mean, largest after save and load")
    for workers in WORKERS:
        cluster.scale(workers)
        client.wait_for_workers(workers)
        with DistributedDSRHT(env, client, **SETTINGS) as agent:
            if not np.array_equal(play(env, agent, students, STORAGE_BATCH).log[1], expected.log[1]):
                raise SystemExit("the distributed agent departed from the in-process one")
            agent.save(file)
            top, shares = megabytes(agent)
        with DistributedDSRHT.load(file, env, client) as agent:
            row = top, shares[-1], shares[0], np.mean(shares), megabytes(agent)[1][-1]
        print(f"{workers:>3}", *(f"{value:8.2f}" for value in row), flush=True)


def rounds_a_second(agent: Any, log: Feedback, batch: int) -> float:
    """Wall-clock speed of choosing for, and learning from, the last rounds of a log."""
    rounds = min(TIMED_BATCHES * batch, len(log[0]))
    started = time.perf_counter()
    for start in range(len(log[0]) - rounds, len(log[0]), batch):
        students, actions, rewards = (column[start : start + batch] for column in log)
        if batch == 1:
            agent.act(students[0])
            agent.update(students[0], actions[0], float(rewards[0]))
        else:
            agent.predict(students)
            agent.update(students, actions, rewards)
    return rounds / (time.perf_counter() - started)


def measure_speed(cluster: Any, client: Any, env: Any, students: Any, file: Path) -> None:
    cluster.scale(SPEED_WORKERS)
    client.wait_for_workers(SPEED_WORKERS)
    print(
        f"batch, mean reward, rounds a second on {SPEED_WORKERS} workers, in process, ratio (best of {TURNS})"
    )
    for batch in BATCHES:
        local = DSRHT(env, **SETTINGS)
        played = play(env, local, students, batch)
        local.save(file)
        with DistributedDSRHT.load(file, env, client) as agent:
            turns = [
                [rounds_a_second(one, played.log, batch) for one in (agent, local)] for _ in range(TURNS)
            ]
        there, here = np.max(turns, axis=0)
        print(
            f"{batch:>6} {played.mean_reward:7.3f} {there:10,.0f} {here:10,.0f} {there / here:8.3f}",
            flush=True,
        )


def main(part: str = "storage", rounds: str = "300000") -> None:
    measure = {"storage": measure_storage, "speed": measure_speed}[part]
    env = make_env(int(rounds))
    students = arrivals(env)
    with tempfile.TemporaryDirectory() as folder, local_cluster() as (cluster, client):
        measure(cluster, client, env, students, Path(folder) / "agent.npz")


if __name__ == "__main__":
    main(*sys.argv[1:])
