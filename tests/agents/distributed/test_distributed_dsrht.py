"""DSRHT on a real scheduler and real workers, each a process on loopback, against the in-process agent."""

import copy
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager

import gymnasium as gym
import numpy as np
import pytest

import mooc_agents
from cluster_kit import Cluster
from mooc_agents import DSRHT, RHT
from runner_kit import wait_until
from worlds import made_up_table, make, make_listed, play

distributed = pytest.importorskip("distributed")

from mooc_agents.distributed import DistributedDSRHT  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore::mooc_agents.FrozenCatalogWarning")  # Twins share a world.
SETTINGS = {"seed": 3, "z": 3, "n_slices": 2}
needs_signals = pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="pauses a process")


class WatchedCluster(Cluster):
    def __init__(self, folder):
        super().__init__(folder)
        self.client = self.enter_context(distributed.Client(self.address, set_as_default=False))

    def grow_to(self, workers):
        while len(self.workers) < workers:
            self.add_worker(threads=1)
        wait_until(lambda: len(self.client.nthreads()) == workers)

    def actors(self):
        return sum(self.client.run(lambda dask_worker: len(dask_worker.state.actors)).values())

    @contextmanager
    def paused_worker(self):
        self.workers[0].send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.workers[0].send_signal(signal.SIGCONT)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with WatchedCluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.grow_to(2)
        yield cluster


def students_of(env, count, seed=0):
    return np.random.default_rng(seed).random((count, *env.observation_space.shape), np.float32)


def play_both(env, local, remote, sizes):
    """Play batches (None is a lone student) and require equal actions. Rewards are shuffled."""
    generator = np.random.default_rng(local.rounds)
    for size in sizes:
        students = students_of(env, size or 1, generator)
        expected = np.array([local.act(student) for student in students])
        actions = remote.act(students) if size else np.array([remote.act(students[0])])
        assert actions.dtype == expected.dtype and np.array_equal(actions, expected)
        rewards = np.array([env.step(action)[1] for action in actions])
        order = generator.permutation(len(rewards)) if size else 0
        for agent in (local, remote):
            agent.update(students[order], actions[order], rewards[order])


def outline(node):
    return node.depth, node.count, repr(node.mean), node.estimate, [outline(half) for half in node.children]


def assert_alike(env, local, remote):
    assert (remote.rounds, remote.nodes) == (local.rounds, local.nodes)
    for student in students_of(env, 2, seed=9):
        assert repr(remote.recommend(student, 12)) == repr(local.recommend(student, 12))
        assert outline(remote.tree(student)) == outline(local.tree(student))


@contextmanager
def pair(where, env=None, **settings):
    """An environment, and an in-process and a distributed agent that have played a little."""
    env, settings = env or make(horizon=5000), SETTINGS | settings
    env.reset(seed=0)
    local = DSRHT(env, **settings)
    with DistributedDSRHT(env, where, **settings) as remote:
        play_both(env, local, remote, [100, 100])
        yield env, local, remote


WORLDS = {
    "generated": (lambda: make(horizon=1500), {}),
    "one unit": (lambda: make(horizon=1500), {"z": 0, "n_slices": 1}),
    "more units than courses": (lambda: make(horizon=1500, courses=3, growth=100), {"z": 7}),
    "learnt cells": (lambda: make(horizon=1500, context_dim=9), {"n_slices": None, "cells": 6}),
    "ties": (lambda: make(horizon=1500, noise="bernoulli"), {"k1": 0, "k2": 0}),
    "table": (lambda: make_listed(horizon=1500), {"z": 5}),
    "platforms": (lambda: make_listed(horizon=1500, platform="site"), {"z": None}),
    "course ids": (lambda: gym.make("mooc_bandit_env:MOOCCourseDiscrete-v0", horizon=1500), {}),
    "rescaled": (lambda: gym.wrappers.RescaleAction(make(horizon=1500), np.float32(0), np.float32(5)), {}),
}


@pytest.mark.parametrize("world", WORLDS)
def test_it_does_what_the_in_process_agent_does(cluster, world):
    make_env, settings = WORLDS[world]
    with pair(cluster.address, make_env(), **settings) as (env, local, remote):
        play_both(env, local, remote, [None, 1, 2, 300, None, *[40] * 12])
        assert_alike(env, local, remote)
        env.reset(seed=1)  # The catalogue shrinks.
        play_both(env, local, remote, [50, None, 50])
        students = students_of(env, 3)
        for deterministic in (False, True):
            actions = [agent.predict(students, deterministic=deterministic)[0] for agent in (local, remote)]
            assert np.array_equal(*actions)


def test_it_follows_added_courses(cluster, tmp_path):
    with pair(cluster.client, make_listed(rows=20, horizon=5000, launch=None)) as (env, local, remote):
        added = env.unwrapped.add_courses(made_up_table(200, seed=1))
        play_both(env, local, remote, [60] * 8)
        assert_alike(env, local, remote)
        assert any(env.unwrapped.catalog.resolve(a) in added for a in remote.act(students_of(env, 50)))
        env.reset(seed=0)  # This withdraws the added courses, which the agent still knows.
        remote.save(tmp_path / "agent")
    with pytest.raises(ValueError, match="another catalogue"):
        DistributedDSRHT.load(tmp_path / "agent", make_listed(rows=20, launch=None), cluster.client)


def test_an_agent_that_knows_nothing_recommends_and_saves(cluster, tmp_path):
    env = make()
    env.reset(seed=0)
    local = DSRHT.theory(env, seed=1, z=4)
    with DistributedDSRHT.theory(env, cluster.client, seed=1, z=4) as remote:
        assert remote.settings == local.settings
        assert_alike(env, local, remote)
        remote.save(tmp_path / "blank")
    with DistributedDSRHT.load(tmp_path / "blank", env, cluster.client) as remote:
        play_both(env, local, remote, [30, 30])


def test_the_subtrees_are_on_the_workers_and_only_top_values_here(cluster):
    def held(dask_worker):
        return sum(np.count_nonzero(a._forest.nodes["count"]) for a in dask_worker.state.actors.values())

    wait_until(lambda: cluster.actors() == 0)
    with pair(cluster.client) as (env, local, remote):
        play_both(env, local, remote, [100] * 10)
        before = remote.storage()
        play_both(env, local, remote, [100] * 10)
        after, on_workers = remote.storage(), cluster.client.run(held)
        assert sum(on_workers.values()) == local.nodes
        # 16 cells, each with a root link and 8 units under 7 nodes; and the unexplored node.
        assert after.pop("coordinator") == before["coordinator"] == 16 * 4 + (16 * 15 + 1) * 28
        assert after == {address: (nodes + 1) * 28 + 64 * 4 for address, nodes in on_workers.items()}
        assert not remote._coordinator.top.nodes["count"].any() and remote._state.tally["stored"] == 1
    wait_until(lambda: cluster.actors() == 0)
    with pytest.raises(ValueError, match="closed"):
        remote.act(students_of(env, 1))


def test_files_pass_both_ways_and_loading_evens_the_shares(cluster, tmp_path):
    env = make(horizon=6000)
    local = DSRHT(env, **SETTINGS)
    play(env, local, 3000)
    local.save(tmp_path / "local")
    with DistributedDSRHT.load(tmp_path / "local", env, cluster.address) as remote:
        _, *shares = remote.storage().values()
        assert max(shares) < 1.02 * min(shares)
        play_both(env, local, remote, [100] * 3)
        remote.save(tmp_path / "remote")
    back = mooc_agents.load(tmp_path / "remote", env)
    assert type(back) is DSRHT and back.nbytes == local.nbytes
    assert_alike(env, local, back)
    assert play(env, back, 300) == play(env, local, 300)


def test_bad_input_changes_nothing(cluster):
    with pair(cluster.client) as (env, local, remote):
        students, actions, rewards = students_of(env, 3), np.zeros((3, 10)), [0.5] * 3
        spoilt = np.array([[0], [0], [np.nan]])
        for student in (students + spoilt, students[:, :3], students[0, :3], [[1, 2], [3]], "Ada", None):
            with pytest.raises(ValueError, match="student"):
                remote.act(student)
        for named, feedback in [
            ("students", (students + spoilt, actions, rewards)),
            ("students", (students, actions, rewards[:2])),
            ("students", (students, actions, [])),
            ("actions", (students, actions + spoilt, rewards)),
            ("action", (students[0], actions[0, :4], 0.5)),
            ("reward", (students, actions, [0.5, 0.5, 4])),
            ("reward", (students[0], actions[0], None)),
        ]:
            with pytest.raises(ValueError, match=named):
                remote.update(*feedback)
        remote.update([], [], [])
        assert remote.act(students[:0]).shape == (0, 10)
        with pytest.raises(TypeError, match="save and load"):
            copy.deepcopy(remote)
        play_both(env, local, remote, [50])
        assert_alike(env, local, remote)


def test_what_cannot_start_says_why(cluster, tmp_path, monkeypatch):
    env = make()
    with pytest.raises(ValueError, match="Dask Client or an address"):
        DistributedDSRHT(env, None)
    with pytest.raises(ValueError, match="did you mean 'n_slices'"):
        DistributedDSRHT(env, cluster.client, n_slice=2)
    RHT(env).save(tmp_path / "rht")
    with pytest.raises(ValueError, match="holds a saved RHT"):
        DistributedDSRHT.load(tmp_path / "rht", env, cluster.client)
    monkeypatch.setattr("mooc_agents.distributed.actors._CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match="no Dask scheduler answers"):
            DistributedDSRHT(env, f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    monkeypatch.setattr("mooc_agents.distributed.actors.CODE", "an older release")
    with pytest.raises(ValueError, match="other mooc-bandit-env code"):
        DistributedDSRHT(env, cluster.client)


def test_without_dask_the_error_gives_the_install_command():
    code = "import sys; sys.modules['distributed'] = None; import mooc_agents.distributed"
    last = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr.splitlines()[
        -1
    ]
    assert last.startswith("ModuleNotFoundError") and 'pip install ".[cluster]"' in last


@needs_signals
def test_calls_cut_short_by_a_slow_worker_or_ctrl_c_lose_nothing(cluster, monkeypatch):
    with pair(cluster.address) as (env, local, remote):
        feedback = students_of(env, 80), np.random.default_rng(0).uniform(-1, 1, (80, 10)), np.ones(80)
        with cluster.paused_worker(), monkeypatch.context() as patch:
            patch.setattr(remote._actors, "_timeout", 0.1)
            with pytest.raises(TimeoutError, match="has not answered"):
                remote.act(feedback[0])
            with pytest.raises(TimeoutError, match="do not give them again"):
                remote.update(*feedback)
        local.update(*feedback)
        assert remote.rounds == local.rounds
        play_both(env, local, remote, [50])
        with cluster.paused_worker(), pytest.raises(KeyboardInterrupt):
            threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
            remote.update(*feedback)
        local.update(*feedback)
        play_both(env, local, remote, [50])
        assert_alike(env, local, remote)


def test_an_actor_made_afresh_is_a_loss_and_not_a_reset(cluster):
    def remake(dask_worker):
        actors = dask_worker.state.actors
        actors.update({key: type(actor)() for key, actor in actors.items()})

    with pair(cluster.client) as (env, _, remote):
        cluster.client.run(remake)
        student = students_of(env, 1)[0]
        for use in (lambda: remote.recommend(student), lambda: remote.update(student, np.zeros(10), 1.0)):
            with pytest.raises(ConnectionError, match=r"lost .*again, empty.*load"):
                use()


@needs_signals
def test_a_killed_worker_is_an_error_and_the_save_goes_on_with_fewer(cluster, tmp_path):
    cluster.grow_to(3)
    with pair(cluster.address) as (env, local, remote):
        remote.save(tmp_path / "agent")
        saved, addresses = (tmp_path / "agent").read_bytes(), remote.storage().keys()
        victim = cluster.workers.pop()
        victim.send_signal(signal.SIGSTOP)
        threading.Timer(0.3, victim.kill).start()  # In the middle of a call.
        students = students_of(env, 80)
        with pytest.raises(ConnectionError, match=r"are lost .*DistributedDSRHT\.load") as caught:
            remote.update(students, remote.act(students), np.ones(80))
        cluster.grow_to(2)
        (gone,) = addresses - {"coordinator", *cluster.client.nthreads()}
        assert gone in str(caught.value)
        for use in (lambda: remote.act(students), lambda: remote.save(tmp_path / "agent")):
            with pytest.raises(ConnectionError, match="are lost"):
                use()
        assert (tmp_path / "agent").read_bytes() == saved
    with DistributedDSRHT.load(tmp_path / "agent", env, cluster.address) as restored:
        assert len(addresses) == 4 and len(restored.storage()) == 3
        play_both(env, local, restored, [100] * 3)
        assert_alike(env, local, restored)


def test_a_scheduler_without_workers_or_killed_is_an_error(tmp_path):
    with WatchedCluster(tmp_path) as cluster:
        with pytest.raises(ConnectionError, match="has no workers"):
            DistributedDSRHT(make(), cluster.address)
        cluster.grow_to(1)
        cluster.client.close()
        with pair(cluster.address) as (env, _, remote):
            cluster.scheduler.kill()
            with pytest.raises(ConnectionError, match=r"DistributedDSRHT\.load"):
                wait_until(lambda: remote.act(students_of(env, 5)) is None)
