"""Plays one episode of one agent in blocks of rounds, and records its curves of regret, time and memory."""

import sys
import time
from typing import Any

import gymnasium as gym
import numpy as np

from mooc_agents.base import CompiledAgent, upgraded
from mooc_bandit_env.checks import number, whole
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.envs import MOOCCourseEnv, simulator_of
from mooc_bandit_env.storage import Arrays
from mooc_experiments.running.play.compiled_loop import CompiledLoop
from mooc_experiments.running.play.gym_loop import GymLoop
from mooc_experiments.running.play.totals import RECENT, SUMS, check_totals, make_totals

# Windows counts a thread's CPU time in steps of 16 ms, which is longer than many a run.
_clock = time.perf_counter if sys.platform == "win32" else time.thread_time
_CURVES = (*SUMS, "seconds", "nodes", "bytes", "courses")


class Player:
    """One episode of ``agent`` in ``env``, in the compiled loop if possible and else in the Gymnasium loop.

    Args:
        env: The environment, which is reset with ``seed``.
        agent: Anything with ``act`` and ``update``.
        seed: Decides the episode's students and noise.
        marks: Ascending numbers of rounds after which the curves get a point. The last ends the episode.
        delay: The number of rounds by which each reward reaches the agent late.
        cell_slices: If given, each student feature is cut into so many slices, which makes a grid of cells.
            Regret is then also measured against the best course for the centre of the student's cell.
        compiled: False forces the Gymnasium loop.
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        agent: Any,
        *,
        seed: int,
        marks: Ints,
        delay: int = 0,
        cell_slices: int | None = None,
        compiled: bool = True,
    ) -> None:
        student, info = env.reset(seed=seed)
        core: Any = env.unwrapped
        self.agent, self.catalog, self._marks = agent, core.catalog, np.asarray(marks)
        drifts = bool(getattr(simulator_of(core).world.reward, "drift", 0))
        self._totals = make_totals(np.size(student), min(delay, int(marks[-1])), cell_slices or 0, drifts)
        self._curves = {name: np.full(len(marks), np.nan) for name in _CURVES}
        self._seconds = 0.0
        self._loop: CompiledLoop | GymLoop
        self._simulator, self.can_snapshot = simulator_of(core), compiled and _can_compile(env, agent)
        if self.can_snapshot and "taken" not in info:  # Only `act` can exclude.
            self._loop = CompiledLoop(self._simulator, agent, self._totals)
        else:
            self._loop = GymLoop(env, agent, self._totals, (student, info))

    @property
    def round(self) -> int:
        """The number of rounds played so far."""
        return int(self._totals.sums["round"].item())

    @property
    def done(self) -> bool:
        return bool(self.round >= self._marks[-1])

    def warm_up(self) -> None:
        """Compile, so that no timing includes it."""
        self._loop.warm_up()

    def advance(self, rounds: int) -> None:
        """Play up to ``rounds`` more rounds. The sizes of the blocks affect no curve but ``seconds``."""
        stop = min(self.round + int(rounds), int(self._marks[-1]))
        while self.round < stop:
            mark = int(np.searchsorted(self._marks, self.round, side="right"))
            started = _clock()
            self._loop.play_until(min(stop, int(self._marks[mark])))
            self._seconds += _clock() - started
            if self.round == self._marks[mark]:
                self._record(mark)

    def play(self) -> dict[str, Floats]:
        """Compile, play to the end, and return the ``curves``."""
        self.warm_up()
        self.advance(int(self._marks[-1]))
        return self.curves()

    def _record(self, mark: int) -> None:
        values = {name: self._totals.sums[name].item() for name in (*SUMS, "courses")}
        values |= {"seconds": self._seconds}
        for name, attribute in (("nodes", "nodes"), ("bytes", "nbytes")):
            size = getattr(self.agent, attribute, None)
            values[name] = size if isinstance(size, int | np.integer) else np.nan
        for name, value in values.items():
            self._curves[name][mark] = value

    def curves(self) -> dict[str, Floats]:
        """Return each measure by name, with a value for each mark; NaN where the mark is not yet reached.

        Regret, rewards and seconds are sums from the first round on.
        """
        wanted = [name for name in _CURVES if name != "cell_regret" or self._totals.cell_slices]
        return {name: self._curves[name].copy() for name in wanted}

    def recent(self) -> tuple[Singles, Ints]:
        """Return the students and courses of the last ``RECENT`` rounds, oldest first."""
        slots = np.arange(max(0, self.round - RECENT), self.round) % len(self._totals.students)
        return self._totals.students[slots], self._totals.feedback["course"][slots]

    def _own_arrays(self) -> Arrays:
        totals = self._totals
        arrays = {"sums": totals.sums, "students": totals.students, "feedback": totals.feedback}
        return arrays | {f"curve.{name}": curve for name, curve in self._curves.items()}

    def snapshot(self) -> Arrays:
        """Return all that ``restore`` needs, if ``can_snapshot``. Store these views before playing on."""
        agent = {f"agent.{name}": array for name, array in self.agent.snapshot_state().items()}
        return {**self._own_arrays(), **agent, "seconds": np.array(self._seconds)}

    def restore(self, arrays: Arrays) -> None:
        """Resume from the snapshot of a player with the same arguments, or raise ``ValueError``."""
        assert self.can_snapshot
        for name, own in self._own_arrays().items():
            if (arrays[name].shape, arrays[name].dtype) != (own.shape, own.dtype):
                raise ValueError(f"its {name!r} has another shape or type")
            own[...] = arrays[name]
        self._seconds = number("seconds", arrays["seconds"].item(), 0)
        self._simulator.episode.clock["round"] = whole("round", self.round, 0, int(self._marks[-1]))
        self._simulator.open_round()
        check_totals(self._totals, self.catalog.size)
        if isinstance(self._loop, GymLoop):
            self._loop.resume()
        learnt = {name[6:]: array for name, array in arrays.items() if name.startswith("agent.")}
        self.agent.restore_state(upgraded(type(self.agent), learnt))


def _can_compile(env: gym.Env[Any, Any], agent: Any) -> bool:
    """Whether the compiled loop would do just what ``act``, ``step`` and ``update`` do."""
    kind, core = type(agent), env.unwrapped
    if (
        not isinstance(agent, CompiledAgent)
        or kind.act is not CompiledAgent.act
        or kind.update is not CompiledAgent.update
    ):
        return False
    while isinstance(env, gym.wrappers.OrderEnforcing | gym.wrappers.PassiveEnvChecker):
        env = env.env
    if env is not core or type(core) is not MOOCCourseEnv:
        return False
    return simulator_of(core).is_compiled and agent.follows_catalog(core.catalog)
