"""The suite's report from real runs, and the stored results that join it."""

import io
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from rich.console import Console

import mooc_experiments
from ecosystem_kit import FROM_SB3
from mooc_bandit_env.storage import read_archive, write_archive
from mooc_experiments.cli.terminal import show_table
from mooc_experiments.reports.analyses import suite
from mooc_experiments.reports.standings import stored, tables
from mooc_experiments.reports.standings.gathering import gather
from mooc_experiments.reports.standings.ranking import Standings
from mooc_experiments.reports.standings.scores import curve_rounds, score_runs
from mooc_experiments.running.planning import plan
from mooc_experiments.running.playing import play_run
from mooc_experiments.studies.changes import changed
from mooc_experiments.studies.reading import load_study
from runner_kit import OWN_AGENTS, command

pytestmark = pytest.mark.usefixtures("in_process")

STALE = "the stored results are stale; run `make stored-scores`"
SMALL = {
    "horizon": 1000,
    "seeds": 3,
    "agents": ["rht", "random", {"name": "hct", "label": "=$x_1$<b>", "horizon": 335, "seeds": 2}],
    "scenarios": [{"name": "plain"}, {"name": "late", "delay": 50}],
}


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    return mooc_experiments.run(
        SMALL | {"analysis": "suite"}, tmp_path_factory.mktemp("suite"), jobs=1, quiet=True
    )


@pytest.fixture(scope="module")
def kept(played):
    return stored.read_stored(played.folder / "stored_scores.npz")


def newcomer(played, **changes):
    """The study of someone who plays only a new agent."""
    return changed(played.study, agents=[{"name": "acr", "label": "mine"}], **changes)


def test_scores_are_regret_over_randoms_on_the_same_seed(played):
    regret = {row[:3]: row[3] for row in played.summary["scenario", "agent", "seed", "regret"].rows()}
    scores = pl.read_csv(played.folder / "scores.csv").filter(pl.col("rounds") == 1000)
    assert len(scores) == 12
    for scenario, agent, seed, score in scores["scenario", "agent", "seed", "score"].rows():
        assert score == pytest.approx(1 - regret[scenario, agent, seed] / regret[scenario, "random", seed])
    middle = scores.filter(agent="rht")["score"].sort()[1:5].mean()
    assert pl.read_csv(played.folder / "iqm.csv").filter(agent="rht")["iqm"].item() == pytest.approx(middle)


def test_a_capped_agent_is_scored_at_its_own_round_of_the_long_episode(played, kept):
    row = next(row for row in kept.rows if row.rounds == 335 and row.seed == 1)
    rounds, curve = played.curve("regret", "random", row.scenario)
    assert 335 not in rounds
    assert curve[1][rounds < 335][-1] < row.random_regret < curve[1][rounds > 335][0]
    page = (played.folder / "report.html").read_text()
    assert "† =$x_1$&lt;b&gt; stops after 335 rounds" in page
    assert "'=$x_1$<b>" in pl.read_csv(played.folder / "scorecard.csv").filter("capped")["agent"]


def test_a_scenario_in_which_random_has_no_regret_has_no_scores(tmp_path):
    study = {"horizon": 20, "seeds": 1, "agents": ["random"], "env": {"courses": 1, "growth": 1}}
    results = mooc_experiments.run(study, tmp_path, jobs=1, quiet=True)
    (section,) = suite.sections(results, tmp_path)
    assert "Random has no regret there" in section.text
    assert not (tmp_path / "scores.csv").exists()


def test_every_figure_is_saved_in_both_forms(played):
    for stem in ("iqm", "regret_against_time", "score_against_time", "scorecard", "improvement"):
        assert (played.folder / f"{stem}.png").read_bytes().startswith(b"\x89PNG")
        assert (played.folder / f"{stem}.pdf").read_bytes().startswith(b"%PDF")


def test_stored_curves_are_points_of_the_runs_own(played, kept):
    for row in kept.rows:
        run = played.runs(row.agent, row.scenario)[row.seed]
        recorded = dict(zip(run.rounds.tolist(), run.curves["regret"], strict=True))
        assert row.curve == pytest.approx([recorded[each] for each in curve_rounds(row.rounds)], rel=1e-6)


def test_stored_rows_are_the_rows_that_were_played(played, kept):
    assert kept.rows == [replace(row, stored=True) for row in score_runs(played)[0]]
    assert stored.join_stored(newcomer(played), [], kept)[1:] == (kept.rows, [])


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"horizon": 2000}, "the horizon 1,000 and this study has 2,000"),
        ({"delay": 7}, "the delay 50 and this study has 7"),
        ({"env": {"noise": "stars"}}, "arguments {} and this study has {'noise': 'stars'}"),
        ({"id": "MOOCCourseFlat-v0"}, "MOOCCourse-v0 and this study has MOOCCourseFlat-v0"),
    ],
)
def test_stored_rows_of_another_problem_are_left_out_with_the_reason(played, kept, changes, reason):
    _, rows, notes = stored.join_stored(newcomer(played, **changes), [], kept)
    assert rows == []
    assert reason in " ".join(notes)


def test_stored_rows_join_only_on_the_studys_seeds_and_never_replace_a_played_agent(played, kept):
    _, rows, notes = stored.join_stored(changed(played.study, agents="RHT", seeds=1), [], kept)
    assert {(row.agent, row.seed) for row in rows} == {("random", 0), ("=$x_1$<b>", 0)}
    assert "seeds that this study does not play" in notes[0]
    _, rows, notes = stored.join_stored(replace(newcomer(played), first_seed=3), [], kept)
    assert rows == []
    assert "other seeds" in notes[0]


def test_stored_rows_of_a_world_that_has_changed_are_left_out(played, kept):
    own = replace(kept.rows[0], agent="mine", best_reward=kept.rows[0].best_reward + 0.01)
    _, rows, notes = stored.join_stored(newcomer(played), [own], kept)
    assert {row.scenario for row in rows} == {"late"}
    assert "left out of plain: the oracle earns something else" in notes[0]


def test_a_damaged_stored_file_is_left_out_with_the_reason(played, tmp_path):
    (tmp_path / "cut.npz").write_bytes((played.folder / "stored_scores.npz").read_bytes()[:200])
    found = gather(played, tmp_path, tmp_path / "cut.npz", by_mean=False)
    assert (found.standings.study, found.standings.rows) == (played.study, score_runs(played)[0])
    assert "could not be read" in found.notes[-1]


@pytest.mark.parametrize(
    "damage",
    [
        lambda column: column[1:],
        lambda column: column[:, None],
        lambda column: column[0],
        lambda column: np.ones(len(column), bool),
        lambda column: np.full(column.shape, -5000).astype(column.dtype),
        lambda column: np.full(column.shape, np.nan if column.dtype.kind == "f" else -1).astype(column.dtype),
    ],
)
def test_stored_scores_with_any_column_damaged_are_refused(played, tmp_path, damage):
    kind = "table of suite scores"
    header, arrays = read_archive(played.folder / "stored_scores.npz", kind, 2)
    for name, column in arrays.items():
        write_archive(tmp_path / "bad.npz", kind, 2, header, arrays | {name: damage(column)})
        with pytest.raises(ValueError, match="is damaged"):
            stored.read_stored(tmp_path / "bad.npz")
    twice = {name: np.tile(column, 2) for name, column in arrays.items()}
    for bad_header, bad_arrays in [(header, twice), (header | {"study": []}, arrays), (header, {})]:
        write_archive(tmp_path / "bad.npz", kind, 2, bad_header, bad_arrays)
        with pytest.raises(ValueError, match="is damaged"):
            stored.read_stored(tmp_path / "bad.npz")


def test_a_users_agent_joins_the_suite_with_one_flag(tmp_path):
    (tmp_path / "mine.py").write_text(OWN_AGENTS)
    narrowed = ("--scenarios", "delayed", "--seeds", 1, "--jobs", 1)
    done = command("run", "suite", "--agents", "mine:Steady", *narrowed, "--out", "out", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert pl.read_csv(tmp_path / "out/summary.csv")["agent"].to_list() == ["mine:Steady"]
    scores = pl.read_csv(tmp_path / "out/scores.csv")
    assert {"rht", "linucb", "random"} <= set(scores.filter("stored")["agent"])
    mine = scores.filter(~pl.col("stored"))
    assert mine["random_regret"].item() == pytest.approx(scores.filter(agent="random")["regret"].item())
    scorecard = done.stdout.partition("Scorecard:")[2]
    printed = {line.split()[0]: line.split()[1:] for line in scorecard.splitlines() if line.strip()}
    assert printed["mine:Steady"] == [f"{mine['score'].item():.3f}"] * 2
    assert printed["RHT"] == ["*", *[f"{scores.filter(agent='rht')['score'].item():.3f}"] * 2]
    assert "* stored results" in scorecard
    assert "another machine" in (tmp_path / "out/report.html").read_text()


def test_the_closing_scorecard_of_the_whole_suite_fits_a_terminal():
    shipped = stored.read_stored(suite.SHIPPED)
    closing = tables.closing_tables(Standings(shipped.study, shipped.rows))
    shown = [column for table in closing for column in table.columns[1:]]
    assert shown == ["IQM", *(scenario.name for scenario in shipped.study.scenarios)]
    screen = Console(width=200, file=io.StringIO())
    for table in closing:
        show_table(table, screen)
    assert max(map(len, screen.file.getvalue().splitlines())) <= 80


def test_the_shipped_results_are_those_of_todays_suite():
    shipped, study = stored.read_stored(suite.SHIPPED), load_study("suite")
    in_order = [entry.label for entry in study.scenarios[0].agents]
    assert changed(shipped.study, agents=in_order).scenarios == study.scenarios, STALE
    rows = {(row.scenario, row.agent, row.seed): row for row in shipped.rows}
    specs = {(spec.scenario, spec.label, spec.seed): spec for spec in plan(shipped.study)}
    assert rows.keys() == specs.keys(), STALE
    assert all(row.curve for row in rows.values())
    # Each compiled agent and each scenario at least once.
    labels = [entry.label for entry in study.scenarios[0].agents if entry.agent not in FROM_SB3]
    for turn in range(max(len(labels), len(study.scenarios))):
        run = study.scenarios[turn % len(study.scenarios)].name, labels[turn % len(labels)], 0
        assert play_run(specs[run]).final("regret") == pytest.approx(rows[run].regret, rel=1e-9), STALE
