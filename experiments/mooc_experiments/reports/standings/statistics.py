"""Statistics over scenarios and seeds, after Agarwal et al. (2021). A stratum is one scenario's runs."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import trim_mean

from mooc_bandit_env.compiled import Floats
from mooc_experiments.reports.intervals import mean_and_margin

RESAMPLES = 5000

Statistic = Callable[[Sequence[Floats]], Floats]
"""Takes strata with runs along their last axis."""


class Estimate(NamedTuple):
    """A value and its 95% interval, which is NaN where a stratum has a single run."""

    value: float
    low: float
    high: float


def interquartile_mean(strata: Sequence[Floats]) -> Floats:
    """The mean of all runs but the lowest and the highest quarter."""
    return np.asarray(trim_mean(np.concatenate(strata, axis=-1), 0.25, axis=-1))


def mean_of_means(strata: Sequence[Floats]) -> Floats:
    return np.asarray(np.mean([stratum.mean(axis=-1) for stratum in strata], axis=0))


def mean_over_seeds(scores: Sequence[Mapping[int, float]]) -> Estimate:
    """The mean of the scenarios' means, with Student's interval over the seeds that all of them have.

    With a handful of seeds, a bootstrap interval would be too narrow.
    """
    value = float(mean_of_means([np.array(list(by_seed.values())) for by_seed in scores]))
    shared = [seed for seed in scores[0] if all(seed in by_seed for by_seed in scores)]
    by_seed = [np.mean([each[seed] for each in scores]) for seed in shared]
    margin = float(mean_and_margin(by_seed)[1]) if shared else np.nan
    return Estimate(value, value - margin, value + margin)


def bootstrap(statistic: Statistic, strata: Sequence[Floats], *, together: bool = False) -> Estimate:
    """The percentile interval from resampling each stratum's runs, with a fixed seed.

    ``together`` takes the same positions from all strata, which must then be equally long.
    """
    value = float(statistic(strata))
    if min(map(len, strata)) < 2:
        return Estimate(value, np.nan, np.nan)
    generator = np.random.default_rng(0)
    picks = [generator.integers(len(stratum), size=(RESAMPLES, len(stratum))) for stratum in strata]
    resampled = [stratum[picks[0] if together else own] for stratum, own in zip(strata, picks, strict=True)]
    return Estimate(value, *np.quantile(statistic(resampled), [0.025, 0.975]).tolist())


def improvement(
    ours: Sequence[Mapping[int, float]], theirs: Sequence[Mapping[int, float]]
) -> Estimate | None:
    """The chance of the higher score on the same seed of a random scenario, with a tie as half.

    Each argument has the scores by seed for each scenario. None if no seed of any scenario is shared.
    """
    wins = [
        np.array([0.5 + 0.5 * np.sign(mine[seed] - other[seed]) for seed in sorted(mine) if seed in other])
        for mine, other in zip(ours, theirs, strict=True)
    ]
    strata = [stratum for stratum in wins if len(stratum)]
    return bootstrap(mean_of_means, strata) if strata else None
