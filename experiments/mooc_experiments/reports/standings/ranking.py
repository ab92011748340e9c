"""Scored runs, summed up by agent."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from mooc_experiments.reports.figures.styles import BUILT_IN_STYLES, Style, styles_of
from mooc_experiments.reports.standings import statistics
from mooc_experiments.reports.standings.reference import EARLY_ORACLE, REFERENCE
from mooc_experiments.reports.standings.scores import Row, curve_rounds
from mooc_experiments.reports.standings.statistics import Interval, Scores, over_seeds, over_worlds
from mooc_experiments.studies import Study

PAPER_AGENTS = ("rht", "dsrht", "acr", "hct")
CAPPED, STORED = "†", "*"
ALL = "all"
"""The group of all scenarios."""
_MISTAKE_ROUNDS = 10_000


@dataclass(frozen=True)
class Overall:
    """An agent that has scores in every scenario. The interval of ``mean`` is over worlds and seeds."""

    agent: str
    mean: Interval
    iqm: Interval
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
    """Ranked by the interquartile mean of all runs, or ``by_mean`` of the scenarios.

    ``scope`` names the worlds, such as "3 of the benchmark's 21 worlds", unless they are the whole benchmark.
    """

    def __init__(self, study: Study, rows: Sequence[Row], *, by_mean: bool = False, scope: str = "") -> None:
        every, rows = rows, [row for row in rows if row.agent != EARLY_ORACLE]  # It has no place or score.
        self.study, self.rows, self.by_mean, self.scope = study, rows, by_mean, scope
        self.styles = styles_of(study) | {REFERENCE: Style(REFERENCE, "#000000", (4, 2), "|")}
        self._horizons = {scenario.name: scenario.horizon for scenario in study.scenarios}
        self._runs: dict[tuple[str, str], dict[int, Row]] = defaultdict(dict)
        for row in sorted(every, key=lambda row: row.seed):
            self._runs[row.agent, row.scenario][row.seed] = row
        self.scenarios = list(dict.fromkeys(row.scenario for row in rows))
        present = list(dict.fromkeys(row.agent for row in rows))
        whole = [agent for agent in present if all(self._runs[agent, name] for name in self.scenarios)]
        self.overall = sorted(map(self._overall, whole), key=lambda each: -self.headline(each).value)
        self.partial = [agent for agent in present if agent not in whole]
        self.agents = [each.agent for each in self.overall] + self.partial
        """Best first."""
        self.contestants = [agent for agent in self.agents if agent != REFERENCE]
        ranked = [each.agent for each in self.overall if each.agent != REFERENCE]
        self.ranks = {agent: place for place, agent in enumerate(ranked, 1)}
        self.groups = {ALL: self.scenarios}
        for scenario in study.scenarios:
            if scenario.group not in ("", ALL) and scenario.name in self.scenarios:
                self.groups.setdefault(scenario.group, []).append(scenario.name)

    def headline(self, overall: Overall) -> Interval:
        return overall.mean if self.by_mean else overall.iqm

    @functools.cached_property
    def own(self) -> list[str]:
        """The agents that stand out: those not built in, or else a few that were played among stored ones."""
        entries = [entry for scenario in self.study.scenarios for entry in scenario.agents]
        outside = {entry.label for entry in entries if entry.agent.casefold() not in BUILT_IN_STYLES}
        played = [agent for agent in self.contestants if not self.is_stored(agent)]
        are_few = 2 * len(played) < len(self.contestants)
        return [agent for agent in played if agent in outside] or played * are_few

    def mean(self, agent: str, group: str) -> Interval | None:
        """With the interval over seeds alone. None if the agent lacks a scenario of the group."""
        scores = [self.scores(agent, name) for name in self.groups[group]]
        return over_seeds(statistics.mean_of_means, scores) if all(scores) else None

    def scores(self, agent: str, scenario: str) -> dict[int, float]:
        return {seed: row.score for seed, row in self._runs[agent, scenario].items()}

    def mean_score(self, agent: str, scenario: str) -> float | None:
        scores = self.scores(agent, scenario)
        return fmean(scores.values()) if scores else None

    def mean_rewards(self, agent: str, scenario: str) -> list[float]:
        """The reward a round, on each seed. ``agent`` may be ``EARLY_ORACLE``."""
        return [row.mean_reward for row in self._runs[agent, scenario].values()]

    def worst_shortfall(self, agent: str) -> tuple[float, str]:
        """The largest gap from a ranked agent's mean score to the best agent's in a scenario, and where."""
        gaps = []
        for name in self.scenarios:
            means = {
                each: mean for each in self.contestants if (mean := self.mean_score(each, name)) is not None
            }
            gaps.append((max(means.values()) - means[agent], name))
        return max(gaps)

    def curves(self, agent: str, scenario: str) -> tuple[tuple[int, ...], list[tuple[float, ...]]]:
        """Some rounds, and for each seed the regret after them. Both are empty if no curve is stored."""
        rows = [row for row in self._runs[agent, scenario].values() if row.curve]
        return curve_rounds(rows[0].rounds) if rows else (), [row.curve for row in rows]

    @functools.cached_property
    def label_worlds(self) -> dict[str, int]:
        """The scenarios in which regret is a count of mistakes, with the rounds over which they are counted.

        In these, every student has a right course, which pays 1, and a wrong one pays 0.
        """
        others = {
            row.scenario
            for row in self.rows
            if row.best_reward != row.rounds or any(regret % 1 for regret in (row.random_regret, *row.curve))
        }
        return {
            name: min(self._horizons[name], _MISTAKE_ROUNDS) for name in self.scenarios if name not in others
        }

    def mistakes(self, agent: str, scenario: str) -> float | None:
        """The mean over seeds, in one of ``label_worlds``. None if no curve reaches that round."""
        (rounds, curves), last = self.curves(agent, scenario), self.label_worlds[scenario]
        return fmean(curve[rounds.index(last)] for curve in curves) if last in rounds else None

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

    def _all_scores(self, agent: str) -> Scores:
        return [self.scores(agent, name) for name in self.scenarios]

    def _overall(self, agent: str) -> Overall:
        scores, rows = self._all_scores(agent), self._of(agent)
        rounds = sum(row.rounds for row in rows)
        regret, seconds = sum(row.regret for row in rows), sum(row.seconds for row in rows)
        iqm, time = over_seeds(statistics.interquartile_mean, scores), 1e6 * seconds / rounds or None
        mean = over_worlds(scores)
        mean = mean._replace(high=float(np.minimum(mean.high, 1)))  # No agent beats the oracle.
        return Overall(agent, mean, iqm, len(rows), regret / rounds, time)

    def _pairs(self) -> Iterator[tuple[tuple[str, str], Scores, Scores]]:
        scores = {agent: self._all_scores(agent) for agent in self.contestants}
        return (((a, b), scores[a], scores[b]) for a, b in itertools.permutations(scores, 2))

    @functools.cached_property
    def leads(self) -> dict[tuple[str, str], Interval]:
        """For each ordered pair that shares a run, the first's mean lead, with its interval over worlds."""
        paired = {pair: statistics.differences(ours, theirs) for pair, ours, theirs in self._pairs()}
        return {pair: over_worlds(leads) for pair, leads in paired.items() if leads}

    @functools.cached_property
    def improvements(self) -> dict[tuple[str, str], Interval]:
        """For each ordered pair that shares a run, the chance that the first beats the second."""
        return {
            pair: found
            for pair, ours, theirs in self._pairs()
            if (found := statistics.improvement(ours, theirs))
        }

    def ties(self, agent: str) -> list[str]:
        """The ranked agents that this one cannot be told apart from, best first."""
        leads = {other: self.leads.get((agent, other)) for other in self.ranks if other != agent}
        return [other for other, lead in leads.items() if not (lead and lead.excludes_zero)]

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
