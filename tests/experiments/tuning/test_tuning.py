"""``mooc-bandit tune``, through the real command."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import mooc_experiments

pytest.importorskip("optuna")

AGENT = """
import json, pathlib
class Dial:
    '''Plays the best course with probability `skill`. It cheats, so that the best setting is known.'''
    def __init__(self, env, *, seed=None, skill=0.0):
        self.core, self.skill, self.turn = env.unwrapped, skill, 0
    def act(self, student):
        self.turn += 1
        if self.turn == 1:
            with pathlib.Path(LOG).open("a") as log:
                print(json.dumps([self.core.spec.kwargs["world_seed"], self.skill]), file=log)
        course = self.core.best_course(student) if self.turn <= 200 * self.skill else 0
        return self.core.catalog.action(course)
    def update(self, student, action, reward):
        pass
"""
STUDY = """
version = 1
horizon = 200
seeds = 2
env = { world_seed = 3 }
agents = [{ name = "dial:Dial", label = "dial" }, "rht", "random", { name = "hct", theory = true }]
"""


def tune(folder, *options):
    (folder / "dial.py").write_text(f"LOG = {str(folder / 'log')!r}\n{AGENT}")
    (folder / "study.toml").write_text(STUDY)
    command = [Path(sys.executable).with_name("mooc-bandit"), "tune", "study.toml", "--jobs", "1", *options]
    return subprocess.run(command, cwd=folder, text=True, capture_output=True)


def test_it_keeps_the_best_trial_from_worlds_that_are_never_scored(tmp_path):
    done = tune(tmp_path, "--search", "dial.skill=0.0:1.0", "--trials", "8", "--worlds", "2")
    assert done.returncode == 0, done.stderr
    played = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
    assert [world for world, _ in played] == [1_000_000, 1_000_001] * 8

    written = tomllib.loads((tmp_path / "tuned.toml").read_text())
    assert written["env"] == {"world_seed": 3}
    results = mooc_experiments.run(tmp_path / "tuned.toml", tmp_path / "out", jobs=1, quiet=True)
    used = dict(zip(results.summary["agent"], map(json.loads, results.summary["settings"]), strict=True))
    assert int(200 * used["dial"]["skill"]) == int(200 * max(skill for _, skill in played))
    assert used["hct"]["c"] > 2
    assert set(results.summary["seed"]) == {0, 1}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--search", "dial.skill=1"], "LOW:HIGH"),
        (["--search", "dail.skill=0:1"], "did you mean 'dial'"),
        (["--search", "rht.kk2=0:1"], "did you mean 'k2'"),
        (["--search", "rht.m=0.5:1.5"], "m must be"),
        (["--agents", "random"], "--search"),
        (["--trials", "0"], "trials"),
    ],
)
def test_a_mistake_is_one_line_before_any_work(tmp_path, options, words):
    done = tune(tmp_path, *options)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert words in done.stderr
    assert not (tmp_path / "tuned.toml").exists()
