"""``mooc-bandit tune``, through the real command."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import mooc_experiments
from mooc_experiments.running import plan, play_run
from mooc_experiments.studies import changed, load_study, study_from_table

pytest.importorskip("optuna")

from mooc_experiments.tuning import (
    Budget,
    Journal,
    journal,
    on_tuning_worlds,
    open_searches,
    run_searches,
    split_students,
    with_best,
)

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


def tune(folder, *options, study=STUDY):
    (folder / "dial.py").write_text(f"LOG = {str(folder / 'log')!r}\n{AGENT}")
    (folder / "study.toml").write_text(study, "utf-8")
    command = [Path(sys.executable).with_name("mooc-bandit"), "tune", "study.toml", "--jobs", "1", *options]
    return subprocess.run(command, cwd=folder, errors="replace", capture_output=True)


def test_it_keeps_the_best_trial_from_worlds_that_are_never_scored(tmp_path):
    done = tune(tmp_path, "--search", "dial.skill=0.0:1.0", "--trials", "8", "--worlds", "2")
    assert done.returncode == 0, done.stderr
    played = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
    skills = {world: [skill for its, skill in played if its == world] for world, _ in played}
    assert list(skills) == list(range(1_000_000, 1_000_006))
    tried, finished, *fresh = skills.values()
    assert len(tried) == 8 > len(finished)
    records = {max(tried[:count]) for count in range(1, 9)}
    assert records <= set(finished), "a trial that leads after its first world is never pruned"
    assert fresh == [[0, max(tried)]] * 4
    assert not (tmp_path / "tuned.toml.runs").exists()

    written = tomllib.loads((tmp_path / "tuned.toml").read_text())
    assert written["env"] == {"world_seed": 3}
    results = mooc_experiments.run(tmp_path / "tuned.toml", tmp_path / "out", jobs=1, quiet=True)
    used = dict(zip(results.summary["agent"], map(json.loads, results.summary["settings"]), strict=True))
    assert int(200 * used["dial"]["skill"]) == int(200 * max(skill for _, skill in played))
    assert used["hct"]["c"] > 2
    assert f"8 trials on 1 scenario: {len(played)} runs" in written["agents"][0]["budget"]
    assert set(results.summary["seed"]) == {0, 1}


class Lucky:
    """A higher ``bias`` helps on the first tuning world and harms on every other."""

    def __init__(self, env, *, seed=None, bias=0.5):
        self.core, self.turn = env.unwrapped, 0
        self.skill = bias if self.core.spec.kwargs["world_seed"] == 1_000_000 else 1 - bias

    def act(self, student):
        self.turn += 1
        return self.core.catalog.action(self.core.best_course(student) * (self.turn <= 50 * self.skill))

    def update(self, student, action, reward):
        pass


@pytest.fixture
def searched(monkeypatch, tmp_path):
    """Carries out a whole search in this process. ``runs`` lists the runs that were played."""

    def outcomes_of(specs, _):
        search.runs += specs
        return enumerate(map(play_run, specs))

    def search(table, ranges, jointly=False):
        study, budget = study_from_table({"horizon": 50, **table}), Budget(4, 1, 2)
        searches = open_searches(on_tuning_worlds(study, 3), budget, [], ranges, jointly=jointly)
        run_searches(searches, budget, Journal(None, tmp_path / "journal"), lambda: None)
        return searches[0], with_best(study, searches, jointly=jointly)

    monkeypatch.setattr(journal, "outcomes_of", outcomes_of)
    search.runs = []
    return search


def test_an_interrupted_search_plays_only_what_its_journal_lacks(searched, tmp_path):
    whole, _ = searched({"agents": ["rht"]}, {})
    keys, file = [spec.key() for spec in searched.runs], tmp_path / "journal"
    file.write_bytes(b"\n".join(file.read_bytes().splitlines()[:4])[:-5])
    resumed, _ = searched({"agents": ["rht"]}, {})
    assert [spec.key() for spec in searched.runs[len(keys) :]] == keys[2:]
    assert (resumed.finished, resumed.verdict) == (whole.finished, whole.verdict)


@pytest.mark.parametrize("jointly", [True, False])
def test_a_benchmark_is_tuned_on_other_tables_and_scored_on_whole_ones(real_data, searched, jointly):
    scenarios = [{"name": "dna", "env": {"dataset": "dna"}}, {"name": "peaks"}]
    table = {"agents": ["ucb1"], "analysis": "benchmark", "scenarios": scenarios}
    found, tuned = searched(table, {}, jointly)
    tables = "satimage optdigits phoneme spambase nursery wine bibtex yeast degrees"
    assert {spec.problem.env.get("dataset") for spec in searched.runs} == {None, *tables.split()}
    assert len(found.scenarios) == 9 + jointly
    assert tuned.scenarios[0].agents[0].settings == found.kept
    assert "4 trials" in tuned.scenarios[0].agents[0].budget
    assert split_students(tuned)[0] == tuned


def test_trials_have_the_scored_length_and_meet_each_student_once():
    horizons = [each.horizon for each in on_tuning_worlds(load_study("benchmark"), 1).scenarios]
    assert horizons == [6_435, 5_620, 5_404, 4_601, 12_958, 4_893, 7_395, 2_417, 4_424, *[20_000] * 6]


def test_a_file_from_short_trials_keeps_the_scored_horizon_and_may_start_from_the_defaults(tmp_path):
    study = (
        'horizon = 700\nagents = [{name = "rht", settings = {k1 = 2}}, {name = "hct", settings = {nu = 2}}]'
    )
    options = "--agents rht --horizon 50 --trials 1 --worlds 1 --from-defaults"
    done = tune(tmp_path, *options.split(), study=study)
    (scenario,) = load_study(tmp_path / "tuned.toml").scenarios
    assert scenario.horizon == 700
    assert [entry.settings for entry in scenario.agents] == [{}, {"nu": 2}]
    assert "up to 50 rounds" in scenario.agents[0].budget
    assert "mooc-bandit run tuned.toml --agents rht" in done.stdout


def test_a_winner_that_loses_on_fresh_worlds_is_not_kept(searched):
    found, tuned = searched({"agents": [Lucky]}, {"Lucky": {"bias": (0.6, 1.0)}})
    assert found.best[0] < found.finished[0][0]
    assert found.verdict.winner > found.verdict.start
    assert tuned.scenarios[0].agents[0].settings == {}


def test_a_scored_study_is_tuned_jointly_for_its_score(searched):
    scenarios = [{"name": "few"}, {"name": "many", "env": {"context_dim": 30}}]
    table = {"agents": ["rht"], "analysis": "benchmark", "scenarios": scenarios}
    found, _ = searched(table, {}, jointly=True)
    runs = plan(study_from_table(table | {"agents": ["rht", "random"], "horizon": 50, "first_seed": 10**6}))
    ours, chance, ours_2, chance_2 = [play_run(run).final("regret") for run in runs if run.seed == 10**6]
    assert found.finished[0][0] == pytest.approx((ours / chance + ours_2 / chance_2) / 2)
    assert "n_slices" not in found.finished[1][1]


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


def test_real_students_are_held_out_and_a_world_without_another_draw_is_named():
    students = np.random.default_rng(0).random((50, 2))
    scenarios = [
        {"name": "table", "env": {"students": students, "outcomes": students}},
        {"name": "own", "env": {"reward": lambda student, course: 0.5}},
        {"name": "simulated"},
    ]
    study, notes = split_students(study_from_table({"agents": ["rht"], "scenarios": scenarios}))
    assert [note.split(":")[0] for note in notes] == ["table", "own"]
    assert "held out" in notes[0] and "same world that is scored" in notes[1]

    def met(spec):
        env = spec.make_env()
        env.reset(seed=0)
        return {env.step(env.action_space.low)[0].tobytes() for _ in range(600)}

    (found,) = open_searches(
        on_tuning_worlds(changed(study, scenarios="table"), 3), Budget(1, 1, 2), [], {}, jointly=False
    )
    tuned_on, scored_on = met(found.specs[0]), met(plan(study)[0])
    assert (len(tuned_on), len(scored_on), len(tuned_on | scored_on)) == (10, 40, 50)


def test_a_name_that_the_console_cannot_show_does_not_end_the_command(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    study = 'horizon = 50\nagents = ["rht"]\n[[scenarios]]\nname = "Łódź"'
    done = tune(tmp_path, "--trials", "2", "--worlds", "1", study=study)
    assert done.returncode == 0, done.stderr
    assert "tuned.toml" in done.stdout
