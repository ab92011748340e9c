"""Speed and memory, each a ratio of two things measured side by side in this run.

Run, on an idle machine: python experiments/benchmarks/speed.py [SECTION...]

The two sides of a ratio take turns, and each keeps its best turn. Time is CPU time with a warm compile
cache, except for the parallel runs and the start-up, which are by the clock.
"""

import json
import math
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

import mooc_experiments
from mooc_agents import DSRHT, HCT, RHT, Advisor
from mooc_experiments.running import Player

_ID = "mooc_bandit_env:MOOCCourse-v0"
_CALLS = 50_000
_PAPER_AGENTS: list[tuple[str, dict[str, int]]] = [
    ("RHT", {}),
    ("DSRHT", {"z": 10, "n_slices": 4}),
    ("DSRHT", {"z": 20, "n_slices": 2}),
    ("HCT", {}),
    ("ACR", {}),
    ("Advisor", {}),
]
_PAPER_RUN = """
import json, resource, sys, gymnasium as gym, numpy as np, mooc_agents
from mooc_experiments.running import Player
env = gym.make("mooc_bandit_env:MOOCCourse-v0", horizon=6_000_000, courses=500_000_000, growth=1)
agent = getattr(mooc_agents, sys.argv[1])(env, seed=0, **json.loads(sys.argv[2]))
player = Player(env, agent, seed=0, marks=np.array([6_000_000]))
player.advance(6_000_000)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(player.curves()["seconds"][0], agent.nodes, agent.nbytes, peak)
"""


def show(what: str, value: float, detail: str = "") -> None:
    print(f"{what:<52}{value:>9.3g}   {detail}", flush=True)


def compare(what: str, first: Callable[[], float], second: Callable[[], float], turns: int = 5) -> None:
    top, bottom = np.min([(first(), second()) for _ in range(turns)], axis=0)
    show(what, top / bottom, f"{top:.3g} against {bottom:.3g}")


def cartpole() -> float:
    """Microseconds a step, as all timers here give, with resets left out."""
    env, seconds, steps = gym.make("CartPole-v1"), 0.0, 0
    env.reset(seed=0)
    while steps < _CALLS:
        student, _ = env.reset()
        balance, plan, done = np.array([0.1, 0.5, 10, 2]), [], False
        twin = pickle.loads(pickle.dumps(env))
        while not done:  # Plan a long episode first, so that the timed loop does nothing but step.
            plan.append(int(balance @ student > 0))
            student, _, fell, ended, _ = twin.step(plan[-1])
            done = fell or ended
        started = time.process_time()
        for action in plan:
            env.step(action)
        seconds, steps = seconds + time.process_time() - started, steps + len(plan)
    return 1e6 * seconds / steps


def step() -> float:
    env = gym.make(_ID, horizon=_CALLS)
    env.reset(seed=0)
    actions = list(np.random.default_rng(0).uniform(-1, 1, (_CALLS, 10)).astype(np.float32))
    started = time.process_time()
    for action in actions:
        env.step(action)
    return 1e6 * (time.process_time() - started) / _CALLS


def from_python() -> float:
    env = gym.make(_ID, horizon=_CALLS)
    agent, (student, _) = RHT(env, seed=0), env.reset(seed=0)
    started = time.process_time()
    for _ in range(_CALLS):
        action = agent.act(student)
        following, reward, _, _, _ = env.step(action)
        agent.update(student, action, reward)
        student = following
    return 1e6 * (time.process_time() - started) / _CALLS


def in_runner(kind: Any, horizon: int = 10**6, **arguments: Any) -> float:
    env = gym.make(_ID, horizon=horizon, **arguments)
    player = Player(env, kind(env, seed=0), seed=0, marks=np.array([horizon]))
    player.warm_up()
    player.advance(horizon)
    return float(1e6 * player.curves()["seconds"][0] / horizon)


def against_cartpole() -> None:
    compare("step, in CartPole steps", step, cartpole)
    compare("act + step + update of RHT, in CartPole steps", from_python, cartpole)
    compare("a round of RHT in the runner, in CartPole steps", partial(in_runner, RHT), cartpole)
    compare("a round of Advisor over one of RHT", partial(in_runner, Advisor), partial(in_runner, RHT), 3)


def scaling() -> None:
    for kind in (RHT, DSRHT, HCT):
        for horizon in (10**4, 10**5):
            longer = partial(lambda kind, rounds: 10 * in_runner(kind, rounds), kind, 10 * horizon)
            what = f"{kind.__name__}: {10 * horizon:,} rounds over {horizon:,}"
            compare(what, longer, partial(in_runner, kind, horizon), 3)
    for kind in (RHT, DSRHT, HCT):
        huge, small = (partial(in_runner, kind, courses=courses, growth=1) for courses in (10**12, 10**4))
        compare(f"{kind.__name__}: a round at 10^12 courses over 10^4", huge, small, 3)
    sizes = [len(pickle.dumps(gym.make(_ID, courses=courses).unwrapped)) for courses in (10**12, 10**4)]
    show("bytes of the environment, 10^12 courses over 10^4", sizes[0] / sizes[1], f"{sizes[0]:,} bytes")


def memory() -> None:
    for name, settings in _PAPER_AGENTS:
        command = [sys.executable, "-c", _PAPER_RUN, name, json.dumps(settings)]
        seconds, nodes, size, peak = map(float, subprocess.check_output(command, text=True).split())
        detail = f"{size / 1e6:.3g} MB in {nodes:,.0f} nodes, {size / nodes:.1f} bytes each, {seconds:.1f} s"
        show(f"{name} {settings or ''}: peak GiB at paper scale", peak / 2**30, detail)


def study_seconds(jobs: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        mooc_experiments.run("paper", folder, scenarios="tuned", agents="rht", seeds=4, jobs=jobs, quiet=True)
        return time.perf_counter() - started


def parallel() -> None:
    in_runner(RHT, 10)
    one, two = partial(study_seconds, 1), partial(study_seconds, 2)
    compare("one job over two, four paper-scale runs of RHT", one, two, 1)


def start_up() -> None:
    script = f"import gymnasium as g; e = g.make('{_ID}'); e.reset(); e.step(e.action_space.sample())"
    best = math.inf
    for _ in range(4):
        started = time.perf_counter()
        subprocess.run([sys.executable, "-c", script], check=True)
        best = min(best, time.perf_counter() - started)
    show("seconds from starting Python to the first step", best)


if __name__ == "__main__":
    sections = {each.__name__: each for each in (against_cartpole, scaling, memory, parallel, start_up)}
    for chosen in sys.argv[1:] or sections:
        sections[chosen]()
