import csv
import shutil
import subprocess
import sys
from collections import deque

import gymnasium as gym
import numpy as np
import polars as pl
import pytest

import mooc_experiments
from mooc_agents import RHT
from mooc_agents.registry import BUILT_IN
from mooc_experiments.cli import main
from mooc_experiments.running.planning import plan
from mooc_experiments.running.playing import play_run
from mooc_experiments.running.workers import dispatch
from mooc_experiments.studies.reading import study_from_table
from runner_kit import MADE_UP_COURSES, OWN_AGENTS, command, stored_files, untimed

AGENTS = "rht,random,own:Careless"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A user's folder, with packages named like ours, after one command has run in it."""
    home = tmp_path_factory.mktemp("home")
    (home / "own.py").write_text(OWN_AGENTS)
    (home / "courses.csv").write_text(MADE_UP_COURSES, "utf-8")
    (home / "broken.py").write_text("class Mine(:")
    (home / "partial.py").write_text("class Mute:\n    def act(self, student): pass\n")
    for name in ("agents", "experiments"):
        (home / name).mkdir()
        (home / name / "__init__.py").write_text("raise ImportError('the wrong package')")
    done = command(
        "run", "--agents", AGENTS, "--horizon", 600, "--seeds", 2, "--delay", 5, "--jobs", 2, cwd=home
    )
    assert done.returncode == 0, done.stderr
    (home / "printed.txt").write_text(done.stdout)
    return home


def test_the_command_writes_its_outputs_and_a_closing_table(home):
    out = home / "results/demo"
    for stem in ("regret", "average_regret"):
        assert (out / f"{stem}.png").read_bytes().startswith(b"\x89PNG")
        assert (out / f"{stem}.pdf").read_bytes().startswith(b"%PDF")
    with (out / "summary.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["agent"], row["seed"]) for row in rows] == [(a, s) for a in AGENTS.split(",") for s in "01"]
    assert {"scenario", "horizon", "average_regret", "accuracy", "nodes", "bytes", "seconds"} <= rows[
        0
    ].keys()
    assert int(rows[0]["nodes"]) > 0 and rows[-1]["nodes"] == ""
    mean = (float(rows[0]["regret"]) + float(rows[1]["regret"])) / 2
    assert f"{mean:.2f} ±" in (home / "printed.txt").read_text()
    assert pl.read_csv(out / "curves.csv").filter(round=600)["regret"].to_list() == [
        float(r["regret"]) for r in rows
    ]


def test_a_stored_run_equals_a_plain_loop_with_late_rewards(home):
    row = (
        mooc_experiments.load_results(home / "results/demo")
        .summary.filter(agent="rht", seed=1)
        .row(0, named=True)
    )
    env = gym.make("mooc_bandit_env:MOOCCourse-v0", horizon=600, world_seed=1)
    agent = RHT(env, seed=row["agent_seed"])
    student, _ = env.reset(seed=row["reset_seed"])
    regret, rewards, waiting = 0.0, 0.0, deque()
    for _ in range(600):
        action = agent.act(student)
        following, reward, _, _, info = env.step(action)
        waiting.append((student, action, reward))
        if len(waiting) > 5:
            agent.update(*waiting.popleft())
        student, regret, rewards = following, regret + info["regret"], rewards + reward
    assert (row["regret"], row["nodes"]) == (regret, agent.nodes)
    assert (row["average_regret"], row["accuracy"]) == (regret / 600, rewards / 600)


def test_a_seed_gives_all_agents_the_same_world_and_students(home):
    summary = mooc_experiments.load_results(home / "results/demo").summary
    assert summary.select("seed", "best_reward").n_unique() == summary["best_reward"].n_unique() == 2


def test_only_missing_and_damaged_runs_are_played_and_jobs_change_nothing(
    home, tmp_path, monkeypatch, capsys
):
    out = shutil.copytree(home / "results/demo", tmp_path / "out")
    first = mooc_experiments.load_results(out)
    monkeypatch.chdir(home)
    table = {"agents": AGENTS.split(","), "horizon": 600, "seeds": 2, "delay": 5}
    keys = [spec.key() for spec in plan(study_from_table(table))]
    cut, flipped, gone, swapped = (out / f"runs/{keys[index]}.npz" for index in (0, 1, 4, 5))
    cut.write_bytes(cut.read_bytes()[:-200])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    gone.replace(swapped)
    assert mooc_experiments.load_results(out).failures["status"].to_list() == ["damaged"] * 2 + [
        "missing",
        "damaged",
    ]
    (out / "runs/manifest.json").write_text("{")
    with pytest.raises(ValueError, match=r"damaged.*run the study again"):
        mooc_experiments.load_results(out)
    before = stored_files(out)

    again = mooc_experiments.run({**table, "seeds": 3}, out, add_agents="hct", jobs=1)

    said = capsys.readouterr().err
    assert "12 runs, 2 stored, 10 to play" in said and "Writing the report." in said
    assert {name for name, _ in before.items() & stored_files(out).items()} == {
        f"{key}.npz" for key in keys[2:4]
    }
    assert untimed(again).filter(pl.col("seed") < 2, pl.col("agent") != "hct").equals(untimed(first))
    assert again.failures.is_empty() and len(again.summary) == 12


def test_classes_functions_and_frames_from_python(tmp_path):
    class First:
        def __init__(self, env, *, seed=None):
            self.action = env.unwrapped.catalog.action(0)

        def act(self, student):
            return self.action

        def update(self, student, action, reward):
            pass

    frame = pl.DataFrame({"title": ["short", "middling", "long"], "hours": [1.0, 2.0, 9.0]})
    env = {"reward": lambda student, course: 0.2 if course[0] < 0.1 else 0.7, "noise": "none"}
    arguments = {
        "agents": [First],
        "catalog": frame,
        "features": ["hours"],
        "env": env,
        "horizon": 50,
        "seeds": 1,
    }
    results = mooc_experiments.run(out=tmp_path, quiet=True, **arguments)
    assert results.summary.select("agent", "regret", "accuracy").row(0) == (
        "First",
        pytest.approx(25),
        pytest.approx(0.2),
    )
    assert "own function" in (tmp_path / "report.html").read_text("utf-8")
    before = stored_files(tmp_path)
    mooc_experiments.run(out=tmp_path, quiet=True, **arguments)
    assert stored_files(tmp_path) == before


def test_a_capped_agent_plays_the_start_of_the_same_episode():
    agents = ["rht", {"name": "rht", "label": "capped", "horizon": 100}]
    whole, capped = map(play_run, plan(study_from_table({"agents": agents, "horizon": 600, "seeds": 1})))
    assert capped.horizon == 100
    assert np.array_equal(capped.curves["regret"], whole.curves["regret"][whole.rounds <= 100])


def test_each_agent_is_tried_once_and_then_the_slow_ones_go_first():
    specs = plan(study_from_table({"agents": ["random", "rht", "hct"], "horizon": 5, "seeds": 2}))
    waiting, order, result = dispatch._RunQueue(specs), [], play_run(specs[0])
    while waiting:
        index = waiting.take()
        order.append(specs[index].label)
        result.curves["seconds"][-1] = {"random": 1, "rht": 2, "hct": 3}[order[-1]]
        waiting.learn(index, result)
    assert order == ["random", "rht", "hct", "hct", "rht", "random"]


def ended(monkeypatch, capsys, *arguments):
    monkeypatch.setattr(sys, "argv", ["mooc-bandit", *arguments])
    with pytest.raises(SystemExit) as ending:
        main()
    return ending.value.code, capsys.readouterr()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("dmeo", "did you mean 'demo'"),
        ("--agents rht,rnadom", "did you mean 'random'"),
        ("--agents onw:Steady", "did you mean 'own'"),
        ("--agents own.py:Stedy", "did you mean 'Steady'"),
        ("--agents own:Steady --set own:Steady.levl=1", "did you mean 'level'"),
        ("--agents own:Waits", "missing a required"),
        ("--agents broken:Mine", "SyntaxError"),
        ("--agents partial:Mute", "no method 'update'"),
        ("--set rht.n_slice=2", "did you mean 'n_slices'"),
        ("--env nosie=none", "did you mean 'noise'"),
        ("--env noise", "KEY=VALUE"),
        ("--env noise=[1]", "noise"),
        ("--env max_episode_steps=5", "no argument of the environment"),
        ("--id MOOCCourse-v1", "did you mean 'MOOCCourse-v0'"),
        ("--scenarios defualt", "did you mean 'default'"),
        ("--catalog course.csv", "did you mean 'courses.csv'"),
        ("--catalog courses.csv --features levle", "did you mean 'level'"),
        ("--jobs 0", "jobs must be"),
        ("--horizon 1e15", "32 years a run at a microsecond a round; the limit is 4,294,967,294"),
        ("--seeds 1e9", "runs and the limit is 100,000"),
        ("--set dsrht.z=40", "limit"),
        ("--set rht.n_slices=178", "limit"),
    ],
)
def test_a_mistake_gets_one_line_before_any_work(home, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(home)
    code, printed = ended(monkeypatch, capsys, "run", *arguments.split(), "--out", "never")
    assert code == 2 and message in printed.err and printed.err.count("\n") == 1
    assert not (home / "never").exists()


def test_memory_limits_the_study_and_the_workers(tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "machine_memory", lambda: 2**20)
    with pytest.raises(
        ValueError, match=r"'rht' may need [\d.]+ MiB .* limit is the 1.0 MiB of this machine"
    ):
        mooc_experiments.run(out=tmp_path, agents="rht", horizon=10**6)
    with dispatch.open_workers(8, findings=dispatch.PreflightReport({}, None, 300_000)) as workers:
        assert workers.capacity() == 3


def test_list_shows_environments_agents_and_studies(monkeypatch, capsys):
    code, printed = ended(monkeypatch, capsys, "list")
    assert code == 0
    for word in ["MOOCCourse-v0", "world_seed", "n_slices", "demo", *(f"Agent {name}:" for name in BUILT_IN)]:
        assert word in printed.out


def test_report_refuses_a_folder_without_results(tmp_path, monkeypatch, capsys):
    code, printed = ended(monkeypatch, capsys, "report", str(tmp_path / "typo"))
    assert code == 2 and "holds no results" in printed.err and not (tmp_path / "typo").exists()


def test_the_package_and_the_command_line_load_nothing_heavy():
    script = "import sys, mooc_experiments.cli as cli; cli.build_app(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "polars", "matplotlib", "torch", "distributed"} & set(loaded)
