"""Sweeps, against the studies that one would otherwise write by hand."""

import itertools

import numpy as np
import polars as pl
import pytest
from matplotlib.colors import to_rgb

from mooc_experiments import load_results, run
from mooc_experiments.cli.options import sweep_option
from mooc_experiments.cli.terminal import Progress
from mooc_experiments.reports.figures.styles import styles_of
from mooc_experiments.reports.sweep import sweep_section
from mooc_experiments.running import Execution, played
from mooc_experiments.studies import changed, load_study, study_from_table, swept, write_study
from runner_kit import stored_files
from worlds import make

STUDY = {"agents": ["rht", "random"], "horizon": 300, "seeds": 2, "env": {"growth": 1}}

pytestmark = pytest.mark.usefixtures("in_process")


def played_only(folder, keys=None, **options):
    """The results without a report, which takes most of a small study's time."""
    study = swept(changed(study_from_table(STUDY | (keys or {})), **options))
    with played(study, folder, Execution(), Progress(quiet=True)) as results:
        return results


def test_a_sweep_of_an_argument_plays_the_runs_of_plain_studies_and_opens_the_report(tmp_path):
    plain = played_only(tmp_path, env={"courses": 100}).summary
    before = stored_files(tmp_path)
    run(STUDY, tmp_path, sweep=sweep_option(["courses=1e2, 1e4"]), quiet=True)
    summary = pl.read_csv(tmp_path / "summary.csv")
    assert summary["swept_courses"].to_list() == summary["courses"].to_list() == [100] * 4 + [10_000] * 4
    assert summary["regret"][:4].to_list() == plain["regret"].to_list()
    assert before.items() < stored_files(tmp_path).items() and (tmp_path / "sweep.png").exists()
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index("<h2>Sweep of courses") == page.index("<h2>")


def test_a_sweep_of_a_setting_leaves_the_other_agents_alone(tmp_path):
    played_only(tmp_path, {"sweep": {"RHT": {"k2": [0.001, 1]}}}, seeds=1)
    summary = load_results(tmp_path).summary
    assert summary["RHT.k2"].to_list() == [0.001, 1, None]
    assert summary["settings"].str.json_path_match("$.k2").cast(float).to_list() == [0.001, 1, None]


def test_an_agent_that_stops_early_is_not_shown_as_the_winner(tmp_path):
    agents = ["rht", {"name": "random", "horizon": 100}]
    results = played_only(tmp_path, {"agents": agents}, seeds=1, sweep={"horizon": [100, 900]})
    section = sweep_section(results, results.study.sweep)
    assert [row[2] == "–" for row in section.tables[0].rows] == [False, True]
    assert "Random is left out" in section.text


def test_a_sweep_survives_its_file_and_finds_data_beside_it(tmp_path):
    study = study_from_table(STUDY | {"sweep": {"catalog": ["a.csv", "b.csv"]}}, tmp_path)
    (tmp_path / "runs").mkdir()
    write_study(swept(study), tmp_path / "runs" / "study.toml")
    again = swept(load_study(tmp_path / "runs" / "study.toml"))
    assert [each.env["catalog"] for each in again.scenarios] == [f"{tmp_path}/runs/../{n}.csv" for n in "ab"]


def test_more_course_features_vary_in_a_sweep_of_them():
    study = swept(changed(load_study("demo"), sweep={"course_dim": [3, 8, 12]}))
    catalogs = [make(**scenario.env).unwrapped.catalog for scenario in study.scenarios]
    assert [(np.ptp(each.features(np.arange(each.size)), axis=0) > 0).sum() for each in catalogs] == [
        3,
        8,
        12,
    ]


@pytest.mark.parametrize("name", ["ppo", "mine:Agent"])
def test_variants_differ_in_colour_from_each_other_and_from_other_agents(name):
    study = swept(
        study_from_table({"agents": [name, "rht", "random"], "sweep": {f"{name}.rate": [1, 2, 3, 4]}})
    )
    colors = [np.array(to_rgb(style.color)) for style in styles_of(study).values()]
    assert len(colors) == 6
    assert min(np.linalg.norm(one - other) for one, other in itertools.combinations(colors, 2)) > 0.3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["courses"], "NAME=V1,V2"),
        (["courses=1,000,10,000"], "no comma within a number"),
        (["courses=100,1e2"], "values that differ"),
        (["courses=100"], "two or more"),
        (["rht.k2=0.1,nan"], "finite"),
        (["k2=1,2"], "as in rht.k2"),
        (["hct.c=1,2"], "agent of this study"),
        (["rht.k3=1,2"], "unknown RHT setting 'k3'"),
        (["courses=10,-1"], "courses=-1.*whole number"),
        (["course_dim=3,50,100"], "course_dim=50 and course_dim=100 would vary the same"),
        (["courses=1,2", "delay=1,2"], "one sweep"),
    ],
)
def test_a_mistake_is_named_before_any_work(options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        run(STUDY, tmp_path, sweep=sweep_option(options), quiet=True)
    assert not list(tmp_path.iterdir())
