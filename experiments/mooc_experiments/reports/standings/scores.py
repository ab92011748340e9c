"""A run's score: 0 for the regret of Random, on the same seed and at the same round, and 1 for none."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mooc_experiments.reports.standings.reference import REFERENCE, REFERENCES, reference_regrets
from mooc_experiments.running import Results, RunResult, RunSpec, plan, play_run
from mooc_experiments.studies import Entry, Scenario, Study


@dataclass(frozen=True)
class Row:
    """One run's totals at its last round. ``best_reward`` is the oracle's, and so marks the world."""

    scenario: str
    agent: str
    seed: int
    rounds: int
    regret: float
    random_regret: float
    best_reward: float
    seconds: float
    stored: bool = False
    curve: tuple[float, ...] = ()
    """The regret after each of ``curve_rounds(rounds)``. Empty for the reference and in older files."""

    @property
    def score(self) -> float:
        return 1.0 - self.regret / self.random_regret

    @property
    def mean_reward(self) -> float:
        return (self.best_reward - self.regret) / self.rounds


@functools.cache
def curve_rounds(rounds: int) -> tuple[int, ...]:
    """Ten rounds a decade from the tenth, and the last. Every run records these."""
    steps = (round(10 ** (step / 10)) for step in range(10, 100))
    return (*(each for each in steps if each < rounds), rounds)


def same_world(best_reward: float, other: float) -> bool:
    """Whether two runs of equal length met the same students, courses and reward function."""
    return math.isclose(best_reward, other, rel_tol=1e-9)


def score_runs(results: Results, earlier: Sequence[Row] = ()) -> tuple[list[Row], list[str], list[str]]:
    """A row for each finished run that can be scored, notes on those that never can, and what went wrong.

    Random is played where neither the study nor the ``earlier`` rows have its regret.
    """
    rows: list[Row] = []
    notes: dict[str, None] = {}
    problems: dict[str, None] = {}
    for scenario in results.study.scenarios:
        floor = _RandomBaseline(results, scenario, earlier)
        for label in results.labels(scenario.name):
            for seed, run in results.runs(label, scenario.name).items():
                try:
                    chance = floor.regret(seed, run)
                except (ValueError, OSError) as error:
                    problems[f"runs in {scenario.name} have no score: {error}"] = None
                    continue
                if chance <= 0:
                    notes[f"Runs in {scenario.name} have no score, since Random has no regret there."] = None
                    continue
                regret, best, seconds = map(run.final, ("regret", "best_reward", "seconds"))
                points = np.interp(curve_rounds(run.horizon), run.rounds, run.curves["regret"])
                row = Row(scenario.name, label, seed, run.horizon, regret, chance, best, seconds)
                rows.append(replace(row, curve=tuple(points.astype(np.float32).tolist())))
    return rows, list(notes), list(problems)


def reference_rows(
    study: Study, own: Sequence[Row], stored: Sequence[Row], earlier: Sequence[Row]
) -> tuple[list[Row], list[str]]:
    """The references on each seed that was played to its end, and what went wrong.

    Those among ``stored`` are left out, and those among the ``earlier`` rows are not sought again.
    """
    joined = {(row.scenario, row.seed) for row in stored if row.agent == REFERENCE}
    known: dict[tuple[str, int], dict[str, float]] = defaultdict(dict)
    for row in earlier:
        if row.agent in REFERENCES:
            known[row.scenario, row.seed][row.agent] = row.regret
    rows, problems = [], []
    for scenario in study.scenarios:
        whole = {
            row.seed: row for row in own if (row.scenario, row.rounds) == (scenario.name, scenario.horizon)
        }
        try:
            for seed, row in whole.items():
                if (scenario.name, seed) not in joined:
                    regrets = known[scenario.name, seed] or reference_regrets(
                        _random_run(scenario, seed, row.rounds)
                    )
                    for name, regret in regrets.items():
                        rows.append(replace(row, agent=name, regret=regret, seconds=0.0, curve=()))
        except (ValueError, OSError) as error:
            problems.append(f"the best single course of {scenario.name} could not be found: {error}")
    return rows, problems


def _random_run(scenario: Scenario, seed: int, rounds: int) -> RunSpec:
    # A cap on the agent, not a shorter episode, in which the catalogue would grow faster.
    alone = replace(scenario, seeds=1, agents=(Entry("random", "random", horizon=rounds),))
    return plan(Study((alone,), first_seed=seed))[0]


class _RandomBaseline:
    """Random's runs in a scenario. One that the study lacks is played here, which costs little."""

    def __init__(self, results: Results, scenario: Scenario, earlier: Sequence[Row]) -> None:
        self._results, self._scenario = results, scenario
        self._earlier = {(row.seed, row.rounds): row for row in earlier if row.scenario == scenario.name}
        self._played: dict[tuple[int, int], RunResult] = {}

    def regret(self, seed: int, run: RunResult) -> float:
        chance = next(self._runs_through(seed, run.horizon), None)
        known = self._earlier.get((seed, run.horizon))
        if chance is None and known and same_world(known.best_reward, run.final("best_reward")):
            return known.random_regret
        chance = chance or self._play(seed, run.horizon)
        mark = chance.rounds.tolist().index(run.horizon)
        if not same_world(chance.curves["best_reward"][mark], run.final("best_reward")):
            raise ValueError("Random met another world, as the code or data has changed; run the study again")
        return float(chance.curves["regret"][mark])

    def _runs_through(self, seed: int, rounds: int) -> Iterator[RunResult]:
        for entry in self._scenario.agents:
            run = self._results.runs(entry.label, self._scenario.name).get(seed)
            if entry.agent.casefold() == "random" and run and rounds in run.rounds:
                yield run

    def _play(self, seed: int, rounds: int) -> RunResult:
        if (seed, rounds) not in self._played:
            try:
                self._played[seed, rounds] = play_run(_random_run(self._scenario, seed, rounds))
            except ValueError as error:
                raise ValueError(f"Random could not be played ({error})") from error
        return self._played[seed, rounds]
