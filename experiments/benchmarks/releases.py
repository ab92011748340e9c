"""This code against another checkout of the project, side by side.

Run, on an idle machine: python experiments/benchmarks/releases.py OTHER_CHECKOUT [SECTION...]

The two take turns in processes of their own, and each keeps its best turn. All times are CPU times,
except where they are said to be by the clock. Each checkout plays its own demo.
The section `listed` needs `udemy/courses.csv` in the folder that MOOC_BANDIT_DATA names.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

HERE = Path(__file__).parents[2]
_START = """
import resource, time, gymnasium as gym, numpy as np, mooc_agents
from importlib import import_module
from importlib.util import find_spec
def either(*modules):  # The layout has changed between releases.
    return next(import_module(m) for m in modules if find_spec(m))
Player = either("mooc_experiments._play", "mooc_experiments.running").Player
def play(name, rounds, settings={}, slices=None, **world):
    env = gym.make("mooc_bandit_env:MOOCCourse-v0", horizon=rounds, **world)
    agent = getattr(mooc_agents, name)(env, seed=0, **settings)
    player = Player(env, agent, seed=0, marks=np.array([rounds]), cell_slices=slices)
    player.warm_up()
    player.advance(rounds)
    return player.curves()["seconds"][0]
"""
_ROUNDS = """
env = gym.make("mooc_bandit_env:MOOCCourse-v0", horizon=10**6)
actions = list(np.random.default_rng(0).uniform(-1, 1, (50_000, 10)).astype(np.float32))
agent, (student, _) = mooc_agents.RHT(env, seed=0), env.reset(seed=0)
agent.update(student, agent.act(student), env.step(actions[0])[1])
started = time.process_time()
for action in actions:
    env.step(action)
stepped = time.process_time()
for _ in actions:
    action = agent.act(student)
    following, reward, *_ = env.step(action)
    agent.update(student, action, reward)
    student = following
print(20 * (stepped - started), 20 * (time.process_time() - stepped), play("RHT", 10**6))
"""
_PAPER = """
tree = dict(k1=1.0, m=0.6, k2=0.000387)
agents = [("ACR", dict(A=0.00268, radius=0.505)), ("HCT", dict(nu=0.053, rho=0.689, c=0.0383))]
agents += [("DSRHT", dict(tree, z=z, n_slices=n)) for z, n in ((0, 6), (10, 4), (15, 2))]
agents += [("DSRHT", dict(z=20, n_slices=1, k1=0.0433, m=0.889, k2=1.79e-05))]
seconds = sum(play(name, 6 * 10**6, settings, 6, courses=5e8, growth=1) for name, settings in agents)
print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""
_LISTED = """
import os
worlds = [{}, dict(scenario="late"), dict(catalog=os.environ["MOOC_BANDIT_DATA"] + "/udemy/courses.csv")]
for world in worlds:
    envs = gym.make_vec("mooc_bandit_env:MOOCCourse-v0", 1024, horizon=200, **world)
    envs.reset(seed=0), envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(200)]
    envs.step(actions.pop())
    started = time.process_time()
    for action in actions:
        envs.step(action)
    print(1e6 * (time.process_time() - started) / 199 / 1024)
"""
_FIRST_USE = """
def seconds(name, **world):
    started = time.process_time()
    play(name, 10, **world)
    return time.process_time() - started
print(seconds(AGENT), np.mean([seconds(AGENT, scenario=each) for each in ("bilinear", "chain")]))
"""
_DEMO = """
import mooc_experiments, tempfile
mooc_experiments.run("demo", tempfile.mkdtemp(), quiet=True)
"""


def run(root: Path, code: str, cache: str | None = None) -> tuple[list[float], float]:
    """The numbers that the code prints, and its CPU seconds with those of its workers."""
    paths = os.pathsep.join(str(root / part) for part in ("", "agents", "experiments"))
    variables = {**os.environ, "PYTHONPATH": paths, **({"NUMBA_CACHE_DIR": cache} if cache else {})}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = subprocess.check_output([sys.executable, "-P", "-c", code], env=variables, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return list(map(float, output.split())), sum(after[:2]) - sum(before[:2])


def first_use(root: Path, agent: str, before: str = "", after: str = "") -> list[float]:
    """Seconds to compile an agent with an empty cache, then for a further reward family.

    The code `before` runs ahead of all imports, and what the code `after` prints is appended.
    """
    with tempfile.TemporaryDirectory() as cache:
        return run(root, f"{before}\nAGENT = {agent!r}{_START}{_FIRST_USE}{after}", cache)[0]


def measure(root: Path, section: str) -> list[float]:
    if section == "first-use":
        return [*first_use(root, "Mentor"), *first_use(root, "Advisor")]
    if section != "compiling":
        return run(root, _START + {"rounds": _ROUNDS, "paper": _PAPER, "listed": _LISTED}[section])[0]
    with tempfile.TemporaryDirectory() as cache:
        started = time.perf_counter()
        cold = run(root, _DEMO, cache)[1]
        waited = time.perf_counter() - started
        return [cold - run(root, _DEMO, cache)[1], cold, waited]


SECTIONS = {
    "rounds": ("µs a step", "µs for act, step and update of RHT", "µs a compiled round of RHT"),
    "paper": ("seconds for one seed of the paper study's tuned half", "its peak MiB"),
    "listed": ("µs a vector step of a copy", "the same, late subject", "the same on the Udemy listing"),
    "compiling": (
        "seconds of compiling in a first demo",
        "seconds for the whole of it",
        "the same by the clock",
    ),
    "first-use": (
        "seconds for Mentor's first compile, with the world",
        "and for a further reward family",
        "seconds for Advisor's first compile, with the world",
        "and for a further reward family",
    ),
}

if __name__ == "__main__":
    for chosen in sys.argv[2:] or SECTIONS:
        names, turns = SECTIONS[chosen], {"paper": 1, "first-use": 2}.get(chosen, 3)
        roots = HERE, Path(sys.argv[1]).resolve()
        ours, theirs = np.min([[measure(root, chosen) for root in roots] for _ in range(turns)], axis=0)
        for name, now, then in zip(names, ours, theirs, strict=True):
            print(f"{name:<56}{now:8.3g} against {then:<8.3g} ratio {now / then:.2f}", flush=True)
