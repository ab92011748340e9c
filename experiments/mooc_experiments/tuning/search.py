"""The search for one agent's settings, with Optuna's TPE sampler.

A trial first plays a third of the worlds, at their full length. It goes on to the others only if it is among
the best third of the trials so far. Shorter runs would save as much time, but they favour greedy settings.

The best of many noisy trials is partly lucky. So a winner then meets the settings that it would replace on
fresh seeds, and is kept only if it leads there by more than the standard error of the lead.
"""

import math
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, geometric_mean, stdev
from typing import Any, NamedTuple

import optuna

from mooc_bandit_env.checks import whole
from mooc_experiments.running import RunSpec
from mooc_experiments.studies import FIRST_TUNING_SEED
from mooc_experiments.tuning.journal import Played
from mooc_experiments.tuning.spaces import Space

_DIGITS = 3
_REDUCTION = 3

Steps = Generator[list[RunSpec], list[Played], None]
"""Yields runs to play, and is sent their results."""
RandomRegrets = Mapping[tuple[str, int, int], float]
"""Random's regret by scenario, seed and rounds."""


@dataclass(frozen=True)
class Budget:
    """What every search gets: ``trials`` settings on ``worlds`` seeds, then ``fresh`` seeds to confirm on."""

    trials: int
    worlds: int
    fresh: int

    def __post_init__(self) -> None:
        whole("trials", self.trials, 1, 100_000)
        whole("worlds", self.worlds, 1, 1000)
        whole("confirm", self.fresh, 2, 2000)


class Verdict(NamedTuple):
    """The measure of the start and of the winner on the fresh seeds."""

    start: float
    winner: float
    is_confirmed: bool


class Search:
    """Looks in ``space`` for the settings with the least regret in the runs ``specs``, from ``start`` on.

    If it ``uses_scores``, it minimises the scenarios' mean of regret divided by Random's, which is 1 - the
    score. Otherwise it minimises their geometric mean of regret a round.
    """

    def __init__(
        self, specs: Sequence[RunSpec], space: Space, start: dict[str, Any], budget: Budget, uses_scores: bool
    ) -> None:
        self.specs = [spec for spec in specs if spec.seed < FIRST_TUNING_SEED + budget.worlds]
        self.fresh = [spec for spec in specs if spec.seed >= FIRST_TUNING_SEED + budget.worlds]
        self._space, self.uses_scores = space, uses_scores
        self.label = specs[0].label
        self.scenarios = list(dict.fromkeys(spec.scenario for spec in specs))
        self.random_regrets: RandomRegrets = {}
        """To be set before the first trial, if it ``uses_scores``."""
        self.trials = 0
        self.finished: list[tuple[float, dict[str, Any]]] = []
        """The measure and the changed settings of each trial that was not pruned. The first changes none."""
        self.played: list[Played] = []
        self.verdict: Verdict | None = None
        self._study = optuna.create_study(
            sampler=optuna.samplers.TPESampler(seed=0, n_startup_trials=max(2, budget.trials // 3)),
            pruner=optuna.pruners.SuccessiveHalvingPruner(min_resource=1, reduction_factor=_REDUCTION),
        )
        self._study.enqueue_trial(start)

    def trial(self) -> Steps:
        """Try one more setting."""
        trial = self._study.ask(dict(self._space))
        # Rounded first, so that the file holds exactly the settings that were played.
        settings = {
            name: float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value
            for name, value in trial.params.items()
            if self.trials
        }
        self.trials += 1
        specs = _with_settings(self.specs, settings)
        first, rest = specs[::_REDUCTION], [spec for place, spec in enumerate(specs) if place % _REDUCTION]
        played = yield first
        trial.report(self._measure(first, played), step=1)
        if rest and trial.should_prune():
            self._study.tell(trial, state=optuna.trial.TrialState.PRUNED)
            return
        value = self._measure(first + rest, played + (yield rest))
        self._study.tell(trial, value)
        self.finished.append((value, settings))

    def confirm(self) -> Steps:
        """Play the start and the winner on the fresh seeds, unless the start has won, and set the verdict."""
        if not self.best[1]:
            return
        start = self._by_seed((yield self.fresh))
        winner = self._by_seed((yield _with_settings(self.fresh, self.best[1])))
        leads = [before - after for before, after in zip(start, winner, strict=True)]
        if all(map(math.isfinite, leads)):
            is_confirmed = fmean(leads) > stdev(leads) / math.sqrt(len(leads))
        else:
            is_confirmed = max(winner) < math.inf
        self.verdict = Verdict(fmean(start), fmean(winner), is_confirmed)

    def _by_seed(self, played: Sequence[Played]) -> list[float]:
        """``fresh`` holds all seeds of one scenario, then those of the next."""
        seeds = len(self.fresh) // len(self.scenarios)
        return [self._measure(self.fresh[seed::seeds], played[seed::seeds]) for seed in range(seeds)]

    def _measure(self, specs: Sequence[RunSpec], played: Sequence[Played]) -> float:
        regrets: dict[str, list[float]] = {}
        for spec, run in zip(specs, played, strict=True):
            scale = self.random_regrets.get((spec.scenario, spec.seed, spec.rounds)) or spec.rounds
            regrets.setdefault(spec.scenario, []).append(run.regret / scale)
        means = [fmean(each) for each in regrets.values()]
        return fmean(means) if self.uses_scores else geometric_mean(max(mean, 1e-12) for mean in means)

    @property
    def best(self) -> tuple[float, dict[str, Any]]:
        return min(self.finished, key=lambda pair: pair[0])

    @property
    def kept(self) -> dict[str, Any]:
        """The settings to change. Before the verdict, those of the best trial so far."""
        return self.best[1] if self.verdict is None or self.verdict.is_confirmed else {}


def _with_settings(specs: Sequence[RunSpec], settings: Mapping[str, Any]) -> list[RunSpec]:
    return [replace(spec, settings={**spec.settings, **settings}) for spec in specs]
