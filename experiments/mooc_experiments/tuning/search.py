"""One search for each agent and scenario, all with the same budget, advanced side by side."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, geometric_mean
from typing import Any

import optuna

from mooc_bandit_env.checks import unknown_name, whole
from mooc_experiments.running import Failure, Outcome, RunSpec, Workers, plan, play_many
from mooc_experiments.studies import FIRST_TUNING_SEED, Study
from mooc_experiments.tuning.spaces import Ranges, Space, space_and_start

_DIGITS = 3


@dataclass(frozen=True)
class Budget:
    """What every search gets: ``trials`` settings, each played on ``worlds`` worlds."""

    trials: int
    worlds: int

    def __post_init__(self) -> None:
        whole("trials", self.trials, 1, 100_000)
        whole("worlds", self.worlds, 1, 1000)


class Search:
    """Minimises average regret over ``specs``; over several scenarios, its geometric mean."""

    def __init__(self, specs: Sequence[RunSpec], space: Space, start: dict[str, Any], budget: Budget) -> None:
        self.specs, self._space = specs, space
        self.label = specs[0].label
        self.scenarios = list(dict.fromkeys(spec.scenario for spec in specs))
        self.tried: list[tuple[float, dict[str, Any]]] = []
        self.last_error = ""
        sampler = optuna.samplers.TPESampler(seed=0, n_startup_trials=max(2, budget.trials // 4))
        self._study = optuna.create_study(sampler=sampler)
        self._study.enqueue_trial(start)

    def propose(self) -> list[RunSpec]:
        self._trial = self._study.ask(dict(self._space))
        # Rounded first, so that the file holds exactly the settings that were played.
        self._settings = {
            name: float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value
            for name, value in self._trial.params.items()
        }
        return [replace(spec, settings={**spec.settings, **self._settings}) for spec in self.specs]

    def learn(self, outcomes: Sequence[Outcome]) -> None:
        regrets: dict[str, list[float]] = {name: [] for name in self.scenarios}
        for spec, outcome in zip(self.specs, outcomes, strict=True):
            if isinstance(outcome, Failure):
                self.last_error = outcome.error
            regret = math.inf if isinstance(outcome, Failure) else outcome.final("regret") / outcome.horizon
            regrets[spec.scenario].append(regret)
        value = geometric_mean(max(fmean(each), 1e-12) for each in regrets.values())
        self._study.tell(self._trial, value)
        self.tried.append((value, self._settings))

    @property
    def best(self) -> tuple[float, dict[str, Any]]:
        return min(self.tried, key=lambda pair: pair[0])


def open_searches(
    study: Study, budget: Budget, wanted: Collection[str], ranges: Mapping[str, Ranges], *, jointly: bool
) -> list[Search]:
    """A search for each agent with something to tune, of the ``wanted`` labels if there are any."""
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    groups: dict[tuple[str, str], list[RunSpec]] = {}
    for spec in plan(_on_tuning_worlds(study, budget.worlds)):
        if not spec.theory:
            groups.setdefault((spec.label, "" if jointly else spec.scenario), []).append(spec)
    labels = [label for label, _ in groups]
    for label in (*wanted, *ranges):
        if label not in labels:
            raise unknown_name("agent of this study:", label, labels)
    searches = []
    for (label, _), specs in groups.items():
        if not wanted or label in wanted:
            space, start = space_and_start(specs[0], ranges.get(label, {}))
            searches += [Search(specs, space, start, budget)] if space else []
    if not searches:
        raise ValueError(
            "no agent declares ranges for its settings; give them as --search AGENT.KEY=LOW:HIGH"
        )
    return searches


def _on_tuning_worlds(study: Study, worlds: int) -> Study:
    scenarios = [
        replace(
            scenario,
            seeds=worlds,
            cell_slices=None,
            env={key: value for key, value in scenario.env.items() if key != "world_seed"},
            agents=tuple(replace(entry, seeds=None, cell_slices=None) for entry in scenario.agents),
        )
        for scenario in study.scenarios
    ]
    if study.first_seed + max(scenario.seeds for scenario in study.scenarios) > FIRST_TUNING_SEED:
        raise ValueError(
            f"the study would be scored on tuning worlds; set first_seed below {FIRST_TUNING_SEED:,}"
        )
    return replace(study, scenarios=tuple(scenarios), first_seed=FIRST_TUNING_SEED)


def run_searches(
    searches: Sequence[Search], budget: Budget, workers: Workers, on_trial: Callable[[], None]
) -> None:
    for _ in range(budget.trials):
        specs = [spec for search in searches for spec in search.propose()]
        outcomes = iter(play_many(specs, workers))
        for search in searches:
            search.learn([next(outcomes) for _ in search.specs])
        on_trial()


def with_best(study: Study, searches: Sequence[Search]) -> Study:
    """The study with each search's best settings so far."""
    best = {
        (scenario, search.label): search.best[1]
        for search in searches
        for scenario in search.scenarios
        if search.best[0] < math.inf
    }
    scenarios = [
        replace(
            scenario,
            agents=tuple(
                replace(entry, settings={**entry.settings, **best.get((scenario.name, entry.label), {})})
                for entry in scenario.agents
            ),
        )
        for scenario in study.scenarios
    ]
    return replace(study, scenarios=tuple(scenarios))
