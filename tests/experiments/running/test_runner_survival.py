"""Real signals, real dead workers and a really full disk."""

import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest

from mooc_experiments import load_results, run
from mooc_experiments.running.checkpoint import Checkpoint
from mooc_experiments.running.planning import plan
from mooc_experiments.running.playing import play_run
from mooc_experiments.studies.reading import study_from_table
from runner_kit import COMMAND, OWN_AGENTS, children_of, command, is_alive, started, stored_files, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="these use POSIX signals")


def assert_same(curves, expected):
    for name in expected.keys() - {"seconds"}:
        np.testing.assert_array_equal(curves[name], expected[name], err_msg=name)


def test_a_study_killed_outright_goes_on_to_the_same_result(tmp_path):
    table = {"agents": ["rht"], "horizon": 1_500_000, "seeds": 2, "delay": 7}
    arguments = ["run", "--out", "out", "--agents", "rht", "--horizon", "1.5e6", "--seeds", 2, "--delay", 7]
    runs = tmp_path / "out/runs"
    with started(*arguments, "--jobs", 1, "--checkpoint-seconds", 0, cwd=tmp_path) as process:
        second = plan(study_from_table(table))[1].key()
        wait_until((runs / f"{second}.checkpoint.npz").exists)
        workers = children_of(process)
        process.kill()
        wait_until(lambda: not any(map(is_alive, workers)), seconds=20)
    finished = stored_files(tmp_path / "out")
    assert workers and len(finished) == 1
    (runs / ".half.npz.0123abcd.tmp").write_bytes(b"cut short")

    done = command(*arguments, cwd=tmp_path)

    assert done.returncode == 0 and "seed 1: going on from its checkpoint" in done.stderr
    assert finished.items() < stored_files(tmp_path / "out").items()
    assert not [*runs.glob("*checkpoint*"), *runs.glob(".*")]
    for spec in plan(study_from_table(table)):
        assert_same(load_results(tmp_path / "out").runs("rht")[spec.seed].curves, play_run(spec).curves)


class Stop(Exception):
    pass


def stop_after(rounds):
    def on_round(played):
        if played >= rounds:
            raise Stop

    return on_round


@pytest.mark.parametrize("agent", ["rht", "dsrht", "acr", "hct", "random"])
def test_every_agent_resumes_from_a_checkpoint_or_starts_again(tmp_path, monkeypatch, agent):
    monkeypatch.setattr("mooc_experiments.running.checkpoint._WORK_PER_SAVING", 0)
    monkeypatch.setattr("mooc_experiments.running.playing._next_block", lambda block, seconds: 700)
    (spec,) = plan(
        study_from_table({"agents": [agent], "horizon": 3000, "seeds": 1, "delay": 9, "cell_slices": 2})
    )
    remarks = []
    checkpoint = Checkpoint(tmp_path / "saved.npz", spec.key(), 0, remarks.append)
    expected = play_run(spec).curves
    with pytest.raises(Stop):
        play_run(spec, checkpoint=checkpoint, on_round=stop_after(1000))
    assert_same(play_run(spec, checkpoint=checkpoint).curves, expected)
    checkpoint.path.write_bytes(checkpoint.path.read_bytes()[:-99])
    assert_same(play_run(spec, checkpoint=checkpoint).curves, expected)
    assert remarks == [
        "going on from its checkpoint at round 1,401",
        "its checkpoint is damaged, so it starts again",
    ]


def test_a_second_command_is_refused_and_ctrl_c_leaves_nothing_behind(tmp_path, monkeypatch):
    # Python's last sweep for garbage may print a warning, so here it is not skipped.
    paths = [path for path in os.environ["PYTHONPATH"].split(os.pathsep) if not path.endswith("startup")]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(paths))
    (tmp_path / "own.py").write_text(OWN_AGENTS)
    options = ["--agents", "own:Steady,own:Waits", "--set", f"own:Waits.folder={tmp_path}", "--horizon", 2000]
    with started("run", "--out", "out", *options, "--seeds", 1, "--jobs", 2, cwd=tmp_path) as process:
        wait_until(lambda: list(tmp_path.glob("*.started")) and stored_files(tmp_path / "out"))
        with pytest.raises(OSError, match="another command is working in"):
            run(out=tmp_path / "out", agents="random", horizon=10, quiet=True)
        workers = children_of(process)
        os.killpg(process.pid, signal.SIGINT)  # A terminal signals the whole group.
        printed = process.communicate(timeout=20)[1]
        wait_until(lambda: not any(map(is_alive, workers)), seconds=20)
    assert process.returncode == 130 and "run the same command again" in printed
    assert "Traceback" not in printed and "Warning" not in printed
    results = load_results(tmp_path / "out")
    assert results.summary["agent"].to_list() == ["own:Steady"]
    assert results.failures.select("agent", "status").rows() == [("own:Waits", "missing")]


def test_an_agent_that_raises_exits_or_dies_fails_alone(tmp_path, monkeypatch):
    (tmp_path / "own.py").write_text(OWN_AGENTS)
    agents = "own:Dies,rht,own:Raises,own:Exits,own:Steady"
    done = command("run", "--out", "out", "--agents", agents, "--horizon", 200, "--seeds", 1, cwd=tmp_path)
    assert done.returncode == 1 and "3 of 5 runs failed" in done.stderr
    results = load_results(tmp_path / "out")
    assert results.summary["agent"].to_list() == ["rht", "own:Steady"]
    died, raised, exited = results.failures.rows(named=True)
    assert "died with SIGKILL" in died["error"] and exited["error"] == "SystemExit: 0"
    assert 'own.py", line' in raised["traceback"] and 'raise KeyError("<b>' in raised["traceback"]
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "3 of 5 runs failed" in page and "&lt;b&gt;no such arm" in page and "<b>" not in page
    monkeypatch.chdir(tmp_path)
    with pytest.warns(RuntimeWarning, match="1 of 2 runs failed"):
        run(out="out", agents="rht,own:Raises", horizon=200, seeds=1, quiet=True)


def test_a_full_disk_stops_the_study_with_its_results_intact(tmp_path):
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = "mount -t tmpfs -o size=96k tmpfs disk"
    (tmp_path / "disk").mkdir()
    if (
        not shutil.which("unshare")
        or subprocess.run([*private, mount], cwd=tmp_path, capture_output=True).returncode
    ):
        pytest.skip("a small disk needs a private mount, which this system does not allow")
    script = f'{mount}; "$@"; code=$?; cp -r disk/out out; exit $code'
    arguments = [
        "run",
        "--out",
        "disk/out",
        "--agents",
        "rht",
        "--horizon",
        "3000",
        "--seeds",
        "8",
        "--jobs",
        "1",
    ]
    full = subprocess.run(
        [*private, script, "sh", *COMMAND, *arguments, "--checkpoint-seconds", "0"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert full.returncode == 2 and "Traceback" not in full.stderr
    assert "No space left on device" in full.stderr and "Finished runs are safe" in full.stderr
    assert set(load_results(tmp_path / "out").failures["status"]) == {"missing"}
    kept = stored_files(tmp_path / "out")
    results = run(out=tmp_path / "out", agents="rht", horizon=3000, seeds=8, jobs=1, quiet=True)
    assert len(results.summary) == 8 and kept and kept.items() < stored_files(tmp_path / "out").items()
