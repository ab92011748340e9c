"""RHT and HCT against PyXAB 0.3.0's T_HOO and HCT, on one dimension and one reward, for 10^4 rounds.

Run: python experiments/benchmarks/peers.py

The reward is x(1 - x)(4 - sqrt|sin 60x|) with uniform noise of ±0.1. Ours must lie in [0, 1], so it is
mapped there, and the constants with it. Ours is timed in the compiled loop, as the runner plays, and from
Python with the very function that PyXAB calls.
"""

import math
import time
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from PyXAB.algos.HCT import HCT as PeerHCT
from PyXAB.algos.HOO import T_HOO

from mooc_agents import HCT, RHT
from mooc_bandit_env.catalog import Tree, locate, nearest
from mooc_bandit_env.compiled import Floats, Singles, implements, kernel
from mooc_bandit_env.rewards import protocol
from mooc_experiments.running import Player

_ROUNDS, _NOISE, _BEST = 10_000, 0.1, 0.997772
_SPAN = 1 + 2 * _NOISE


@kernel
def garland(x: float) -> float:
    return x * (1 - x) * (4 - math.sqrt(abs(math.sin(60 * x))))


class Garland(NamedTuple):
    summit: Floats
    point: Floats


@implements(protocol.set_student, Garland)
def _set_student(reward: Garland, student: Singles, progress: float) -> None:
    return None


@implements(protocol.mean_reward, Garland)
def _mean_reward(reward: Garland, tree: Tree, course: int) -> float:
    locate(tree, course, reward.point)
    return (garland(reward.point[0]) + _NOISE) / _SPAN


@implements(protocol.best_course, Garland)
def _best_course(reward: Garland, tree: Tree, published: int) -> tuple[int, float]:
    course = nearest(tree, published, reward.summit)
    return course, _mean_reward(reward, tree, course)


def make_env() -> Any:
    arguments = {
        "context_dim": 1,
        "course_dim": 1,
        "courses": 2**24,
        "growth": 1,
        "noise_width": _NOISE / _SPAN,
    }
    env: Any = gym.make("mooc_bandit_env:MOOCCourse-v0", horizon=_ROUNDS, **arguments).unwrapped  # type: ignore[arg-type]
    env._adopt(env._world._replace(reward=Garland(np.array([math.pi / 6]), np.zeros(1))))
    return env


def compiled(kind: Any, settings: dict[str, float]) -> tuple[float, float]:
    """(seconds, regret), as the other two give."""
    env = make_env()
    curves = Player(env, kind(env, seed=0, **settings), seed=0, marks=np.array([_ROUNDS])).play()
    return curves["seconds"][0], curves["regret"][0] * _SPAN


def from_python(kind: Any, settings: dict[str, float]) -> tuple[float, float]:
    agent, student, regret = kind(make_env(), seed=0, **settings), np.zeros(1, np.float32), 0.0
    noises = np.random.default_rng(0).uniform(-_NOISE, _NOISE, _ROUNDS).tolist()
    started = time.process_time()
    for noise in noises:
        action = agent.act(student)
        mean = garland((action.item() + 1) / 2)
        agent.update(student, action, (mean + noise + _NOISE) / _SPAN)
        regret += _BEST - mean
    return time.process_time() - started, regret


def peer(algorithm: Any) -> tuple[float, float]:
    noises, regret = np.random.default_rng(0).uniform(-_NOISE, _NOISE, _ROUNDS).tolist(), 0.0
    started = time.process_time()
    for round_number, noise in enumerate(noises, 1):
        mean = garland(algorithm.pull(round_number)[0])
        algorithm.receive_reward(round_number, mean + noise)
        regret += _BEST - mean
    return time.process_time() - started, regret


def main() -> None:
    hoo = {"k1": 1 / _SPAN, "m": 0.5, "k2": 2 / _SPAN**2, "n_slices": 1}
    hct = {"nu": 1 / _SPAN, "rho": 0.5, "c": 0.1 / _SPAN, "delta": 0.01}
    pairs = (RHT, hoo, T_HOO(rounds=_ROUNDS, domain=[[0, 1]])), (HCT, hct, PeerHCT(domain=[[0, 1]]))
    print(f"{'':<22}{'µs a round':>12}{'times faster':>14}{'regret':>9}")
    for kind, settings, theirs in pairs:
        ways = {f"PyXAB {type(theirs).__name__}": peer(theirs)}
        slowest = next(iter(ways.values()))[0]
        ways[f"{kind.__name__}, compiled loop"] = min(compiled(kind, settings) for _ in range(5))
        ways[f"{kind.__name__}, from Python"] = min(from_python(kind, settings) for _ in range(5))
        for way, (seconds, regret) in ways.items():
            print(f"{way:<22}{1e6 * seconds / _ROUNDS:>12.3g}{slowest / seconds:>14,.0f}{regret:>9,.0f}")


if __name__ == "__main__":
    main()
