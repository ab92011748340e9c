"""The benchmark's report: groups, intervals, the best single course, budgets, and what is missing."""

import importlib.util
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import stats

import mooc_experiments
from mooc_agents.registry import AGENTS
from mooc_experiments.reports.analyses import benchmark
from mooc_experiments.reports.standings import sections, stored, tables
from mooc_experiments.reports.standings.ranking import Standings
from mooc_experiments.reports.standings.reference import STAGES, best_single_regret
from mooc_experiments.reports.standings.scores import REFERENCE
from mooc_experiments.running import plan, play_run
from mooc_experiments.studies import changed, load_study, playable, study_from_table

STALE = "the stored results are stale; run `make stored-scores`"
STUDENTS = np.random.default_rng(0).random((900, 4))
OUTCOMES = STUDENTS[:, :3] * [1.0, 0.9, 0.5]


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    """Its third world is a data set that is not there."""
    folder = tmp_path_factory.mktemp("benchmark")
    study = {
        "analysis": "benchmark",
        "skip_missing": True,
        "horizon": 200,
        "seeds": 3,
        "agents": [{"name": "lints", "budget": "Two <b> afternoons."}, "random"],
        "scenarios": [
            {"name": "table", "group": "real", "env": {"students": STUDENTS, "outcomes": OUTCOMES}},
            {"name": "hills", "group": "peaks", "env": {"courses": 50, "growth": 1}},
            {"name": "absent", "group": "real", "env": {"dataset": "letter"}},
        ],
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MOOC_BANDIT_DATA", str(folder))
        return mooc_experiments.run(study, folder, jobs=1, quiet=True)


def regrets_by_course(spec):
    """[round, course], by asking for every course at every round."""
    env = spec.make_env().unwrapped
    student, _ = env.reset(seed=spec.seeds()["reset_seed"])
    rows = []
    for _ in range(spec.rounds):
        rewards = env.expected_reward(student, np.arange(env.catalog.size))
        rows.append(rewards.max() - rewards)
        student = env.step(env.catalog.action(0))[0]
    return rows


def random_run(**table):
    return plan(study_from_table({"agents": ["random"], "seeds": 1, **table}))[0]


def test_means_and_intervals_are_students_over_whole_seeds(played):
    scores = pl.read_csv(played.folder / "scores.csv").filter(agent="lints")
    groups = pl.read_csv(played.folder / "groups.csv").filter(agent="lints")
    assert groups["group"].to_list() == ["all", "real", "peaks"]
    for group, worlds in {"all": ["table", "hills"], "real": ["table"]}.items():
        by_seed = (
            scores.filter(pl.col("scenario").is_in(worlds)).group_by("seed").agg(pl.mean("score"))["score"]
        )
        expected = by_seed.mean(), *stats.ttest_1samp(by_seed, 0).confidence_interval()
        assert groups.filter(group=group)["score", "low", "high"].row(0) == pytest.approx(expected)


def test_the_best_single_course_of_a_table_is_its_best_column_on_the_students_who_came(played):
    spec = random_run(horizon=200, env={"students": STUDENTS, "outcomes": OUTCOMES})
    env = spec.make_env()
    student, _ = env.reset(seed=spec.seeds()["reset_seed"])
    rows = []
    for _ in range(200):
        rows.append(np.abs(STUDENTS - student).sum(axis=1).argmin())
        student = env.step(env.action_space.low)[0]
    expected = OUTCOMES[rows].max(axis=1).sum() - OUTCOMES[rows].sum(axis=0).max()
    found = pl.read_csv(played.folder / "scores.csv").filter(agent=REFERENCE, scenario="table", seed=0)
    assert found["regret"].item() == pytest.approx(expected, rel=1e-5)


def test_on_a_growing_catalogue_the_search_comes_near_to_brute_force():
    spec = random_run(horizon=200, env={"courses": 2000, "growth": 4})
    regrets, stage = regrets_by_course(spec), 200 // STAGES
    exact = sum(
        sum(row[: len(regrets[start])] for row in regrets[start : start + stage]).min()
        for start in range(0, 200, stage)
    )
    assert exact - 1e-9 <= best_single_regret(spec) < 1.05 * exact


def test_the_page_gives_budgets_and_the_command_that_gets_the_missing_data(played):
    page = (played.folder / "report.html").read_text("utf-8")
    for words in (
        "Two &lt;b&gt; afternoons.",
        "Not stated",
        "run: mooc-bandit data letter",
        "<td>LinTS</td>",
    ):
        assert words in page
    assert "<td>lints</td>" not in page
    assert set(played.summary["agent"]) == {"lints", "random"}
    assert (played.folder / "runs/manifest.json").stat().st_size < 5000


def test_a_newcomers_scores_join_the_stored_ones_in_a_file_that_can_be_shipped(played, tmp_path):
    first = stored.read_stored(played.folder / "joined_scores.npz")
    mine = [replace(row, agent="mine", stored=False) for row in first.rows if row.agent == "lints"]
    study = changed(played.study, agents=[{"name": "lints", "label": "mine"}])
    study, joined, _, machine = sections.with_stored(study, mine, played.folder / "joined_scores.npz")
    stored.write_stored(tmp_path / "all.npz", study, [*mine, *joined], machine)
    merged = stored.read_stored(tmp_path / "all.npz")
    assert {row.agent for row in merged.rows} == {"mine", "lints", "random", REFERENCE}
    assert set(first.rows) < set(merged.rows)


def test_a_clock_that_never_ticked_gives_no_time_and_no_nan(played, tmp_path):
    rows = [replace(row, seconds=0.0) for row in stored.read_stored(played.folder / "joined_scores.npz").rows]
    standings = Standings(played.study, rows, by_mean=True)
    assert {row[-1] for make in (tables.group_table, tables.iqm_table) for row in make(standings).rows} == {
        "–"
    }
    assert sections.cost_pictures(standings, tmp_path) == []


def test_an_agent_without_its_library_is_left_out_unless_it_is_all_that_was_asked_for(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    study = changed(load_study("benchmark"), scenarios="chain", agents="vowpalwabbit,rht")
    rest, (note,) = playable(study)
    assert [entry.label for entry in rest.scenarios[0].agents] == ["rht"]
    assert 'pip install ".[vw]"' in note
    for whole in (changed(study, agents="vowpalwabbit"), replace(study, skip_missing=False)):
        assert playable(whole) == (whole, [])


def test_the_shipped_results_are_those_of_todays_benchmark():
    shipped, study = stored.read_stored(benchmark.SHIPPED), load_study("benchmark")
    for then, now in zip(shipped.study.scenarios, study.scenarios, strict=True):
        assert replace(then, agents=()) == replace(now, agents=()), STALE
        assert {each.label: each for each in then.agents} == {each.label: each for each in now.agents}, STALE
        assert now.agents == study.scenarios[0].agents and all(entry.budget for entry in now.agents)
        assert now.env.get("part") == ("scoring" if "dataset" in now.env else None)
    rows = {(row.scenario, row.agent, row.seed): row for row in shipped.rows if row.agent != REFERENCE}
    assert len(rows) == study.count_runs(), STALE
    # Agents without kernels are left out: their sums depend on the machine's linear algebra.
    for spec in plan(changed(study, scenarios="noisy", seeds=1)):
        if AGENTS[spec.label].has_kernels:
            assert play_run(spec).final("regret") == pytest.approx(rows["noisy", spec.label, 0].regret), STALE
