"""All the searches of a study: opened with one budget, advanced side by side, and written into the study."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import optuna

from mooc_bandit_env.checks import counted, unknown_name
from mooc_experiments.running import RunSpec, plan
from mooc_experiments.studies import FIRST_TUNING_SEED, Entry, Scenario, Study, find_agent
from mooc_experiments.tuning.journal import Journal
from mooc_experiments.tuning.search import Budget, Search, Steps
from mooc_experiments.tuning.spaces import Ranges, space_and_start
from mooc_experiments.tuning.worlds import TUNING_TABLES, is_scored_table

_SCORED_BY_RANDOM = ("suite", "benchmark", "large")


def open_searches(
    tuning: Study, budget: Budget, wanted: Collection[str], ranges: Mapping[str, Ranges], *, jointly: bool
) -> list[Search]:
    """A search for each agent with something to tune, of the ``wanted`` labels if there are any.

    ``tuning`` comes from ``on_tuning_worlds``. Unless ``jointly``, each of its scenarios has searches of its
    own, but the tuning tables count as one.
    """
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    groups: dict[tuple[str, str], list[RunSpec]] = {}
    for spec in plan(tuning):
        if not spec.theory:
            scope = "" if jointly or spec.scenario in TUNING_TABLES else spec.scenario
            groups.setdefault((spec.label, scope), []).append(spec)
    labels = [label for label, _ in groups]
    for label in (*wanted, *ranges):
        if label not in labels:
            raise unknown_name("agent of this study:", label, labels)
    uses_scores = jointly and tuning.analysis in _SCORED_BY_RANDOM
    envs: dict[str, Any] = {}
    searches = []
    for (label, _), specs in groups.items():
        if not wanted or label in wanted:
            firsts = [spec for spec in specs if spec.seed == FIRST_TUNING_SEED]
            envs |= {spec.scenario: spec.make_env() for spec in firsts if spec.scenario not in envs}
            space, start = space_and_start(firsts, envs, ranges.get(label, {}))
            searches += [Search(specs, space, start, budget, uses_scores)] if space else []
    if not searches:
        raise ValueError(
            "no agent declares ranges for its settings; give them as --search AGENT.KEY=LOW:HIGH"
        )
    return searches


def run_searches(
    searches: Sequence[Search], budget: Budget, journal: Journal, on_step: Callable[[], None]
) -> None:
    """``on_step`` is called after each trial, and after the confirmation."""
    if searches[0].uses_scores:
        _play_random(searches, journal)
    for step in [Search.trial] * budget.trials + [Search.confirm]:
        _side_by_side({search: step(search) for search in searches}, journal)
        on_step()


def _play_random(searches: Sequence[Search], journal: Journal) -> None:
    code = find_agent("random", [])
    specs = {
        (spec.scenario, spec.seed, spec.rounds): replace(spec, label="random", code=code, settings={})
        for search in searches
        for spec in (*search.specs, *search.fresh)
    }
    regrets = {}
    for (episode, spec), run in zip(specs.items(), journal.play(list(specs.values())), strict=True):
        if run.error:
            raise ValueError(f"{spec} failed with {run.error}")
        regrets[episode] = run.regret
    for search in searches:
        search.random_regrets = regrets


def _side_by_side(steps: Mapping[Search, Steps], journal: Journal) -> None:
    """Play what all the searches ask for in one batch, so that the workers are kept busy, until none asks."""
    answers: dict[Search, Any] = dict.fromkeys(steps)
    while answers:
        asked = {}
        for search, answer in answers.items():
            with suppress(StopIteration):
                asked[search] = steps[search].send(answer)
        played = iter(journal.play([spec for specs in asked.values() for spec in specs]))
        answers = {search: [next(played) for _ in specs] for search, specs in asked.items()}
        for search, answer in answers.items():
            search.played += answer


def with_best(study: Study, searches: Sequence[Search], *, jointly: bool) -> Study:
    """The study with the settings that each search keeps, and what they cost as each agent's budget."""

    def serves(search: Search, scenario: Scenario) -> bool:
        names = TUNING_TABLES if is_scored_table(study, scenario) else [scenario.name]
        return jointly or any(name in search.scenarios for name in names)

    def tuned(scenario: Scenario, entry: Entry) -> Entry:
        its = [search for search in searches if search.label == entry.label and not entry.theory]
        for search in its:
            if serves(search, scenario):
                budget = f"{entry.budget} {_spent(its)}".strip()
                return replace(entry, settings={**entry.settings, **search.kept}, budget=budget)
        return entry

    scenarios = [
        replace(scenario, agents=tuple(tuned(scenario, entry) for entry in scenario.agents))
        for scenario in study.scenarios
    ]
    return replace(study, scenarios=tuple(scenarios))


def _spent(searches: Sequence[Search]) -> str:
    first = searches[0]
    scope = "for each scenario" if searches[1:] else f"on {counted(len(first.scenarios), 'scenario')}"
    runs = sum(len(search.played) for search in searches)
    rounds = max(spec.rounds for search in searches for spec in search.specs)
    return (
        f"A search of {counted(first.trials, 'trial')} {scope}: {counted(runs, 'run')} of up to {rounds:,} "
        "rounds in all, with those on fresh seeds."
    )
