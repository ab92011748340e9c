"""The standings' statistics against hand calculations, and how often their intervals hold the truth."""

import math

import numpy as np
import polars as pl
import pytest
from scipy import stats

from mooc_experiments.reports.standings.csv_files import write_files
from mooc_experiments.reports.standings.publication import headline
from mooc_experiments.reports.standings.ranking import Margin, Standings
from mooc_experiments.reports.standings.scores import Row
from mooc_experiments.reports.standings.statistics import (
    differences,
    improvement,
    interquartile_mean,
    mean_of_means,
    over_seeds,
    over_worlds,
)
from mooc_experiments.reports.standings.tables import margin_table, standings_table
from mooc_experiments.studies.reading import study_from_table

few_seeds = pytest.mark.parametrize("seeds", [2, 3, 5, 10])
shared_luck = pytest.mark.parametrize("shared", [0, 0.5, 1])


def by_seed(table):
    return [dict(enumerate(row)) for row in np.asarray(table, float).tolist()]


def luck(generator, worlds, seeds, shared):
    """Standard normal in each run. All worlds of a seed have the part ``shared`` of it in common."""
    common, own = generator.normal(size=seeds), generator.normal(size=(worlds, seeds))
    return shared**0.5 * common + (1 - shared) ** 0.5 * own


def coverage(estimate, truth):
    generator = np.random.default_rng(0)
    return np.mean([low <= truth <= high for _, low, high in (estimate(generator) for _ in range(400))])


def test_the_interquartile_mean_pools_scenarios_and_drops_both_quarters():
    assert interquartile_mean(by_seed([[-90, 1, 2, 3], [4, 9, 10, 500]])) == (2 + 3 + 4 + 9) / 4


def test_differences_between_scenarios_widen_only_the_interval_over_worlds():
    scores = by_seed([[0.0] * 4, [1.0] * 4, [0.5] * 4])
    assert over_seeds(interquartile_mean, scores) == (0.5, 0.5, 0.5)
    assert over_worlds(scores)[1:] == pytest.approx(stats.ttest_1samp([0, 1, 0.5], 0).confidence_interval())


def test_one_seed_gives_no_interval():
    scores = by_seed([[0.2], [0.4]])
    for _, low, high in (
        over_seeds(interquartile_mean, scores),
        over_worlds(scores),
        improvement(scores, scores),
    ):
        assert math.isnan(low) and math.isnan(high)


def test_improvement_pairs_by_seed_halves_ties_and_weighs_scenarios_alike():
    ours = [{0: 0.2, 1: 0.6, 2: 0.5, 3: 0.1, 9: 1.0}, {0: 0.9, 1: 0.8}, {0: 1.0}]
    theirs = [{3: 0.4, 2: 0.5, 1: 0.5, 0: 0.1}, {0: 0.8, 1: 0.7}, {}]
    found = improvement(ours, theirs)
    assert found.value == (2.5 / 4 + 1) / 2
    assert improvement(theirs, ours) == pytest.approx((1 - found.value, 1 - found.high, 1 - found.low))
    assert improvement([{0: 1.0}], [{1: 0.0}]) is None


@pytest.mark.parametrize(("wins", "seeds"), [(2, 2), (5, 5), (3, 5), (1, 10)])
def test_the_interval_of_improvement_is_the_binomial_mid_p_one(wins, seeds):
    low = improvement(by_seed([np.arange(seeds) < wins]), by_seed([[0.5] * seeds])).low
    assert stats.binom.sf(wins, seeds, low) + stats.binom.pmf(wins, seeds, low) / 2 == pytest.approx(0.025)


@few_seeds
@shared_luck
def test_intervals_over_seeds_cover_the_truth(seeds, shared):
    levels = np.array([0.1, 0.3, 0.55, 0.6, 0.62, 0.7, 0.8, 0.9, 0.95])[:, None]

    def scores(generator, seeds=seeds):
        """Skewed: luck costs more than it gains."""
        return levels - 0.1 * np.exp(0.4 * luck(generator, len(levels), seeds, shared))

    many = scores(np.random.default_rng(1), 100_000)
    for statistic, truth in (
        (mean_of_means, many.mean()),
        (interquartile_mean, stats.trim_mean(many.ravel(), 0.25)),
    ):
        assert coverage(lambda g, s=statistic: over_seeds(s, by_seed(scores(g))), truth) >= 0.9


@few_seeds
@shared_luck
@pytest.mark.parametrize("chance", [0.5, 0.9])
def test_the_interval_of_improvement_covers_the_truth(seeds, shared, chance):
    def estimate(generator):
        leads = stats.norm.ppf(chance) + luck(generator, 4, seeds, shared)
        return improvement(by_seed(leads), by_seed(0 * leads))

    assert coverage(estimate, chance) >= 0.9


@pytest.mark.parametrize(("worlds", "seeds"), [(3, 5), (21, 2), (21, 5)])
@shared_luck
@pytest.mark.parametrize("spread", [0.0, 1.0])
def test_the_interval_over_worlds_covers_the_mean_of_all_worlds(worlds, seeds, shared, spread):
    def estimate(generator):
        levels = spread * generator.beta(2, 1, (worlds, 1))
        return over_worlds(by_seed(levels + 0.05 * luck(generator, worlds, seeds, shared)))

    assert coverage(estimate, spread * 2 / 3) >= 0.9


def test_pairing_tells_apart_agents_whose_own_intervals_overlap():
    generator = np.random.default_rng(0)
    levels = generator.random((21, 1))
    ours, theirs = (by_seed(levels + lead + 0.03 * luck(generator, 21, 5, 0)) for lead in (0.04, 0))
    assert over_worlds(ours).low < over_worlds(theirs).value
    assert over_worlds(differences(ours, theirs)).low > 0


def test_standings_name_ties_and_each_agents_worst_world(tmp_path):
    scores = {"rht": [0.9, 0.5, 0.7], "hct": [0.6, 0.7, 0.7], "acr": [0.4, 0.0, 0.2]}
    study = study_from_table(
        {"horizon": 100, "agents": list(scores), "scenarios": [{"name": n} for n in "abc"]}
    )
    rows = [
        Row(scenario, agent, seed, 100, 100 - 100 * score, 100.0, 90.0, 0.001)
        for agent, means in scores.items()
        for scenario, score in zip("abc", means, strict=True)
        for seed in range(2)
    ]
    standings = Standings(study, rows, by_mean=True)
    assert [row[4:6] for row in standings_table(standings).rows] == [
        ["2", "0.20"],
        ["1, 3", "0.30"],
        ["2", "0.70"],
    ]
    assert (
        headline(standings)
        == "RHT is number 1 of 3, with a mean score of 0.700. It cannot be told apart from HCT."
    )
    write_files(standings, tmp_path)
    assert pl.read_csv(tmp_path / "standings.csv")["worst_world"].to_list() == ["b", "a", "b"]
    apart = pl.read_csv(tmp_path / "pairs.csv").filter("told_apart")
    assert apart["agent", "against"].rows() == [("rht", "acr"), ("acr", "rht")]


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
