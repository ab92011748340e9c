"""The benchmark's report: groups, intervals, the best single course, budgets, and what is missing."""

import importlib.util
import itertools
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from scipy import stats

import mooc_experiments
from mooc_agents.registry import AGENTS
from mooc_bandit_env.data import DATASETS, is_embedded
from mooc_experiments.reports import ReportTable, write_report
from mooc_experiments.reports.analyses import benchmark
from mooc_experiments.reports.latex import latex_table
from mooc_experiments.reports.standings import figures, scores, sections, stored, tables
from mooc_experiments.reports.standings.gathering import gather
from mooc_experiments.reports.standings.ranking import Standings
from mooc_experiments.reports.standings.reference import REFERENCE, STAGES, reference_regrets
from mooc_experiments.reports.standings.scores import Row
from mooc_experiments.running import plan, play_run
from mooc_experiments.studies import changed, load_study, playable, study_from_table

pytestmark = pytest.mark.usefixtures("in_process")

STALE = "the stored results are stale; run `make stored-scores`"
STUDENTS = np.random.default_rng(0).random((900, 4))
OUTCOMES = STUDENTS[:, :3] * [1.0, 0.9, 0.5]
AWKWARD = r"[50%] $x_1$ & <α> --#{~^}\input"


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
    runs = pl.read_csv(played.folder / "scores.csv").filter(agent="lints")
    groups = pl.read_csv(played.folder / "groups.csv").filter(agent="lints")
    assert groups["group"].to_list() == ["all", "real", "peaks"]
    for group, worlds in {"all": ["table", "hills"], "real": ["table"]}.items():
        by_seed = (
            runs.filter(pl.col("scenario").is_in(worlds)).group_by("seed").agg(pl.mean("score"))["score"]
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
    assert exact - 1e-9 <= reference_regrets(spec)[REFERENCE] < 1.05 * exact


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


@pytest.fixture(scope="module")
def newcomer(played, tmp_path_factory):
    """One agent on one world of ``played``, whose scores stand in for those of the package."""
    study = {
        "title": "Trial",
        "analysis": "benchmark",
        "horizon": 200,
        "seeds": 3,
        "agents": [{"name": "ucb1", "label": AWKWARD}],
        "scenarios": [{"name": "table", "env": {"students": STUDENTS, "outcomes": OUTCOMES}}],
    }
    shipped = shutil.copy(
        played.folder / "joined_scores.npz", tmp_path_factory.mktemp("package") / "benchmark.npz"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(benchmark, "SHIPPED", shipped)
        return mooc_experiments.run(study, tmp_path_factory.mktemp("newcomer"), jobs=1, quiet=True)


def test_a_newcomers_scores_join_the_stored_ones_in_a_file_that_can_be_shipped(played, newcomer):
    first, merged = (stored.read_stored(each.folder / "joined_scores.npz") for each in (played, newcomer))
    assert {row.agent for row in merged.rows} == {AWKWARD, "lints", "random", REFERENCE}
    assert {row for row in first.rows if row.scenario == "table"} < set(merged.rows)
    assert merged.versions == played.versions


def test_a_run_on_some_worlds_says_so_wherever_it_gives_a_place(newcomer):
    page = (newcomer.folder / "report.html").read_text("utf-8")
    assert "<h1>Trial: 1 of the benchmark&#39;s 2 worlds</h1>" in page
    assert "This is not the benchmark&#39;s ranking" in page and ">Rank<" not in page
    for name in ("tables.tex", "method.tex"):
        assert "1 of the benchmark's 2 worlds" in (newcomer.folder / name).read_text("utf-8")
    method = (newcomer.folder / "method.tex").read_text("utf-8")
    assert "seeds 0 to 2" in method and f"numpy {np.__version__}" in method


def test_the_method_says_which_worlds_are_simulated(played, newcomer):
    assert "The rewards of hills are simulated." in (played.folder / "method.tex").read_text("utf-8")
    assert "simulated" not in (newcomer.folder / "method.tex").read_text("utf-8")


def test_only_all_runs_of_the_same_worlds_count_as_the_benchmark(played, tmp_path):
    def scope(results):
        return gather(results, tmp_path, played.folder / "stored_scores.npz", by_mean=True).standings.scope

    results = mooc_experiments.load_results(shutil.copytree(played.folder, tmp_path / "copy"))
    assert scope(results) == ""
    for runs in results.finished.values():
        del runs[2]
    assert scope(results) == "2 of the benchmark's 2 worlds, with 4 of its 6 runs"


def test_the_newcomer_stands_out_and_is_drawn_against_rivals_that_were_not_played(played, newcomer, tmp_path):
    standings = gather(newcomer, tmp_path, benchmark.SHIPPED, by_mean=True).standings
    lines = {line.get_label(): line for line in figures.draw_learning_curves(standings).axes[0].lines}
    assert lines[AWKWARD].get_linewidth() > 2 * lines["LinTS"].get_linewidth()
    rounds, regret = played.curve("average_regret", "lints", "table")
    at_100 = dict(lines["LinTS"].get_xydata().tolist())[100]
    assert at_100 == pytest.approx(regret[:, rounds == 100].mean(), rel=1e-6)
    rows = (newcomer.folder / "report.html").read_text("utf-8").split('<tr class="own">')[1:]
    assert rows and all("50%" in row.partition("</tr>")[0] for row in rows)


@pytest.mark.parametrize("is_older", [False, True])
def test_a_report_needs_neither_the_data_nor_the_same_stored_results(newcomer, tmp_path, is_older):
    """The tables came from Python, so they have gone. Older folders have no ``runs/scoring``."""
    folder = shutil.copytree(newcomer.folder, tmp_path / "copy")
    before = pl.read_csv(folder / "scores.csv")
    shutil.rmtree(folder / "runs/scoring") if is_older else (folder / "joined_scores.npz").unlink()
    assert write_report(mooc_experiments.load_results(folder)).problems == []
    agents = [AWKWARD, REFERENCE] if is_older else before["agent"].to_list()
    after = pl.read_csv(folder / "scores.csv")
    assert after["score"].equals(before.filter(pl.col("agent").is_in(agents))["score"])


def test_runs_that_can_no_longer_be_scored_are_an_error_not_a_gap(newcomer, tmp_path):
    shutil.copytree(newcomer.folder / "runs", tmp_path / "runs", ignore=shutil.ignore_patterns("scoring"))
    (problem,) = write_report(mooc_experiments.load_results(tmp_path)).problems
    assert "runs in table have no score: Random could not be played" in problem


def test_mistakes_are_the_rounds_without_a_reward_among_the_first_ten_thousand():
    labels = {"students": STUDENTS, "outcomes": STUDENTS.argmax(axis=1)}
    worlds = [{"name": "long", "horizon": 12_000}, {"name": "short", "horizon": 700}]
    study = study_from_table({"agents": ["random"], "seeds": 1, "env": labels, "scenarios": worlds})
    runs = {spec.scenario: play_run(spec) for spec in plan(study)}
    results = SimpleNamespace(study=study, labels=lambda _: ["random"], runs=lambda _, name: {0: runs[name]})
    table = tables.mistakes_table(Standings(study, scores.score_runs(results)[0]))
    paid = runs["long"].curves["reward"][runs["long"].rounds == 10_000].item(), runs["short"].final("reward")
    assert table.rows == [["Random", f"{10_000 - paid[0]:,.0f}", f"{700 - paid[1]:,.0f}"]]
    assert "first 10,000 rounds (short 700)" in table.caption


def test_ratings_and_simulated_rewards_have_no_mistakes(played):
    assert not (played.folder / "mistakes.csv").exists()


def test_latex_keeps_a_name_as_text():
    row = latex_table(ReportTable(["Agent"], [[AWKWARD]])).splitlines()[7]
    assert row == (
        r"{[}50\%] \$x\_1\$ \& \textless{}$\alpha$\textgreater{} -{}-"
        r"\#\{\textasciitilde{}\textasciicircum{}\}\textbackslash{}input \\"
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_files_compile(newcomer):
    paper = r"\documentclass{article}\usepackage{booktabs}"
    paper += r"\begin{document}\input{method}\input{tables}\end{document}"
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", paper], cwd=newcomer.folder, input=b"", capture_output=True
    )
    assert done.returncode == 0, done.stdout


def test_no_label_covers_another_even_where_all_agents_are_alike():
    study = study_from_table({"horizon": 100, "agents": list(AGENTS)})
    rows = [Row("default", agent, 0, 100, 50.0, 100.0, 90.0, 0.001) for agent in AGENTS]
    (axes,) = figures.draw_score_and_time(Standings(study, rows)).axes
    boxes = [label.get_window_extent() for label in axes.texts]
    assert len(boxes) == len(AGENTS)
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(axes.bbox.count_contains(box.corners()) == 4 for box in boxes)


def test_a_clock_that_never_ticked_gives_no_time_and_no_nan(played, tmp_path):
    rows = [replace(row, seconds=0.0) for row in stored.read_stored(played.folder / "joined_scores.npz").rows]
    standings = Standings(played.study, rows, by_mean=True)
    assert {
        row[-1] for make in (tables.standings_table, tables.iqm_table) for row in make(standings).rows
    } == {"–"}
    assert sections.cost_pictures(standings, tmp_path) == []


def test_an_agent_without_its_library_is_left_out_unless_it_is_all_that_was_asked_for(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    study = changed(load_study("benchmark"), scenarios="chain", agents="vowpalwabbit,rht")
    rest, (note,) = playable(study)
    assert [entry.label for entry in rest.scenarios[0].agents] == ["rht"]
    assert 'pip install ".[vw]"' in note
    for whole in (changed(study, agents="vowpalwabbit"), replace(study, skip_missing=False)):
        assert playable(whole) == (whole, [])


def test_the_benchmark_scores_no_tuning_table_and_new_worlds_play_each_student_at_most_once():
    real = {each.name: each for each in load_study("benchmark").scenarios if "dataset" in each.env}
    assert set(real) == {
        name for name, source in DATASETS.items() if not (source.for_tuning or is_embedded(name))
    }
    for name, world in real.items():
        split = {"part": "scoring"} if name in ("mushroom", "letter", "delicious", "jester") else {}
        assert world.env == {"dataset": name, **split}
        assert split or world.horizon == min(20_000, DATASETS[name].students)


def test_the_shipped_results_are_those_of_todays_benchmark():
    shipped, study = stored.read_stored(benchmark.SHIPPED), load_study("benchmark")
    for then, now in zip(shipped.study.scenarios, study.scenarios, strict=True):
        assert replace(then, agents=()) == replace(now, agents=()), STALE
        assert {each.label: each for each in then.agents} == {each.label: each for each in now.agents}, STALE
        assert now.agents == study.scenarios[0].agents and all(entry.budget for entry in now.agents)
    rows = {(row.scenario, row.agent, row.seed): row for row in shipped.rows if row.agent != REFERENCE}
    assert len(rows) == study.count_runs(), STALE
    assert all(row.curve[-1] == pytest.approx(row.regret) for row in rows.values())
    # Agents without kernels are left out: their sums depend on the machine's linear algebra.
    for spec in plan(changed(study, scenarios="noisy", seeds=1)):
        if AGENTS[spec.label].has_kernels:
            assert play_run(spec).final("regret") == pytest.approx(rows["noisy", spec.label, 0].regret), STALE


def test_the_manual_gives_the_standings_of_the_shipped_results():
    shipped = stored.read_stored(benchmark.SHIPPED)
    standings = Standings(shipped.study, [replace(row, stored=False) for row in shipped.rows], by_mean=True)
    page = (Path(__file__).parents[3] / "docs/benchmark.md").read_text("utf-8")
    rows = [row[:-1] for row in tables.standings_table(standings).rows if row[0] and row[1] != "Random"]
    assert len(rows) == 16
    assert [row for row in rows if f"| {' | '.join(map(str, row))} |" not in page] == []
