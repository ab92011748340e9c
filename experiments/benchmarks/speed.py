"""Speed and memory, each a ratio of two things measured side by side in this run.

Run, on an idle machine: python experiments/benchmarks/speed.py [SECTION...]

The two sides of a ratio take turns, and each keeps its best turn. Time is CPU time with a warm compile
cache, except for the parallel runs and the start-up, which are by the clock, and the section `compiling`.
"""

import os
import pickle
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

import mooc_agents
import mooc_experiments
from mooc_agents import DSRHT, HCT, RHT, Advisor
from mooc_bandit_env import data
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
_WITHOUT_FORCED_INLINING = """
import numba.extending
overload = numba.extending.overload
def without_forcing(function, jit_options={}, **options):
    return overload(function, jit_options={**jit_options, "forceinline": False}, **options)
numba.extending.overload = without_forcing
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


def step(env: Any, rounds: int = _CALLS) -> float:
    """For each copy, if ``env`` is a vector. It plays episodes of ``rounds`` random actions."""
    env.action_space.seed(0)
    actions, copies = [env.action_space.sample() for _ in range(rounds)], getattr(env, "num_envs", 1)
    episodes, seconds = max(1, _CALLS // (copies * rounds)), 0.0
    for episode in range(episodes):
        env.reset(seed=episode)
        started = time.process_time()
        for action in actions:
            env.step(action)
        seconds += time.process_time() - started
    return 1e6 * seconds / (episodes * rounds * copies)


def from_python(env: Any, rounds: int = _CALLS) -> float:
    agent, (student, _) = RHT(env, seed=0), env.reset(seed=0)
    started = time.process_time()
    for _ in range(rounds):
        action = agent.act(student)
        following, reward, _, _, _ = env.step(action)
        agent.update(student, action, reward)
        student = following
    return 1e6 * (time.process_time() - started) / (rounds * getattr(env, "num_envs", 1))


def in_runner(kind: Any, horizon: int = 10**6, **arguments: Any) -> float:
    env = gym.make(_ID, horizon=horizon, **arguments)
    curves = Player(env, kind(env, seed=0), seed=0, marks=np.array([horizon])).play()
    return float(1e6 * curves["seconds"][0] / horizon)


def in_new_process(code: str, **variables: str) -> list[float]:
    """The numbers that ``code`` prints. It can import this file as ``speed``."""
    command, here = [sys.executable, "-c", code], Path(__file__).parent
    return list(map(float, subprocess.check_output(command, cwd=here, env=os.environ | variables).split()))


def by_the_clock(function: Callable[..., Any], *args: Any, **kwargs: Any) -> float:
    started = time.perf_counter()
    function(*args, **kwargs)
    return time.perf_counter() - started


def against_cartpole() -> None:
    env = gym.make(_ID, horizon=_CALLS)
    compare("step, in CartPole steps", partial(step, env), cartpole)
    compare("act + step + update of RHT, in CartPole steps", partial(from_python, env), cartpole)
    compare("a round of RHT in the runner, in CartPole steps", partial(in_runner, RHT), cartpole)
    compare("a round of Advisor over one of RHT", partial(in_runner, Advisor), partial(in_runner, RHT), 3)


def vectors() -> None:
    """Also times the steps of those data sets that are at hand."""
    rounds, make = 200, partial(gym.make_vec, _ID)
    envs: dict[str, Any] = {"SyncVectorEnv, 64 copies": make(64, "sync", horizon=rounds)}
    envs |= {f"compiled, {copies:,} copies": make(copies, horizon=rounds) for copies in (16, 64, 1024)}
    for name in filter(data.is_downloaded, ("letter", "mushroom", "delicious", "jester")):
        envs[name] = gym.make(_ID, dataset=name)
    alone = partial(step, gym.make(_ID, horizon=rounds), rounds)
    for name, env in envs.items():
        compare(f"{name}: steps a second, over one's", alone, partial(step, env, rounds), 7)
    batches = partial(from_python, make(1024, horizon=rounds), rounds)
    compare("a round of RHT in a batch of 1,024, over the runner", batches, partial(in_runner, RHT, 204_800))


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


def print_paper_run(name: str, settings: dict[str, int]) -> None:
    env = gym.make(_ID, horizon=6_000_000, courses=500_000_000, growth=1)
    agent = getattr(mooc_agents, name)(env, seed=0, **settings)
    seconds = Player(env, agent, seed=0, marks=np.array([6_000_000])).play()["seconds"][0]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(seconds, agent.nodes, agent.nbytes, peak)


def memory() -> None:
    for name, settings in _PAPER_AGENTS:
        seconds, nodes, size, peak = in_new_process(f"import speed; speed.print_paper_run{name, settings}")
        detail = f"{size / 1e6:.3g} MB in {nodes:,.0f} nodes, {size / nodes:.1f} bytes each, {seconds:.1f} s"
        show(f"{name} {settings or ''}: peak GiB at paper scale", peak / 2**30, detail)


def study_seconds(jobs: int) -> float:
    options = {"scenarios": "tuned", "agents": "rht", "seeds": 4, "jobs": jobs, "quiet": True}
    with tempfile.TemporaryDirectory() as folder:
        return by_the_clock(mooc_experiments.run, "paper", folder, **options)


def parallel() -> None:
    in_runner(RHT, 10)
    one, two = partial(study_seconds, 1), partial(study_seconds, 2)
    compare("one job over two, four paper-scale runs of RHT", one, two, 1)


def start_up() -> None:
    code = f"import gymnasium as g; e = g.make('{_ID}'); e.reset(); e.step(e.action_space.sample())"
    seconds = min(by_the_clock(in_new_process, code) for _ in range(4))
    show("seconds from starting Python to the first step", seconds)


def print_first_use(name: str, rounds: int) -> None:
    """Seconds to compile an agent with its world, and then a further reward family. Then a round's time."""
    for scenario in ("default", "bilinear"):
        started = time.process_time()
        in_runner(getattr(mooc_agents, name), 10, scenario=scenario)
        print(time.process_time() - started)
    print(min(in_runner(getattr(mooc_agents, name), rounds) for _ in range(3)))


def compiling() -> None:
    """Each process has an empty compile cache."""
    for name, rounds in {"RHT": 10**6, "Advisor": 10**6, "Mentor": 30_000}.items():
        code = f"import speed; speed.print_first_use{name, rounds}"
        for way, before in {"": "", ", inlining not forced": _WITHOUT_FORCED_INLINING}.items():
            with tempfile.TemporaryDirectory() as cache:
                first, further, a_round = in_new_process(before + code, NUMBA_CACHE_DIR=cache)
            detail = f"{further:.3g} for a further reward family; then {a_round:.3g} µs a round"
            show(f"{name}{way}: seconds of compiling", first, detail)
    with tempfile.TemporaryDirectory() as folder:
        demo = f"import mooc_experiments; mooc_experiments.run('demo', {folder!r}, quiet=True)"
        show("seconds of a first demo", by_the_clock(in_new_process, demo, NUMBA_CACHE_DIR=folder))


if __name__ == "__main__":
    sections = against_cartpole, vectors, scaling, memory, parallel, start_up, compiling
    by_name = {section.__name__: section for section in sections}
    for chosen in sys.argv[1:] or by_name:
        by_name[chosen]()
