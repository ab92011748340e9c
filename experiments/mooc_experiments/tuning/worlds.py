"""The worlds on which a study is tuned: other seeds, and where the data is real, other tables or students."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

from mooc_bandit_env.data import DATASETS, is_embedded
from mooc_experiments.running import plan
from mooc_experiments.studies import FIRST_TUNING_SEED, Scenario, Study

_FIXED_STUDENTS = ("dataset", "outcomes", "world")
TUNING_TABLES = {f"tuning table {name}": name for name, source in DATASETS.items() if source.for_tuning}
"""The data set of each scenario that is played in place of a benchmark's scored ones."""


def is_scored_table(study: Study, scenario: Scenario) -> bool:
    """Whether the scenario plays one of the public data sets on which a benchmark is never tuned."""
    name = scenario.env.get("dataset")
    is_public = isinstance(name, str) and name in DATASETS
    return study.analysis in ("benchmark", "large") and is_public and not DATASETS[str(name)].for_tuning


def split_students(study: Study) -> tuple[Study, list[str]]:
    """The study as it must be scored after tuning, and what there is to say of worlds with no other draw."""
    scenarios, notes = [], []
    for scenario in study.scenarios:
        given = {key for key, value in scenario.env.items() if value is not None}
        note = ""
        if is_scored_table(study, scenario):
            kind = "worlds" if is_embedded(scenario.env["dataset"]) else "tables"
            note = f"No search plays these. The tuning {kind} are played in their place."
        elif given.intersection(_FIXED_STUDENTS):
            scenario, note = _split(study, scenario)
        elif "reward" in given:
            note = "Your reward function has no other draw, so this tunes on the same world that is scored."
        scenarios.append(scenario)
        if note:
            notes.append((scenario.name, note))
    by_note = {note: [name for name, its in notes if its == note] for _, note in notes}
    remarks = [f"{', '.join(names)}: {note}" if scenarios[1:] else note for note, names in by_note.items()]
    return replace(study, scenarios=tuple(scenarios)), remarks


def _split(study: Study, scenario: Scenario) -> tuple[Scenario, str]:
    tried = replace(scenario, horizon=1)  # A part may have fewer students than the scenario has rounds.
    tuning = plan(replace(study, scenarios=(_with_part(tried, "tuning"),)))[0]
    try:
        if scenario.env.get("dataset") is None:  # A public data set is large enough, and may be missing.
            tuning.make_env().close()
    except ValueError as error:
        whole = _with_part(scenario, None)
        with study.error_context(scenario):
            plan(replace(study, scenarios=(_with_part(tried, None),)))[0].make_env().close()
        return (
            whole,
            f"No students can be held out ({error}), so this tunes on the same world that is scored.",
        )
    note = 'A fifth of the students are held out for tuning; the rest are scored (part = "scoring").'
    if isinstance(scenario.env.get("world"), str | PathLike):
        note += " Both parts share the fitted model, so settings can still suit that model's quirks."
    return _with_part(scenario, "scoring"), note


def _with_part(scenario: Scenario, part: str | None) -> Scenario:
    env = {key: value for key, value in scenario.env.items() if key != "part"}
    return replace(scenario, env=env | {"part": part} if part else env)


def on_tuning_worlds(study: Study, seeds: int) -> Study:
    """``study``, from ``split_students``, with ``seeds`` seeds, and on worlds that no score uses."""
    if study.first_seed + max(scenario.seeds for scenario in study.scenarios) > FIRST_TUNING_SEED:
        raise ValueError(
            f"the study would be scored on tuning worlds; set first_seed below {FIRST_TUNING_SEED:,}"
        )
    scored = [scenario for scenario in study.scenarios if is_scored_table(study, scenario)]
    others = [scenario for scenario in study.scenarios if not is_scored_table(study, scenario)]
    scenarios = [
        replace(
            scenario,
            seeds=seeds,
            cell_slices=None,
            env={
                key: "tuning" if key == "part" else value
                for key, value in scenario.env.items()
                if key != "world_seed"
            },
            agents=tuple(replace(entry, seeds=None, cell_slices=None) for entry in scenario.agents),
        )
        for scenario in (*_tuning_tables(scored), *others)
    ]
    return replace(study, scenarios=tuple(scenarios), first_seed=FIRST_TUNING_SEED)


def _tuning_tables(scored: Sequence[Scenario]) -> list[Scenario]:
    """Scenarios to play in place of ``scored``. Each student comes at most once, as in those."""
    if not scored:
        return []
    longest = max(scored, key=lambda scenario: scenario.horizon)
    agents = tuple({entry.label: entry for scenario in scored for entry in scenario.agents}.values())
    return [
        Scenario(
            name,
            horizon=min(longest.horizon, DATASETS[dataset].students),
            delay=longest.delay,
            env={"dataset": dataset},
            agents=agents,
        )
        for name, dataset in TUNING_TABLES.items()
        if any(is_embedded(scenario.env["dataset"]) == is_embedded(dataset) for scenario in scored)
    ]
