"""Polars' threads do not survive a fork, and tables must be readable there all the same."""

import os
import signal
import subprocess
import sys

import pytest

# Nothing of ours is imported before the fork, so nothing could have prepared for it.
SCRIPT = """
import multiprocessing, polars as pl

frame = pl.concat([pl.read_csv("list.csv")] * 50_000, rechunk=False)

def work(_):
    from mooc_bandit_env.listings import load_courses

    found = [load_courses(source) for source in ("list.csv", frame, {"price": [0, 8, 2]})]
    assert [courses.points[:3, -1].tolist() for courses in found] == [[0, 1, 0.25]] * 3
    try:
        load_courses("list.csv", "prize")
    except ValueError as error:
        return found[0].encode({"level": "easy", "price": 4}).points.tolist(), "'price'" in str(error)

with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.map(work, [0]) == [([[0, 0.5]], True)]
"""
VECTOR = """
import gymnasium as gym, polars as pl

frame = pl.read_csv("list.csv")
for catalog in ("list.csv", frame, frame.to_dict(as_series=False)):
    envs = gym.make_vec("mooc_bandit_env:MOOCCourse-v0", 2, "async", {"context": "fork"}, catalog=catalog)
    envs.reset(seed=0)
    envs.call("add_courses", [{"level": "easy", "price": 4}])
    assert envs.step(envs.action_space.sample())[4]["courses"].tolist() == [4, 4]
    envs.close()
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.parametrize(
    "script", [SCRIPT, pytest.param(VECTOR, marks=pytest.mark.slow)], ids=["pool", "vector"]
)
def test_a_fork_reads_files_frames_and_dicts(tmp_path, script):
    (tmp_path / "list.csv").write_text("level,price\neasy,0\nhard,8\neasy,2\n")
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, process_group=0) as process:
        try:
            assert process.wait(timeout=300) == 0
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise
