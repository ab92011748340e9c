"""Replaying several agents on one log, and the file of their scores."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from mooc_agents.logs import Estimate
from mooc_agents.recommender import Evaluation
from mooc_bandit_env.checks import unknown_name
from mooc_bandit_env.features import MOST_CHOSEN
from mooc_bandit_env.tables import listed
from mooc_experiments.fitting import EncodedLog, Fit, fit_log
from mooc_experiments.replay.scoring import Score, env_for, play, score
from mooc_experiments.reports import write_csv
from mooc_experiments.studies import AgentCode, build_agent, check_interface, find_agent, one_line

_FIRST_COLUMNS = b"agent,rounds,effective_sample_size,"


@dataclass(frozen=True)
class Replayed:
    name: str
    code: AgentCode
    settings: Mapping[str, Any]

    @contextmanager
    def built(self, env: Any, seed: int) -> Iterator[Any]:
        """A new agent. Whatever goes wrong while it is in use is reported under its name."""
        try:
            with self.code.loaded() as cls:
                if not self.code.is_built_in:
                    check_interface(cls, self.settings)
                yield build_agent(cls, env, seed, self.settings, theory=False)
        except Exception as error:
            reason = error if isinstance(error, ValueError) else one_line(error)
            raise ValueError(f"agent {self.name!r}: {reason}") from error


def agents_to_replay(agents: str, given: Mapping[str, Mapping[str, Any]]) -> list[Replayed]:
    """The agents of ``--agents``, with the settings of ``--set``."""
    names = {name.casefold(): name for name in listed("--agents", agents)}
    if not names:
        raise ValueError("--agents names no agent; give some, such as rht,random")
    codes = {name: find_agent(name) for name in names.values()}
    settings: dict[str, dict[str, Any]] = {name: {} for name in codes}
    for label, values in given.items():
        if label.casefold() not in names:
            raise unknown_name("agent in --set:", label, codes)
        settings[names[label.casefold()]] |= values
    return [Replayed(name, code, settings[name]) for name, code in codes.items()]


def replay_all(
    replayed: Sequence[Replayed], log: EncodedLog, seed: int, say: Callable[[str], None], *, shuffle: bool
) -> dict[str, Score]:
    """Each agent's score. All meet the rows in the same order, and have the same rows rejected."""
    env = env_for(log)
    for one in replayed:
        with one.built(env, seed):
            pass  # A wrong setting should not wait for the agents before it.
    fit = _reward_model(log, seed, say)
    scores = {}
    for one in replayed:
        with one.built(env, seed) as agent:
            # A stream of its own, since the agent may seed the same generator with the same number.
            generator = np.random.default_rng([seed, 1])
            trace = play(agent, env.get_wrapper_attr("catalog"), log, generator, shuffle=shuffle)
        scores[one.name] = score(trace, log, fit)
    return scores


def _reward_model(log: EncodedLog, seed: int, say: Callable[[str], None]) -> Fit | None:
    if log.propensities is None:
        return None
    try:
        return fit_log(log, seed, MOST_CHOSEN)
    except ValueError as error:
        say(f"note: there is no doubly robust estimate, since no reward model can be fitted: {error}")
        return None


def check_scores_file(path: Path) -> None:
    """Refuse a path that holds anything but earlier scores, such as the log itself."""
    if path.exists():
        with path.open("rb") as file:
            if file.read(len(_FIRST_COLUMNS)) != _FIRST_COLUMNS:
                raise ValueError(f"{path} exists and does not hold replay scores; give another file name")


def write_scores(scores: Mapping[str, Score], path: Path) -> None:
    """A row an agent. Estimates that the log does not allow are empty."""
    rows = []
    for name, one in scores.items():
        row = {"agent": name, "rounds": one.rounds, "effective_sample_size": float(one.effective_size)}
        for method in ("replay", "inverse_propensity", "doubly_robust"):
            estimate = getattr(one, method) or (np.nan,) * 3
            row |= dict(zip((method, f"{method}_low", f"{method}_high"), estimate, strict=True))
        rows.append({**row, "has_propensities": one.coverage is not None})
    path.parent.mkdir(parents=True, exist_ok=True)
    write_csv(pl.DataFrame(rows).fill_nan(None), path)


def write_evaluation(name: str, result: Evaluation, path: Path) -> None:
    """Write a saved recommender's row, in which only the doubly robust columns are filled."""
    nothing = Estimate(*[float("nan")] * 3)
    coverage = nothing if result.has_propensities else None
    score = Score(result.rows, nothing, result.effective_size, None, Estimate(*result[:3]), coverage)
    write_scores({name: score}, path)
