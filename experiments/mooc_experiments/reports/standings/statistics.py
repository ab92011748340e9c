"""Estimates from an agent's scores, with 95% intervals.

Runs with the same seed share luck across scenarios: the simulated worlds of one seed are alike, and so are
the agent's random numbers. So every interval here takes a whole seed, not a run, as one observation.
"""

from collections.abc import Callable, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, stdtrit

from mooc_experiments.reports.intervals import mean_and_margin

Scores = Sequence[Mapping[int, float]]
"""For each scenario, the score of each seed."""
_TAIL = 0.025


class Interval(NamedTuple):
    """A value and its 95% interval, which is NaN where a scenario has a single seed."""

    value: float
    low: float
    high: float

    @property
    def excludes_zero(self) -> bool:
        return self.low > 0 or self.high < 0


def interquartile_mean(scores: Scores) -> float:
    """The mean of all runs but the lowest and the highest quarter (Agarwal et al., 2021)."""
    runs = sorted(score for by_seed in scores for score in by_seed.values())
    return fmean(runs[len(runs) // 4 : len(runs) - len(runs) // 4])


def mean_of_means(scores: Scores) -> float:
    """Each scenario counts alike, however many seeds it has."""
    return fmean(fmean(by_seed.values()) for by_seed in scores)


def over_seeds(statistic: Callable[[Scores], float], scores: Scores) -> Interval:
    """The statistic, with an interval for the luck of the seeds. It holds for these scenarios only.

    This is the jackknife, which leaves out one seed at a time. For a mean it is Student's interval over the
    seeds' means. A bootstrap of so few seeds would be far too narrow.
    """
    value, fewest = statistic(scores), min(map(len, scores))
    if fewest < 2:
        return Interval(value, np.nan, np.nan)
    seeds = set().union(*scores)
    without = [
        statistic([{seed: each[seed] for seed in each if seed != left_out} for each in scores])
        for left_out in seeds
    ]
    margin = float(stdtrit(fewest - 1, 1 - _TAIL) * np.sqrt((len(seeds) - 1) * np.var(without)))
    return Interval(value, value - margin, value + margin)


def over_worlds(scores: Scores) -> Interval:
    """The mean, with an interval for the choice of scenarios as well: NaN if there is only one.

    It takes the scenarios as a sample of all that are like them. Student's margin over their means and the
    margin over seeds are added as independent errors, which errs on the wide side.
    """
    value, _, high = over_seeds(mean_of_means, scores)
    margin = float(np.hypot(high - value, mean_and_margin([fmean(each.values()) for each in scores])[1]))
    return Interval(value, value - margin, value + margin)


def differences(ours: Scores, theirs: Scores) -> Scores:
    """Our score less theirs in each run that both have. Scenarios without such a run are left out."""
    paired = [
        {seed: mine[seed] - other[seed] for seed in mine if seed in other}
        for mine, other in zip(ours, theirs, strict=True)
    ]
    return [each for each in paired if each]


def improvement(ours: Scores, theirs: Scores) -> Interval | None:
    """The chance of the higher score on the same seed of a random scenario, with a tie as half.

    The interval is the binomial mid-p interval with one trial for each seed, so it holds even if a seed wins
    or loses all scenarios together. None if the two share no run.
    """
    wins = [
        {seed: 0.5 + 0.5 * float(np.sign(lead)) for seed, lead in each.items()}
        for each in differences(ours, theirs)
    ]
    if not wins:
        return None
    chance, seeds = mean_of_means(wins), min(map(len, wins))
    if seeds < 2:
        return Interval(chance, np.nan, np.nan)
    return Interval(chance, _lowest_chance(chance, seeds), 1 - _lowest_chance(1 - chance, seeds))


def _lowest_chance(share: float, trials: int) -> float:
    """The chance at which more wins than ``share`` of the trials, counting just so many as half, are rare."""
    wins, losses = share * trials, (1 - share) * trials

    def tail(chance: float) -> float:
        more = betainc(wins + 1, losses, chance) if losses else 0.0
        return float(betainc(wins, losses + 1, chance) + more) / 2

    return float(brentq(lambda chance: tail(chance) - _TAIL, 0, 1)) if wins else 0.0
