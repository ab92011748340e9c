"""The suite's statistics against hand calculations and SciPy's own bootstrap."""

import itertools
import math

import numpy as np
import polars as pl
import pytest
from scipy import stats

from mooc_experiments.reports.standings.ranking import Margin, Standings
from mooc_experiments.reports.standings.scores import Row
from mooc_experiments.reports.standings.statistics import bootstrap, improvement, interquartile_mean
from mooc_experiments.reports.standings.tables import margin_table, write_files
from mooc_experiments.studies.reading import study_from_table


def test_the_interquartile_mean_pools_scenarios_and_drops_both_quarters():
    assert (
        interquartile_mean([np.array([-90.0, 1, 2, 3]), np.array([4.0, 9, 10, 500])]) == (2 + 3 + 4 + 9) / 4
    )


@pytest.mark.parametrize("together", [False, True])
def test_the_interval_is_that_of_scipys_bootstrap(together):
    generator = np.random.default_rng(3)
    worlds = generator.normal(0, 0.1, 10)
    strata = [level + worlds + generator.normal(0, 0.03, 10) for level in (0.3, 0.6, 0.65, 0.9)]
    expected = stats.bootstrap(
        strata,
        lambda *samples, axis: np.sort(np.concatenate(samples, axis), axis)[..., 10:30].mean(axis),
        paired=together,
        method="percentile",
        rng=1,
    ).confidence_interval
    found = bootstrap(interquartile_mean, strata, together=together)
    assert found[1:] == pytest.approx(expected, abs=0.04 * (expected.high - expected.low))


def test_differences_between_scenarios_do_not_widen_the_interval():
    assert bootstrap(interquartile_mean, [np.zeros(4), np.ones(4)]) == (0.5, 0.5, 0.5)


def test_one_seed_gives_no_interval():
    value, low, high = bootstrap(interquartile_mean, [np.array([0.2]), np.array([0.4])])
    assert value == pytest.approx(0.3)
    assert math.isnan(low) and math.isnan(high)


def test_improvement_pairs_by_seed_halves_ties_and_weighs_scenarios_alike():
    ours = [{0: 0.2, 1: 0.6, 2: 0.5, 3: 0.1, 9: 1.0}, {0: 0.9, 1: 0.8}, {0: 1.0}]
    theirs = [{3: 0.4, 2: 0.5, 1: 0.5, 0: 0.1}, {0: 0.8, 1: 0.7}, {}]
    found = improvement(ours, theirs)
    assert found.value == (2.5 / 4 + 1) / 2
    every_resample = [(np.mean(wins) + 1) / 2 for wins in itertools.product([1, 1, 0.5, 0], repeat=4)]
    assert found[1:] == pytest.approx(np.quantile(every_resample, [0.025, 0.975]))
    assert improvement(theirs, ours).value == 1 - found.value
    assert improvement([{0: 1.0}], [{1: 0.0}]) is None


def test_standings_rank_whole_agents_and_set_advisor_against_each_scenarios_best(tmp_path):
    regrets = {
        "advisor": {"a": [10, 20, 900], "b": [30, 30]},
        "rht": {"a": [40, 60], "b": [50, 70]},
        "hct": {"a": [70, 80], "b": [10, 30]},
        "linucb": {"a": [1, 1]},
    }
    study = study_from_table(
        {"horizon": 100, "agents": list(regrets), "scenarios": [{"name": "a"}, {"name": "b"}]}
    )
    rows = [
        Row(scenario, agent, seed, 100, regret, 100.0, 90.0, 0.001)
        for agent, scenarios in regrets.items()
        for scenario, values in scenarios.items()
        for seed, regret in enumerate(values)
    ]
    standings = Standings(study, rows)
    assert standings.agents == ["advisor", "hct", "rht", "linucb"]
    assert {each.agent: each.iqm.value for each in standings.overall} == pytest.approx(
        {"advisor": (0.7 + 0.7 + 0.8) / 3, "rht": 0.45, "hct": 0.5}
    )
    assert standings.overall[1].microseconds_per_round == pytest.approx(10)
    assert standings.margins() == [Margin("a", 2, 15, "rht", 50), Margin("b", 2, 30, "hct", 20)]
    assert [row[-1] for row in margin_table(standings).rows] == ["0.30", "1.50"]
    write_files(standings, tmp_path)
    assert pl.read_csv(tmp_path / "advisor_ratio.csv")["ratio"].to_list() == [0.3, 1.5]
