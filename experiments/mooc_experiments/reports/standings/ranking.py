"""Scored runs, summed up by agent."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mooc_experiments.reports.figures.styles import Style, styles_of
from mooc_experiments.reports.standings import statistics
from mooc_experiments.reports.standings.scores import REFERENCE, Row
from mooc_experiments.reports.standings.statistics import (
    Estimate,
    bootstrap,
    interquartile_mean,
    mean_over_seeds,
)
from mooc_experiments.studies import Study

PAPER_AGENTS = ("rht", "dsrht", "acr", "hct")
CAPPED, STORED = "†", "*"
ALL = "all"
"""The group of all scenarios."""


@dataclass(frozen=True)
class Overall:
    """An agent that has scores in every scenario. ``by_seed`` is the interval from resampling whole seeds."""

    agent: str
    mean: Estimate
    iqm: Estimate
    by_seed: Estimate
    runs: int
    regret_per_round: float
    microseconds_per_round: float | None
    """None where no time was measured."""


@dataclass(frozen=True)
class Margin:
    """Advisor against the best of the paper's agents, by mean regret over the seeds that all have."""

    scenario: str
    seeds: int
    advisor_regret: float
    best_agent: str
    best_regret: float


class Standings:
    """Ranked by the interquartile mean of all runs, or ``by_mean`` of the scenarios."""

    def __init__(self, study: Study, rows: Sequence[Row], *, by_mean: bool = False) -> None:
        self.study, self.rows, self.by_mean = study, rows, by_mean
        self.styles = styles_of(study) | {REFERENCE: Style(REFERENCE, "#000000", (4, 2), "|")}
        self._horizons = {scenario.name: scenario.horizon for scenario in study.scenarios}
        self._runs: dict[tuple[str, str], dict[int, Row]] = defaultdict(dict)
        for row in sorted(rows, key=lambda row: row.seed):
            self._runs[row.agent, row.scenario][row.seed] = row
        self.scenarios = list(dict.fromkeys(row.scenario for row in rows))
        present = list(dict.fromkeys(row.agent for row in rows))
        whole = [agent for agent in present if all(self._runs[agent, name] for name in self.scenarios)]
        self.overall = sorted(map(self._overall, whole), key=lambda each: -self.headline(each))
        self.partial = [agent for agent in present if agent not in whole]
        self.agents = [each.agent for each in self.overall] + self.partial
        """Best first."""
        self.contestants = [agent for agent in self.agents if agent != REFERENCE]
        self.groups = {ALL: self.scenarios}
        for scenario in study.scenarios:
            if scenario.group not in ("", ALL) and scenario.name in self.scenarios:
                self.groups.setdefault(scenario.group, []).append(scenario.name)

    def headline(self, overall: Overall) -> float:
        return (overall.mean if self.by_mean else overall.iqm).value

    def mean(self, agent: str, group: str) -> Estimate | None:
        """None if the agent lacks a scenario of the group."""
        scores = [self.scores(agent, name) for name in self.groups[group]]
        return mean_over_seeds(scores) if all(scores) else None

    def scores(self, agent: str, scenario: str) -> dict[int, float]:
        return {seed: row.score for seed, row in self._runs[agent, scenario].items()}

    def caps(self, agent: str) -> list[int]:
        """The rounds at which an agent stopped before the horizon."""
        return sorted({row.rounds for row in self._of(agent) if row.rounds < self._horizons[row.scenario]})

    def is_stored(self, agent: str) -> bool:
        return agent != REFERENCE and any(row.stored for row in self._of(agent))

    def title(self, agent: str) -> str:
        marks = CAPPED * bool(self.caps(agent)) + STORED * self.is_stored(agent)
        return f"{self.styles[agent].title} {marks}".rstrip()

    def _of(self, agent: str) -> list[Row]:
        return [row for name in self.scenarios for row in self._runs[agent, name].values()]

    def _overall(self, agent: str) -> Overall:
        scores, rows = [self.scores(agent, name) for name in self.scenarios], self._of(agent)
        strata = [np.array(list(by_seed.values())) for by_seed in scores]
        iqm = bootstrap(interquartile_mean, strata)
        by_seed = Estimate(iqm.value, np.nan, np.nan)
        if all(each.keys() == scores[0].keys() for each in scores):
            by_seed = bootstrap(interquartile_mean, strata, together=True)
        rounds = sum(row.rounds for row in rows)
        regret, seconds = sum(row.regret for row in rows), sum(row.seconds for row in rows)
        mean, time = mean_over_seeds(scores), 1e6 * seconds / rounds or None
        return Overall(agent, mean, iqm, by_seed, len(rows), regret / rounds, time)

    @functools.cached_property
    def improvements(self) -> dict[tuple[str, str], Estimate]:
        """For each ordered pair that shares a run, the chance that the first beats the second."""
        scores = {agent: [self.scores(agent, name) for name in self.scenarios] for agent in self.agents}
        pairs = itertools.permutations(self.contestants, 2)
        return {(a, b): found for a, b in pairs if (found := statistics.improvement(scores[a], scores[b]))}

    def margins(self) -> list[Margin]:
        return [margin for name in self.scenarios if (margin := self._margin(name))]

    def _margin(self, scenario: str) -> Margin | None:
        regrets = {
            agent: {(row.seed, row.rounds): row.regret for row in self._runs[agent, scenario].values()}
            for agent in self.agents
            if agent.casefold() in ("advisor", *PAPER_AGENTS) and self._runs[agent, scenario]
        }
        ours = next((agent for agent in regrets if agent.casefold() == "advisor"), None)
        if ours is None or len(regrets) < 2:
            return None
        shared = [run for run in regrets[ours] if all(run in runs for runs in regrets.values())]
        if not shared:
            return None
        means = {agent: float(np.mean([runs[run] for run in shared])) for agent, runs in regrets.items()}
        advisor = means.pop(ours)
        best = min(means, key=means.__getitem__)
        return Margin(scenario, len(shared), advisor, best, means[best])
