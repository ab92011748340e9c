"""Which settings of an agent are searched, and in what ranges."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from optuna.distributions import FloatDistribution, IntDistribution

from mooc_experiments.running import RunSpec
from mooc_experiments.studies import build_agent, check_interface

Space = dict[str, FloatDistribution | IntDistribution]
Ranges = Mapping[str, tuple[float, float]]
_LOG_FROM_RATIO = 15
_FEWEST_ROUNDS_A_CELL = 20


def space_and_start(
    specs: Sequence[RunSpec], envs: Mapping[str, Any], given: Ranges
) -> tuple[Space, dict[str, Any]]:
    """The agent's declared ranges under ``given``, and the point in them nearest to its present settings.

    ``specs`` has a run of each scenario that the settings are to serve.
    """
    spec, env = specs[0], envs[specs[0].scenario]
    with spec.code.loaded() as cls:
        for end in (0, 1):  # A misspelt setting, or a range past its limits, is refused before any work.
            extreme = {**spec.settings, **{name: ends[end] for name, ends in given.items()}}
            check_interface(cls, extreme)
            build_agent(cls, env, 0, extreme, theory=False)
        settings: Any = getattr(build_agent(cls, env, 0, spec.settings, theory=False), "settings", None)
    declared = dataclasses.fields(settings) if dataclasses.is_dataclass(settings) else ()
    ranges = {field.name: field.metadata["search"] for field in declared if field.metadata.get("search")}
    if "n_slices" in ranges:
        top = ranges.pop("n_slices")[1]
        for each in specs:
            context_dim = envs[each.scenario].observation_space.shape[0]
            top = min(top, int((each.rounds / _FEWEST_ROUNDS_A_CELL) ** (1 / context_dim)))
        if top > 1:  # Otherwise the agent keeps its own rule, which can suit each scenario.
            ranges["n_slices"] = 1, top
    ranges |= given
    present: Any = {name: getattr(settings, name, spec.settings.get(name)) for name in ranges}
    start = {
        name: min(max(present[name], low), high)
        for name, (low, high) in ranges.items()
        if present[name] is not None
    }
    return {name: _distribution(*ends) for name, ends in ranges.items()}, start


def _distribution(low: float, high: float) -> FloatDistribution | IntDistribution:
    log = low > 0 and high > _LOG_FROM_RATIO * low
    if isinstance(low, int) and isinstance(high, int):
        return IntDistribution(low, high, log=log)
    return FloatDistribution(low, high, log=log)
