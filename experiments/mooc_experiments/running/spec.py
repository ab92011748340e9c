"""One run, described fully enough to be played anywhere, and the key under which it is stored."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from mooc_experiments.running.versions import source_digest, versions
from mooc_experiments.studies import AgentCode, fingerprint


@dataclass(frozen=True)
class ScenarioSpec:
    """What all runs of a scenario share.

    ``files`` has the digest of each data file by its path. ``digest`` covers the id and the settings, with
    files by name and content, so that moving a file changes nothing.
    """

    id: str
    env: Mapping[str, Any]
    horizon: int
    delay: int
    files: Mapping[str, str]
    digest: str


@dataclass(frozen=True)
class RunSpec:
    """An agent on a problem with a seed. A capped agent's ``rounds`` end before the horizon."""

    scenario: str
    label: str
    seed: int
    problem: ScenarioSpec
    code: AgentCode
    settings: Mapping[str, Any]
    theory: bool
    cell_slices: int | None
    rounds: int

    def __str__(self) -> str:
        return run_name(self.scenario, self.label, self.seed)

    def key(self) -> str:
        """A digest of everything that decides the result. Labels and scenario names decide nothing."""
        ours = [versions().get("mooc-bandit-env"), source_digest()]
        problem = [self.problem.digest, self.problem.horizon, self.problem.delay]
        agent = [self.code.target, self.code.digest, self.theory, sorted(self.settings.items())]
        return fingerprint([ours, problem, agent, self.seed, self.cell_slices, self.rounds])[:32]

    def seeds(self) -> dict[str, int]:
        """The seeds of the world, of ``reset`` and of the agent; the last two are independent streams."""
        reset, agent = (
            int(child.generate_state(1)[0]) for child in np.random.SeedSequence(self.seed).spawn(2)
        )
        world = self.problem.env.get("world_seed", self.seed)
        return {"world_seed": world, "reset_seed": reset, "agent_seed": agent}

    def make_env(self) -> gym.Env[Any, Any]:
        settings = {"world_seed": self.seed, **self.problem.env, "horizon": self.problem.horizon}
        return gym.make(f"mooc_bandit_env:{self.problem.id}", **settings)

    def marks(self) -> NDArray[np.int64]:
        """The rounds at which curves are recorded: 180 even steps and 20 a decade, for all agents alike."""
        horizon = self.problem.horizon
        even = {horizon * step // 180 for step in range(1, 181)}
        logarithmic = {round(10 ** (step / 20)) for step in range(20 * math.ceil(math.log10(horizon)) + 1)}
        before = sorted(mark for mark in even | logarithmic if 0 < mark < self.rounds)
        return np.array([*before, self.rounds], dtype=np.int64)

    def python_values(self) -> list[Any]:
        """The parts that may hold a user's functions and classes."""
        values = [*self.problem.env.values(), *self.settings.values(), self.code.given]
        return [value for value in values if not hasattr(value, "columns")]  # A data frame holds no code.


def run_name(scenario: str, label: str, seed: int) -> str:
    """A run as messages name it."""
    return f"{label}, seed {seed}" + ("" if scenario == "default" else f", scenario {scenario}")


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
