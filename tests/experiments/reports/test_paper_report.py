"""The paper and growth studies, shrunk, against sums taken from their own CSV files."""

import numpy as np
import polars as pl
import pytest

import mooc_experiments
from mooc_experiments import run
from mooc_experiments.reports.analyses.paper import _exponents
from mooc_experiments.studies.reading import load_study

pytestmark = pytest.mark.usefixtures("in_process")


def test_the_paper_study_is_at_the_papers_scale():
    for name in ("tuned", "theory"):
        (scenario,) = (each for each in load_study("paper").scenarios if each.name == name)
        assert (scenario.horizon, scenario.seeds) == (6_000_000, 10)
        assert scenario.env == {"courses": 500_000_000, "growth": 1}
        assert [entry.settings.get("z") for entry in scenario.agents] == [None, None, None, 10, 15, 20]
        assert {entry.theory for entry in scenario.agents} == {name == "theory"}


def test_figures_and_tables_of_the_paper(tmp_path):
    options = {"scenarios": "tuned,theory", "horizon": 600, "seeds": 2, "jobs": 1, "quiet": True}
    summary = mooc_experiments.run("paper", tmp_path, **options).summary
    for curve in ("regret", "average_regret", "cell_regret", "average_cell_regret"):
        assert (tmp_path / f"{curve}.png").exists()
        assert (tmp_path / f"{curve}_by_z.pdf").exists()

    runs = summary.filter(scenario="theory", agent="DSRHT z=10")
    row = pl.read_csv(tmp_path / "accuracy_by_z.csv").filter(Agent="DSRHT z=10", Source="theory")
    low, high = sorted(100 * runs["reward"] / 600)
    assert row["600"].item() == f"{(low + high) / 2:.2f} ± {12.7062 * (high - low) / 2:.2f}"
    storage = pl.read_csv(tmp_path / "storage.csv", infer_schema=False).filter(Constants="theory")
    assert storage.filter(Agent="rht")["Nodes"].item() == "600 ± 0"
    assert storage.filter(Agent="DSRHT z=10")["Paper's over RHT's"].item() == "0.517"


def test_exponents_of_known_powers():
    horizons = np.array([10**4, 10**5, 10**6])
    columns = {"seconds": 3e-9 * horizons**2.0, "bytes": 28 * horizons, "regret": 5 * horizons**0.75}
    (row,) = _exponents(pl.DataFrame({"agent": "rht", "horizon": horizons, **columns})).rows
    assert row[2::2] == ["2.00 ± 0.00", "1.00 ± 0.00", "0.75 ± 0.00"]


def test_growth_costs_are_paired_differences(tmp_path):
    options = {"agents": "rht", "horizon": 500, "seeds": 2, "jobs": 1, "quiet": True}
    summary = mooc_experiments.run("growth", tmp_path, **options).summary
    growing, fixed = (summary.filter(scenario=name) for name in ("growing", "no new courses"))
    assert growing["courses"][0] / fixed["courses"][0] == pytest.approx(45_000)
    extra = (growing["average_regret"] - fixed["average_regret"]).mean()
    assert f"{extra:.4f} ±" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_sweep_of_z_compares_each_z_with_0_seed_by_seed(tmp_path):
    options = {
        "scenarios": "greedy",
        "agents": "z=0,z=10",
        "horizon": 400,
        "seeds": 2,
        "jobs": 1,
        "quiet": True,
    }
    summary = mooc_experiments.run("z-sweep", tmp_path, **options).summary
    extra = (summary.filter(agent="z=10")["regret"] - summary.filter(agent="z=0")["regret"]).mean()
    assert f">{extra:,.0f} ±" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "regret_against_z.png").exists()


def test_the_growth_report_scores_an_oracle_that_never_sees_a_new_course(in_process, tmp_path):
    scenarios = ["frontier, growing", "frontier, no new courses"]
    results = run("growth", tmp_path, agents="random", scenarios=scenarios, horizon=200, seeds=1, quiet=True)
    grown, still = (results.runs("random", name)[0] for name in scenarios)
    by_chance = grown.final("best_reward") - grown.final("regret")
    score = (still.final("best_reward") - by_chance) / (grown.final("best_reward") - by_chance)
    assert 0 < score < 0.9
    assert f"never sees a new course scores {score:.3f}" in (tmp_path / "report.html").read_text("utf-8")
