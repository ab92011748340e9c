"""Studies of embedded worlds, and the ranking of the large ones."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import mooc_experiments
from mooc_agents import RHT, Nearest
from mooc_bandit_env import EmbeddedWorld, data
from mooc_experiments.reports.analyses import benchmark, large
from mooc_experiments.reports.standings import publication, stored, tables
from mooc_experiments.reports.standings.ranking import Standings
from mooc_experiments.reports.standings.reference import EARLY_ORACLE, REFERENCE, REFERENCES
from mooc_experiments.running import Player, plan, play_run
from mooc_experiments.studies import changed, load_study, playable, study_from_table
from mooc_experiments.tuning import on_tuning_worlds, split_students
from worlds import embedded_parts, make_embedded

DOCS = Path(__file__).parents[3] / "docs"
STALE = "the stored results are stale; run `make stored-scores`"


def test_the_runner_tells_each_agent_what_its_act_takes():
    class Plain:
        heard = ()

        def act(self, student):
            return np.zeros(32)

        def update(self, student, action, reward):
            pass

    class Reader(Plain):
        def act(self, student, text, exclude=None):
            self.heard += ((text, exclude),)
            return super().act(student)

    class Forwarding(RHT):
        def act(self, student, **keywords):
            self.heard = keywords
            return super().act(student, **keywords)

    parts = embedded_parts() | {"texts": [f"row {row}" for row in range(300)]}
    env, taken = make_embedded(parts), parts["taken"].indices.tolist()
    agents = Plain(), Reader(), Forwarding(env, seed=0)
    for agent in agents:
        Player(env, agent, seed=0, marks=np.array([3]), delay=1).play()
    assert agents[1].heard == tuple((f"row {row}", [taken[row]]) for row in range(3))
    assert agents[2].heard == {"exclude": [taken[2]]}


@pytest.mark.parametrize("has_taken", [True, False])
def test_a_compiled_agent_plays_alike_in_both_loops(has_taken):
    parts = embedded_parts(courses=40) | ({} if has_taken else {"taken": None})
    played = []
    for compiled in (True, False):
        env = make_embedded(parts)
        player = Player(env, RHT(env, seed=0), seed=0, marks=np.array([300]), compiled=compiled)
        player.play()
        played.append(player.recent()[1])
    assert np.array_equal(*played)
    assert (played[0] == embedded_parts(courses=40)["taken"].indices).any() != has_taken


@pytest.mark.parametrize("has_taken", [True, False])
def test_a_run_resumes_from_its_checkpoint_with_its_late_rewards(has_taken):
    parts = embedded_parts(courses=40) | ({} if has_taken else {"taken": None})
    whole, resumed = (
        Player(env := make_embedded(parts), RHT(env, seed=0), seed=0, marks=np.array([100, 300]), delay=7)
        for _ in range(2)
    )
    whole.advance(130)
    resumed.restore({name: array.copy() for name, array in whole.snapshot().items()})
    assert np.array_equal(whole.play()["regret"], resumed.play()["regret"])
    assert np.array_equal(whole.recent()[1], resumed.recent()[1]) and resumed.agent.rounds == 293


def test_the_report_has_the_rewards_and_both_references_and_a_second_run_plays_nothing(in_process, tmp_path):
    parts = {"grows": embedded_parts(), "fixed": embedded_parts(grows=False)}
    worlds = [{"name": name, "env": {"world": EmbeddedWorld(**own)}} for name, own in parts.items()]
    table = {
        "analysis": "large",
        "horizon": 300,
        "seeds": 2,
        "agents": ["nearest", "random"],
        "scenarios": worlds,
    }
    mooc_experiments.run(table, out=tmp_path)
    scores = pl.read_csv(tmp_path / "scores.csv").group_by("scenario", "agent").agg(pl.mean("mean_reward"))
    found = {(scenario, agent): reward for scenario, agent, reward in scores.rows()}
    for name, own in parts.items():
        assert found[name, REFERENCE] == pytest.approx(own["outcomes"].mean(axis=0).max())
        env = make_embedded(own)
        played = Player(env, Nearest(env), seed=0, marks=np.array([300])).play()
        assert found[name, "nearest"] == pytest.approx(played["reward"][0] / 300)
    early = parts["grows"]["outcomes"].toarray()[:, :40].max(axis=1).mean()
    assert f"{EARLY_ORACLE} & {early:.3f} & --" in (tmp_path / "tables.tex").read_text()
    assert "Mean reward a round" in (tmp_path / "report.html").read_text("utf-8")
    stamps = {path: path.stat().st_mtime_ns for path in (tmp_path / "runs").glob("*.npz")}
    mooc_experiments.run(table, out=tmp_path)
    assert len(stamps) == 8
    assert stamps == {path: path.stat().st_mtime_ns for path in (tmp_path / "runs").glob("*.npz")}


@pytest.mark.parametrize(("name", "embedded"), [("large", True), ("benchmark", False)])
def test_each_ranking_is_tuned_on_worlds_of_its_own_kind_that_are_never_scored(name, embedded):
    study = load_study(name)
    scored, tuned = (
        {each.env.get("dataset") for each in its.scenarios} - {None}
        for its in (study, on_tuning_worlds(split_students(study)[0], 1))
    )
    kind = {name: source for name, source in data.DATASETS.items() if data.is_embedded(name) == embedded}
    assert tuned == {name for name, source in kind.items() if source.for_tuning} == kind.keys() - scored


def test_a_study_ends_with_the_students_of_an_ordered_world_and_is_tuned_on_others():
    table = {"horizon": 40_000, "agents": ["rht"]}
    for env, students in [({"dataset": "mars"}, 11_686), ({"world": EmbeddedWorld(**embedded_parts())}, 300)]:
        study = study_from_table(table | {"env": env})
        scored = split_students(study)[0]
        horizons = [
            playable(each)[0].scenarios[0].horizon for each in (study, on_tuning_worlds(scored, 1), scored)
        ]
        assert horizons == [students, students // 5, students - students // 5]
        assert f"ends after {students:,} rounds" in playable(study)[0].description


def test_the_shipped_results_are_those_of_todays_study(real_data):
    shipped, study = stored.read_stored(large.SHIPPED), load_study("large")
    for then, now in zip(shipped.study.scenarios, study.scenarios, strict=True):
        assert replace(then, agents=()) == replace(now, agents=()), STALE
        assert {each.label: each for each in then.agents} == {each.label: each for each in now.agents}, STALE
        assert all(entry.budget for entry in now.agents)
        assert now.horizon == min(30_000, data.DATASETS[now.name].students)
    rows = {(row.scenario, row.agent, row.seed): row for row in shipped.rows if row.agent not in REFERENCES}
    assert len(rows) == study.count_runs(), STALE
    for spec in plan(changed(study, scenarios="mars,esco", agents="nearest,rht", seeds=1)):
        assert play_run(spec).final("regret") == rows[spec.scenario, spec.label, 0].regret, STALE


def standings_of(analysis):
    shipped = stored.read_stored(analysis.SHIPPED)
    return Standings(shipped.study, [replace(row, stored=False) for row in shipped.rows], by_mean=True)


def test_the_manual_gives_the_rewards_and_the_verdicts_of_the_shipped_results():
    page = " ".join((DOCS / "benchmark.md").read_text("utf-8").split())
    rewards = {row[0]: " | ".join(row[1:]) for row in tables.rewards_table(standings_of(large)).rows}
    for agent in ("LinTS", "Nearest", "SpannerGreedy", "Mentor", "RHT", REFERENCE, EARLY_ORACLE):
        assert f"| {rewards[agent]} |" in page, agent
    standings = standings_of(benchmark)
    real = [each.name for each in standings.study.scenarios if "dataset" in each.env]
    assert publication.verdicts(standings, real) in page
    assert publication.verdicts(standings, standings.scenarios) == ""
