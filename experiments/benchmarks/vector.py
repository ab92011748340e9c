"""Steps a second of the vector environment and of the data sets at hand, against one environment.

Run: python experiments/benchmarks/vector.py [ID]

Time is this process's CPU time. Each way plays whole episodes on uniform actions drawn beforehand, the
ways take turns, and each keeps its best turn.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import gymnasium as gym

from mooc_bandit_env import data

_TURNS, _HORIZON, _STEPS = 7, 200, 20_000


def _timer(env: Any, copies: int) -> Callable[[], float]:
    """A function that plays for a while and returns the seconds that one step of one copy took."""
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(_HORIZON)]
    episodes = max(1, _STEPS // (copies * _HORIZON))

    def play() -> float:
        seconds = 0.0
        for episode in range(episodes):
            env.reset(seed=episode)
            started = time.process_time()
            for action in actions:
                env.step(action)
            seconds += time.process_time() - started
        return seconds / (episodes * _HORIZON * copies)

    return play


def main(name: str = "MOOCCourse-v0") -> None:
    timers = {
        "one environment": _timer(gym.make(name, horizon=_HORIZON), 1),
        "SyncVectorEnv, 64 copies": _timer(gym.make_vec(name, 64, "sync", horizon=_HORIZON), 64),
    }
    for copies in (16, 64, 1024):
        timers[f"compiled, {copies:,} copies"] = _timer(gym.make_vec(name, copies, horizon=_HORIZON), copies)
    for dataset in filter(data.is_downloaded, ("letter", "mushroom", "delicious", "jester")):
        timers[f"one environment, {dataset}"] = _timer(gym.make("MOOCCourse-v0", dataset=dataset), 1)
    turns = [{way: timer() for way, timer in timers.items()} for _ in range(_TURNS)]
    best = {way: min(turn[way] for turn in turns) for way in timers}
    print(f"{name:<28}{'steps a second':>16}{'µs a step':>12}{'ratio':>8}")
    for way, seconds in best.items():
        print(
            f"{way:<28}{1 / seconds:>16,.0f}{seconds * 1e6:>12.2f}{best['one environment'] / seconds:>8.1f}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
