"""A real scheduler and real workers, each a process on the loopback interface."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

import mooc_experiments
from cluster_kit import Cluster
from mooc_experiments.running.checkpoint import Checkpoint
from mooc_experiments.running.planning import plan
from mooc_experiments.running.playing import play_run
from mooc_experiments.running.workers.dispatch import open_workers, outcomes_of
from mooc_experiments.studies.reading import study_from_table
from runner_kit import MADE_UP_COURSES, OWN_AGENTS, stored_files, wait_until

distributed = pytest.importorskip("distributed")


def play_many(specs, workers):
    outcomes = dict(outcomes_of(specs, workers))
    return [outcomes[index] for index in range(len(specs))]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.add_worker(threads=2)
        cluster.add_worker(threads=2)
        yield cluster


@pytest.fixture
def home(tmp_path, monkeypatch):
    (tmp_path / "own.py").write_text(OWN_AGENTS)
    (tmp_path / "courses.csv").write_text(MADE_UP_COURSES, "utf-8")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_files_and_agents_travel_and_give_the_local_results(cluster, home):
    table = {"agents": ["rht", "own:Steady", "own:Raises"], "horizon": 300, "seeds": 1}
    specs = plan(study_from_table({**table, "env": {"catalog": ["courses.csv"]}}, home))
    expected = [play_run(spec) for spec in specs[:2]]
    (home / "own.py").unlink()
    with open_workers(scheduler=cluster.address) as workers:
        play_many(specs[:1], workers)  # This sends the file.
        (home / "courses.csv").unlink()
        *outcomes, failure = play_many(specs, workers)
    for outcome, local in zip(outcomes, expected, strict=True):
        assert (
            np.array_equal(outcome.curves["regret"], local.curves["regret"])
            and outcome.titles == local.titles
        )
    assert 'raise KeyError("<b>' in failure.traceback


def test_files_of_one_name_keep_their_folders_and_links(cluster, home):
    for name, site in (("west", ""), ("north", ",campus"), ("stock", "")):
        (home / name).mkdir()
        rows = [f"{(7 * n + len(site)) % 50},{1 + 3 * n % 17}{site}" for n in range(40)]
        (home / name / "courses.csv").write_text("\n".join(["price,hours" + ",site" * bool(site), *rows]))
    (home / "autumn.csv").symlink_to(home / "stock" / "courses.csv")
    env = {"features": "price,hours", "platform": "site", "read": {"north/courses.csv:skip_rows": 2}}
    specs = [
        plan(
            study_from_table(
                {"agents": ["dsrht"], "seeds": 1, "horizon": 500, "env": {**env, "catalog": files}}, home
            )
        )[0]
        for files in (
            [f"{name}.csv", "north/courses.csv"] for name in ("west/courses", "stock/courses", "autumn")
        )
    ]
    with open_workers(scheduler=cluster.address) as workers:
        there = [outcome.final("regret") for outcome in play_many(specs, workers)]
    assert there == [play_run(spec).final("regret") for spec in specs]
    assert len({spec.key() for spec in specs}) == 3


def test_studies_that_share_a_worker_do_not_share_its_global_generators(cluster, home):
    specs = plan(study_from_table({"agents": ["own:Careless"], "horizon": 20_000, "seeds": 2}, home))

    def regrets(scheduler):
        with open_workers(scheduler=scheduler) as workers:
            return [outcome.final("regret") for outcome in play_many(specs, workers)]

    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(regrets, [cluster.address] * 2)) == [regrets(None)] * 2


def test_a_long_run_goes_on_from_its_checkpoint(cluster, home):
    (spec,) = plan(study_from_table({"agents": ["rht"], "horizon": 2_000_000, "seeds": 1}))
    saving, remarks = Checkpoint(home / "checkpoint.npz", "key", 0), []

    def interrupt(index, played):
        if saving.path.exists():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), open_workers(scheduler=cluster.address) as workers:
        list(outcomes_of([spec], workers, savings=[saving], on_round=interrupt))
    with open_workers(scheduler=cluster.address) as workers:
        ((_, result),) = outcomes_of([spec], workers, savings=[saving], on_remark=remarks.append)
    assert sum("going on from its checkpoint" in remark for remark in remarks) == 1
    assert np.array_equal(result.curves["regret"], play_run(spec).curves["regret"])


def test_a_public_data_set_travels(cluster, real_data):
    (spec,) = plan(
        study_from_table({"agents": ["random"], "seeds": 1, "horizon": 200, "env": {"dataset": "letter"}})
    )
    assert list(spec.problem.files) == [str(real_data.absolute() / "letter" / "letter-recognition.data")]
    with open_workers(scheduler=cluster.address) as workers:
        assert play_many([spec], workers)[0].final("regret") == play_run(spec).final("regret")


def test_a_worker_with_other_code_is_refused(cluster, monkeypatch):
    monkeypatch.setattr("mooc_experiments.running.workers.cluster.source_digest", lambda: "an older release")
    with open_workers(scheduler=cluster.address) as workers:
        (failure,) = play_many(plan(study_from_table({"agents": ["rht"], "seeds": 1})), workers)
    assert "other mooc-bandit-env code" in failure.error


def waiting_study(home, seeds):
    agent = {"name": "own:Waits", "settings": {"folder": str(home)}}
    return {"agents": [agent], "horizon": 2000, "seeds": seeds, "env": {"catalog": "courses.csv"}}


def test_leaving_stops_the_runs_on_the_workers(cluster, home):
    def interrupt(index, played):
        raise KeyboardInterrupt

    specs = plan(study_from_table(waiting_study(home, 1), home))
    with pytest.raises(KeyboardInterrupt), open_workers(scheduler=cluster.address) as workers:
        list(outcomes_of(specs, workers, on_round=interrupt))
    with closing(distributed.Client(cluster.address, set_as_default=False)) as client:
        wait_until(
            lambda: not any(client.run(lambda dask_worker: len(dask_worker.active_threads)).values()), 30
        )
    assert list(home.glob("*.started"))


def test_a_lost_worker_costs_only_its_current_run(cluster, home):
    study = waiting_study(home, 3)
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(mooc_experiments.run, study, "out", scheduler=cluster.address, quiet=True)
        try:
            wait_until(lambda: running.done() or len(list(home.glob("*.started"))) == 2)
            assert len({path.name.split("-")[0] for path in home.glob("*.started")}) == 2
            pid = int(next(home.glob("*.started")).name.split("-")[0])
            (victim,) = (worker for worker in cluster.workers if worker.pid == pid)
            victim.kill()
            victim.wait()
        finally:
            (home / "go").touch()
        results = running.result()
    assert len(list(home.glob("*.started"))) == 4
    local = [play_run(spec).final("regret") for spec in plan(study_from_table(study, home))]
    assert results.summary["regret"].to_list() == local


def test_a_study_outlives_the_loss_of_every_worker(cluster, home):
    with ThreadPoolExecutor(1) as thread, open_workers(scheduler=cluster.address) as workers:
        running = thread.submit(play_many, plan(study_from_table(waiting_study(home, 1), home)), workers)
        wait_until(lambda: running.done() or list(home.glob("*.started")))
        for worker in cluster.workers:
            worker.kill()
            worker.wait()
        (home / "go").touch()
        cluster.add_worker(threads=2)
        (result,) = running.result(timeout=180)
    assert result.horizon == 2000 and len(list(home.glob("*.started"))) == 2


def test_a_lost_scheduler_is_a_clear_error_and_keeps_finished_runs(cluster, home):
    study = waiting_study(home, 1)
    study["agents"].insert(0, "random")
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(mooc_experiments.run, study, "out", scheduler=cluster.address, quiet=True)
        try:
            wait_until(
                lambda: running.done() or (list(home.glob("*.started")) and stored_files(home / "out"))
            )
        finally:
            cluster.scheduler.kill()
        with pytest.raises(ConnectionError, match=r"scheduler at .* is gone. Finished runs are safe"):
            running.result()
    assert mooc_experiments.load_results("out").summary["agent"].to_list() == ["random"]


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # Ours, and not listening.
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"no Dask scheduler answers at {address}"):
            mooc_experiments.run(out=tmp_path / "out", agents="random", scheduler=address)
    with pytest.raises(ValueError, match="looks like tcp://HOST:8786"):
        mooc_experiments.run(out=tmp_path / "out", agents="random", scheduler="")
    assert not (tmp_path / "out").exists()
