"""Try each environment and agent of a study once, so that a mistake shows before any work starts."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mooc_agents.base import CompiledAgent
from mooc_bandit_env.catalog import Lattice, published_at
from mooc_bandit_env.compiled import call
from mooc_bandit_env.envs import simulator_of
from mooc_bandit_env.worlds import World
from mooc_experiments.running.spec import RunSpec
from mooc_experiments.studies import Scenario, Study, build_agent, byte_size, check_interface, one_line, pack


@dataclass(frozen=True)
class PreflightReport:
    """What the report says of each scenario's environment, and the run that may need most memory."""

    environments: dict[str, dict[str, Any]]
    largest: RunSpec
    bytes_needed: int

    def check_memory(self, limit: int, owner: str) -> None:
        if self.bytes_needed > limit:
            raise ValueError(
                f"agent {self.largest.label!r} may need {byte_size(self.bytes_needed)} for "
                f"{self.largest.rounds:,} rounds, and the limit is the {byte_size(limit)} of {owner}; "
                f"lower the horizon{' or the delay' if self.largest.problem.delay else ''}"
            )


def preflight(study: Study, specs: Sequence[RunSpec]) -> PreflightReport:
    """Raise ``ValueError`` for a setting that an environment or an agent refuses."""
    first = {(spec.scenario, spec.label): spec for spec in reversed(specs)}
    environments = {}
    needs = []
    varied: dict[tuple[str, int], str] = {}
    for scenario in study.scenarios:
        with study.error_context(scenario):
            env = _try_env(first[scenario.name, scenario.agents[0].label])
        environments[scenario.name] = _facts(env.unwrapped)
        if study.sweep and study.sweep.name == "course_dim":
            _check_varies_more(study, scenario, simulator_of(env.unwrapped).world, varied)
        for entry in scenario.agents:
            spec = first[scenario.name, entry.label]
            with study.error_context(scenario, entry):
                _check_picklable(spec)
                if spec.cell_slices and env.unwrapped.rewards_are == "observed":
                    raise ValueError(
                        "a cell's centre is no real student, so it has no outcomes; leave out cell_slices"
                    )
                needs.append((_try_agent(spec, env) + _bytes_waiting(spec, env), spec))
        env.close()
    bytes_needed, largest = max(needs, key=lambda need: need[0])
    return PreflightReport(environments, largest, bytes_needed)


def notes_of(findings: PreflightReport) -> list[str]:
    """How the data files were read, each remark once."""
    notes = (facts["notes"] for facts in findings.environments.values())
    return list(dict.fromkeys(itertools.chain.from_iterable(notes)))


def _try_env(spec: RunSpec) -> Any:
    try:
        return spec.make_env()
    except TypeError as error:
        raise ValueError(f"an argument of the environment has the wrong type ({one_line(error)})") from error


def _check_varies_more(
    study: Study, scenario: Scenario, world: World, varied: dict[tuple[str, int], str]
) -> None:
    """Each doubling of a generated catalogue varies one more feature, and further features add nothing."""
    if not isinstance(world.tree, Lattice):
        return
    courses = call(published_at, world.growth, scenario.horizon - 1)
    features = min((courses - 1).bit_length(), len(world.tree.weights))
    unswept = study.points[scenario.name, scenario.agents[0].label].scenario
    if (other := varied.setdefault((unswept, features), scenario.name)) != scenario.name:
        raise ValueError(
            f"{other} and {scenario.name} would vary the same features, since {courses:,} generated courses "
            f"differ in at most {features}; leave one out, or take another world, such as "
            "scenario=late without growth, whose scattered courses differ in all"
        )


def _bytes_waiting(spec: RunSpec, env: Any) -> int:
    """Delayed rewards wait with their students, in a ring of up to twice the delay."""
    return 2 * min(spec.problem.delay, spec.rounds) * (4 * len(env.unwrapped.student_features) + 16)


def _facts(env: Any) -> dict[str, Any]:
    return {
        "rewards_are": env.rewards_are,
        "real_catalog": bool(env.catalog.is_real),
        "notes": [str(note) for note in env.catalog.notes],
        "student_features": [str(name) for name in env.student_features],
    }


def _check_picklable(spec: RunSpec) -> None:
    try:
        pack(spec.python_values(), spec.python_values())
    except Exception as error:
        raise ValueError(
            f"a value given from Python cannot be sent to a worker process ({one_line(error)}); "
            "open files and connections inside the function or class that uses them"
        ) from error


def _try_agent(spec: RunSpec, env: Any) -> int:
    """The most memory that the agent says it may need."""
    with spec.code.loaded() as cls:
        check_interface(cls, spec.settings)
        if not spec.code.is_built_in:
            # A user's constructor may be slow, or crash; that must cost its own runs and no others.
            return 0
        agent = build_agent(cls, env, 0, spec.settings, theory=spec.theory)
    return agent.peak_bytes(spec.rounds) if isinstance(agent, CompiledAgent) else 0
