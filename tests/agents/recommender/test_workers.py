"""Several copies of one recommender, and the file that they share."""

import multiprocessing
import pickle
import threading

import pytest

from mooc_agents import LinTS, Recommender
from recommender_kit import STUDENTS, new, serve, trained

pytestmark = pytest.mark.filterwarnings("ignore:.*fork")


def in_fork(work):
    context = multiprocessing.get_context("fork")
    queue = context.Queue()
    context.Process(target=lambda: queue.put(work()), daemon=True).start()
    return queue.get(timeout=60)


def draws(recommender):
    return tuple(recommender.choose({}).course for _ in range(40))


@pytest.mark.parametrize(("seed", "different"), [(None, 6), (0, 1)])
def test_only_seeded_copies_draw_alike(seed, different, tmp_path):
    recommender = new(seed=seed, agent=lambda env, seed: LinTS(env, seed=seed))
    recommender.save(tmp_path / "saved")
    ways = (
        lambda: draws(Recommender.load(tmp_path / "saved")),
        lambda: draws(pickle.loads(pickle.dumps(recommender))),
        lambda: in_fork(lambda: draws(recommender)),
    )
    assert len({way() for way in ways * 2}) == different


def test_a_fork_serves_and_learns_while_a_thread_of_its_parent_was_learning():
    recommender, stop = trained(100), threading.Event()

    def learn():
        while not stop.is_set():
            recommender.learn(STUDENTS[0], "A1", 0.5)

    (thread := threading.Thread(target=learn)).start()
    try:
        assert [
            len(in_fork(lambda: serve(pickle.loads(pickle.dumps(recommender)), 3))) for _ in range(4)
        ] == [3] * 4
    finally:
        stop.set()
        thread.join()


def test_a_save_erases_no_other_copys_work(tmp_path):
    path, backup = tmp_path / "saved", tmp_path / "backup"
    new(agent="lints").save(path)
    first, second = Recommender.load(path), Recommender.load(path)
    first.learn(STUDENTS[0], "A1", 1)
    for target in (path, path, backup):
        first.save(target)
        with pytest.raises(ValueError, match="another copy has saved"):
            second.save(target)
    Recommender.load(backup).save(path)
    assert "after 1 rewards" in repr(Recommender.load(path))
    new(agent="lints").save(path)


def test_a_save_replaces_no_other_file_and_clears_up_after_a_killed_one(tmp_path):
    recommender = new(agent="lints")
    (table := tmp_path / "courses.csv").write_text("code\na\n")
    recommender.__getstate__().agent.save(tmp_path / "agent.npz")
    for path in (table, tmp_path / "agent.npz"):
        with pytest.raises(ValueError, match="is no recommender"):
            recommender.save(path)
    for name in (".saved[1].0123abcd.tmp", ".other.0123abcd.tmp"):
        (tmp_path / name).write_bytes(b"half")
    recommender.save(tmp_path / "saved[1]")
    assert {each.name for each in tmp_path.iterdir()} == {
        "courses.csv",
        "agent.npz",
        "saved[1]",
        ".other.0123abcd.tmp",
    }
    assert table.read_text() == "code\na\n"
