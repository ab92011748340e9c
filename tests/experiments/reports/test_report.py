import csv
import json
import re
import shutil
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from mooc_agents.registry import BUILT_IN
from mooc_experiments import load_results, run
from mooc_experiments.reports import analyses
from mooc_experiments.reports.figures.curves import Curve, curve_figure, draw_curves
from mooc_experiments.reports.figures.styles import BUILT_IN_STYLES, styles_of
from mooc_experiments.reports.intervals import mean_and_margin, with_margin
from mooc_experiments.reports.parts import ReportTable, Section
from mooc_experiments.reports.recommended_courses import recommended_courses
from mooc_experiments.reports.summary import score_table
from mooc_experiments.reports.writing import write_report
from mooc_experiments.studies.reading import load_study, study_from_table
from runner_kit import MADE_UP_COURSES, command, stored_files

pytestmark = pytest.mark.usefixtures("in_process")

STORED = Path(__file__).with_name("stored_version_1")
AWKWARD = "=$x_{1$ <i>"


class ByThirdFeature:
    """Offers the first course to students low in their third feature, and the second to the others."""

    def __init__(self, env, *, seed=None):
        self.catalog = env.unwrapped.catalog

    def act(self, student):
        return self.catalog.action(int(student[2] > 0.5))

    def update(self, student, action, reward):
        pass


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "courses.csv").write_text(MADE_UP_COURSES, "utf-8")
    real = {"catalog": folder / "courses.csv", "features": ["level", "hours"], "title": "title"}
    study = {
        "title": "<script>study</script>",
        "horizon": 300,
        "seeds": 3,
        "first_seed": 1_000_000,
        "agents": ["random", {"name": "rht", "label": AWKWARD}],
        "scenarios": [{"name": "a/b"}, {"name": "A b", "env": real, "agents": [ByThirdFeature]}],
    }
    return run(study, folder / "out", jobs=1, quiet=True)


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(STORED / "results", tmp_path / "results")


def test_the_interval_is_students():
    values = np.random.default_rng(0).normal(size=(5, 3))
    mean, margin = mean_and_margin(values)
    np.testing.assert_allclose(
        [mean - margin, mean + margin], stats.ttest_1samp(values, 0).confidence_interval()
    )
    assert [with_margin(each, ".1f") for each in ([1, 3], [2], [np.nan])] == ["2.0 ± 12.7", "2.0", "–"]


def test_a_figure_does_not_read_users_text_as_a_formula(stored):
    # Mathtext cannot parse these, so a figure that tried would fail.
    manifest = stored / "runs/manifest.json"
    content = json.loads(manifest.read_text())
    names = ["$x_1_2$", r"$\nosuch$"]
    content["study"] |= {
        "agents": [{"name": "rht", "label": names[0]}],
        "scenarios": [{"name": n} for n in names],
    }
    content["environments"] = dict.fromkeys(names, next(iter(content["environments"].values())))
    content["runs"] = [content["runs"][0] | {"agent": names[0], "scenario": name} for name in names]
    manifest.write_text(json.dumps(content))
    results = load_results(stored)
    assert results.summary["agent"].to_list() == [names[0]] * 2
    assert curve_figure(results, stored, "text", labels=[names[0], "absent"]).problem == ""


def test_a_figure_shows_the_mean_and_its_band(results):
    axes = Figure().add_subplot()
    rounds, values = results.curve("average_regret", "random")
    style = BUILT_IN_STYLES["random"].line()
    curves = {"random": Curve(rounds, values, style), "unmeasured": Curve(rounds, values * np.nan, style)}
    line = draw_curves(axes, curves, is_average=True)["random"]
    finals = results.summary.filter(agent="random")["average_regret"].to_numpy()
    assert len(axes.lines) == 1 and line.get_xydata()[-1] == pytest.approx([300, finals.mean()])
    edge = [y for x, y in axes.collections[0].get_paths()[0].vertices if x == 300]
    assert (min(edge), max(edge)) == pytest.approx(stats.ttest_1samp(finals, 0).confidence_interval())


def test_agents_are_compared_seed_by_seed(results):
    table = score_table(results, results.scenario())
    random, rht = (results.summary.filter(agent=label)["regret"].to_numpy() for label in ("random", AWKWARD))
    interval = stats.ttest_rel(random, rht).confidence_interval()
    expected = f"{(random - rht).mean():.2f} ± {(interval.high - interval.low) / 2:.2f}"
    assert [row[table.columns.index("Above the lowest")] for row in table.rows] == [expected, "–"]


def test_each_scenario_has_figures_of_its_own(results):
    stems = {path.stem for path in results.folder.glob("regret*.png")}
    assert stems == {"regret", "regret-a-b_1", "regret-a-b_2"}


def test_the_page_stands_alone_and_keeps_text_as_text(results):
    page = (results.folder / "report.html").read_text("utf-8")
    assert "<script" not in page and "<i>" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt; (100%)" in page
    assert "rewards are simulated" in page and "kept for tuning" in page
    links = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert len(links) > 4 and all(link.startswith(("data:", "#")) for link in links)


def test_formulas_stay_text_in_the_csv_files(results):
    for name, column, text in [("summary", "agent", AWKWARD), ("offers", "title", "=1+1")]:
        with (results.folder / f"{name}.csv").open(encoding="utf-8") as file:
            assert f"'{text}" in {row[column] for row in csv.DictReader(file)}


def test_the_recommended_courses_table_finds_the_feature_that_decides(results):
    frame = recommended_courses(results, results.scenario("A b"))
    assert frame["students"].sum() == 300 and set(frame["share"]) == {1.0}
    third = results.environments["A b"]["student_features"][2]
    assert {(kind.split(",")[0], title) for kind, title in frame.select("kind", "title").rows()} == {
        (f"{third} ≤ 0.5", "<script>alert(1)</script>"),
        (f"{third} > 0.5", "=1+1"),
    }
    assert recommended_courses(results, results.scenario("a/b")).is_empty()


def test_every_line_can_be_told_apart_in_colour_and_in_grey():
    assert BUILT_IN.keys() <= BUILT_IN_STYLES.keys()
    depths = [{"name": "dsrht", "label": f"z = {z}"} for z in range(4)]
    styles = styles_of(
        study_from_table({"agents": [*depths, *BUILT_IN_STYLES.keys() - {"dsrht"}, "a:A", "b:B"]})
    )
    assert len({style.color for style in styles.values()}) == len(styles)
    assert len({(style.dashes, style.marker) for style in styles.values()}) == len(styles)
    assert (styles["rht"].title, styles["rht"].color) == ("RHT", BUILT_IN_STYLES["rht"].color)


def test_results_of_format_version_1_still_open(stored):
    results = load_results(stored)
    with (STORED / "summary.csv").open() as file:
        expected = [(row["agent"], int(row["seed"]), float(row["regret"])) for row in csv.DictReader(file)]
    assert results.summary.select("agent", "seed", "regret").rows() == expected and len(expected) == 3
    assert results.failures.select("status", "error").rows() == [
        ("failed", "ZeroDivisionError: division by zero")
    ]
    assert "Algebra" in recommended_courses(results, results.scenario())["title"]


def test_a_study_file_of_format_version_1_still_opens():
    study = load_study(STORED / "study.toml")
    (scenario,) = study.scenarios
    assert (study.first_seed, scenario.horizon, scenario.delay, scenario.cell_slices) == (3, 12, 1, 2)
    assert scenario.env["catalog"] == str(STORED / "courses.csv")
    assert (scenario.agents[0].theory, scenario.agents[0].settings) == (True, {"k1": 0.5, "n_slices": 1})
    assert (scenario.agents[1].horizon, scenario.agents[1].seeds) == (10, 1)


def test_results_of_a_later_format_ask_for_an_upgrade(stored):
    manifest = stored / "runs/manifest.json"
    manifest.write_text(manifest.read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(ValueError, match="upgrade"):
        load_results(stored)


def test_a_failed_plot_costs_only_that_plot_and_report_redraws_it(stored, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")  # Which lacks the closing table's ±.
    before = stored_files(stored)
    (stored / "regret.png").mkdir()
    (problem,) = write_report(load_results(stored)).problems
    assert "figure regret could not be made" in problem and "mooc-bandit report" in problem
    assert all((stored / name).is_file() for name in ("average_regret.png", "summary.csv", "report.html"))
    (stored / "regret.png").rmdir()
    done = command("report", stored, cwd=stored)
    assert (stored / "regret.png").is_file() and stored_files(stored) == before
    assert done.returncode == 1 and done.stderr.count("error:") == 1 and "1 of 4 runs failed" in done.stderr


@pytest.fixture
def with_analysis(stored, tmp_path, monkeypatch):
    """The stored results, with an analysis that the test fills in."""
    (tmp_path / "trial.py").touch()
    monkeypatch.setattr(analyses, "__path__", [str(tmp_path)])
    module = types.ModuleType("trial")
    monkeypatch.setitem(sys.modules, "mooc_experiments.reports.analyses.trial", module)
    manifest = stored / "runs/manifest.json"
    manifest.write_text(manifest.read_text().replace('"study": {', '"study": {"analysis": "trial",'))
    return load_results(stored), module


def test_an_analysis_adds_sections_and_may_replace_the_figures(with_analysis):
    results, module = with_analysis
    module.REPLACES_FIGURES = True
    module.sections = lambda results, out: [
        Section(
            "Cells",
            "Text",
            [ReportTable(["z"], [["a cell"]])],
            [curve_figure(results, out, "cell", "cell_regret")],
        )
    ]
    assert write_report(results).problems == []
    page = (results.folder / "report.html").read_text("utf-8")
    assert "<h2>Cells</h2>" in page and "a cell" in page and page.count("<img") == 1
    assert {path.stem for path in results.folder.glob("*.png")} == {"cell", "regret", "average_regret"}


def test_an_analysis_that_raises_leaves_the_usual_report(with_analysis):
    results, module = with_analysis
    module.REPLACES_FIGURES = True
    module.sections = lambda results, out: {}["rht"]
    (problem,) = write_report(results).problems
    assert "analysis 'trial' could not be made (KeyError" in problem
    assert (results.folder / "report.html").read_text("utf-8").count("<img") == 2
    with pytest.raises(ValueError, match="did you mean 'trial'"):
        run({"analysis": "trail", "agents": ["rht"]}, results.folder)
