"""One search for each agent and scenario, all with the same budget, advanced side by side.

The best of many noisy trials is partly lucky. So a winner then meets the settings that it would replace on
fresh worlds, and is kept only if it leads there by more than the standard error of the lead.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, geometric_mean, stdev
from typing import Any, NamedTuple

import optuna

from mooc_bandit_env.checks import counted, unknown_name, whole
from mooc_experiments.running import Failure, Outcome, RunSpec, Workers, plan, play_many
from mooc_experiments.studies import FIRST_TUNING_SEED, Entry, Study
from mooc_experiments.tuning.spaces import Ranges, Space, space_and_start
from mooc_experiments.tuning.worlds import on_tuning_worlds

_DIGITS = 3
_SCORED_BY_RANDOM = ("suite", "benchmark")


@dataclass(frozen=True)
class Budget:
    """What every search gets: ``trials`` settings on ``worlds`` worlds, then ``fresh`` to confirm on."""

    trials: int
    worlds: int
    fresh: int

    def __post_init__(self) -> None:
        whole("trials", self.trials, 1, 100_000)
        whole("worlds", self.worlds, 1, 1000)
        whole("confirm", self.fresh, 2, 2000)


class Verdict(NamedTuple):
    """The measure of the start and of the winner on the fresh worlds."""

    start: float
    winner: float
    is_confirmed: bool


class Search:
    """Minimises average regret; over several scenarios, its geometric mean.

    If ``regret_scale.is_used``, it minimises the mean of regret divided by Random's, which is 1 - the score.
    """

    def __init__(
        self,
        specs: Sequence[RunSpec],
        space: Space,
        start: dict[str, Any],
        budget: Budget,
        regret_scale: "RegretScale",
    ) -> None:
        self.specs = [spec for spec in specs if spec.seed < FIRST_TUNING_SEED + budget.worlds]
        self._fresh = [spec for spec in specs if spec.seed >= FIRST_TUNING_SEED + budget.worlds]
        self._space, self.regret_scale = space, regret_scale
        self.label = specs[0].label
        self.scenarios = list(dict.fromkeys(spec.scenario for spec in specs))
        self.tried: list[tuple[float, dict[str, Any]]] = []
        """Each trial's measure, and the settings that it changed. The first changes none."""
        self.verdict: Verdict | None = None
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
            if self.tried
        }
        return _with_settings(self.specs, self._settings)

    def learn(self, outcomes: Sequence[Outcome]) -> None:
        value = self._measure(list(zip(self.specs, outcomes, strict=True)))
        self._study.tell(self._trial, value)
        self.tried.append((value, self._settings))

    def challenge(self) -> list[RunSpec]:
        """The start's runs on the fresh worlds, then the winner's; none if the start won."""
        return [*self._fresh, *_with_settings(self._fresh, self.best[1])] if self.best[1] else []

    def judge(self, outcomes: Sequence[Outcome]) -> None:
        if not outcomes:
            return
        half = len(self._fresh)
        start, winner = self._by_world(outcomes[:half]), self._by_world(outcomes[half:])
        leads = [before - after for before, after in zip(start, winner, strict=True)]
        if all(map(math.isfinite, leads)):
            is_confirmed = fmean(leads) > stdev(leads) / math.sqrt(len(leads))
        else:
            is_confirmed = max(winner) < math.inf
        self.verdict = Verdict(fmean(start), fmean(winner), is_confirmed)

    def _by_world(self, outcomes: Sequence[Outcome]) -> list[float]:
        runs = list(zip(self._fresh, outcomes, strict=True))
        seeds = sorted({spec.seed for spec in self._fresh})
        return [self._measure([run for run in runs if run[0].seed == seed]) for seed in seeds]

    def _measure(self, runs: Sequence[tuple[RunSpec, Outcome]]) -> float:
        regrets: dict[str, list[float]] = {name: [] for name in self.scenarios}
        for spec, outcome in runs:
            if isinstance(outcome, Failure):
                self.last_error = outcome.error
                return math.inf
            regrets[spec.scenario].append(outcome.final("regret") / self.regret_scale.scale(spec))
        means = [fmean(each) for each in regrets.values()]
        return (
            fmean(means) if self.regret_scale.is_used else geometric_mean(max(mean, 1e-12) for mean in means)
        )

    @property
    def best(self) -> tuple[float, dict[str, Any]]:
        return min(self.tried, key=lambda pair: pair[0])

    @property
    def kept(self) -> dict[str, Any]:
        """The settings to change. Before the verdict, those of the best trial so far."""
        return self.best[1] if self.verdict is None or self.verdict.is_confirmed else {}


class RegretScale:
    """What a run's regret is divided by: Random's on the same run if ``is_used``, or else its rounds."""

    def __init__(self, study: Study, specs: Sequence[RunSpec], *, is_used: bool) -> None:
        self.is_used, self._regrets = is_used, dict.fromkeys(map(_episode, specs), 0.0)
        alone = [replace(each, agents=(Entry("random", "random"),)) for each in study.scenarios]
        whole_runs = plan(replace(study, scenarios=tuple(alone))) if is_used else []
        by_world = {(spec.scenario, spec.seed): spec for spec in whole_runs}
        self._specs = [
            replace(by_world[name, seed], rounds=rounds) for name, seed, rounds in self._regrets if is_used
        ]

    def play(self, workers: Workers) -> None:
        for spec, outcome in zip(self._specs, play_many(self._specs, workers), strict=True):
            if isinstance(outcome, Failure):
                raise ValueError(f"{spec} failed with {outcome.error}")
            self._regrets[_episode(spec)] = outcome.final("regret")

    def scale(self, spec: RunSpec) -> float:
        return self._regrets[_episode(spec)] or spec.rounds


def _episode(spec: RunSpec) -> tuple[str, int, int]:
    return spec.scenario, spec.seed, spec.rounds


def _with_settings(specs: Sequence[RunSpec], settings: Mapping[str, Any]) -> list[RunSpec]:
    return [replace(spec, settings={**spec.settings, **settings}) for spec in specs]


def open_searches(
    study: Study, budget: Budget, wanted: Collection[str], ranges: Mapping[str, Ranges], *, jointly: bool
) -> list[Search]:
    """A search for each agent with something to tune, of the ``wanted`` labels if there are any."""
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    tuning = on_tuning_worlds(study, budget.worlds + budget.fresh)
    every = [spec for spec in plan(tuning) if not spec.theory]
    groups: dict[tuple[str, str], list[RunSpec]] = {}
    for spec in every:
        groups.setdefault((spec.label, "" if jointly else spec.scenario), []).append(spec)
    labels = [label for label, _ in groups]
    for label in (*wanted, *ranges):
        if label not in labels:
            raise unknown_name("agent of this study:", label, labels)
    regret_scale = RegretScale(tuning, every, is_used=jointly and study.analysis in _SCORED_BY_RANDOM)
    envs: dict[str, Any] = {}
    searches = []
    for (label, _), specs in groups.items():
        if not wanted or label in wanted:
            firsts = [spec for spec in specs if spec.seed == FIRST_TUNING_SEED]
            envs |= {spec.scenario: spec.make_env() for spec in firsts if spec.scenario not in envs}
            space, start = space_and_start(firsts, envs, ranges.get(label, {}))
            searches += [Search(specs, space, start, budget, regret_scale)] if space else []
    if not searches:
        raise ValueError(
            "no agent declares ranges for its settings; give them as --search AGENT.KEY=LOW:HIGH"
        )
    return searches


def run_searches(
    searches: Sequence[Search], budget: Budget, workers: Workers, on_step: Callable[[], None]
) -> None:
    """``on_step`` is called after each trial, and after the confirmation."""
    searches[0].regret_scale.play(workers)
    for ask, tell in [(Search.propose, Search.learn)] * budget.trials + [(Search.challenge, Search.judge)]:
        asked = [ask(search) for search in searches]
        outcomes = iter(play_many([spec for specs in asked for spec in specs], workers))
        for search, specs in zip(searches, asked, strict=True):
            tell(search, [next(outcomes) for _ in specs])
        on_step()


def with_best(study: Study, searches: Sequence[Search], budget: Budget) -> Study:
    """The study with the settings that each search keeps, and what they cost as each agent's budget."""
    kept = {(scenario, search.label): search.kept for search in searches for scenario in search.scenarios}
    spent = {search.label: _spent(search, budget) for search in searches}

    def tuned(scenario: str, entry: Entry) -> Entry:
        if (scenario, entry.label) not in kept:
            return entry
        settings = {**entry.settings, **kept[scenario, entry.label]}
        return replace(entry, settings=settings, budget=f"{entry.budget} {spent[entry.label]}".strip())

    scenarios = [
        replace(scenario, agents=tuple(tuned(scenario.name, entry) for entry in scenario.agents))
        for scenario in study.scenarios
    ]
    return replace(study, scenarios=tuple(scenarios))


def _spent(search: Search, budget: Budget) -> str:
    scope = "for each scenario" if len(search.scenarios) == 1 else f"over {len(search.scenarios)} scenarios"
    rounds = max(spec.rounds for spec in search.specs)
    return (
        f"A search {scope}: {counted(len(search.tried), 'trial')} of {counted(len(search.specs), 'run')} "
        f"of up to {rounds:,} rounds, and {budget.fresh} fresh seeds to confirm."
    )
