"""Which settings of an agent are searched, and in what ranges."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from optuna.distributions import FloatDistribution, IntDistribution

from mooc_experiments.running import RunSpec
from mooc_experiments.studies import build_agent, check_interface

Space = dict[str, FloatDistribution | IntDistribution]
Ranges = Mapping[str, tuple[float, float]]
_LOG_FROM_RATIO = 15
_FEWEST_ROUNDS_A_CELL = 20


def space_and_start(spec: RunSpec, given: Ranges) -> tuple[Space, dict[str, Any]]:
    """The agent's declared ranges under ``given``, and its present settings, which are tried first."""
    env = spec.make_env()
    with spec.code.loaded() as cls:
        for end in (0, 1):  # A misspelt setting, or a range past its limits, is refused before any work.
            extreme = {**spec.settings, **{name: ends[end] for name, ends in given.items()}}
            check_interface(cls, extreme)
            build_agent(cls, env, 0, extreme, theory=False)
        settings: Any = getattr(build_agent(cls, env, 0, spec.settings, theory=False), "settings", None)
    declared = dataclasses.fields(settings) if dataclasses.is_dataclass(settings) else ()
    ranges = {field.name: field.metadata["search"] for field in declared if field.metadata.get("search")}
    if "n_slices" in ranges:
        context_dim = env.observation_space.sample().size
        most = int((spec.rounds / _FEWEST_ROUNDS_A_CELL) ** (1 / context_dim))
        ranges["n_slices"] = 1, max(1, min(ranges["n_slices"][1], most))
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
