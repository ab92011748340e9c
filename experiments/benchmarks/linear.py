"""Our LinTS against mabwiser's LinUCB, on letter, mushroom and shuttle: is our linear rival a fair one?

Run: python experiments/benchmarks/linear.py SHUTTLE.csv [SEEDS]

Both have their default settings, see the same students and learn after every round. It needs mabwiser, the
data sets of `mooc-bandit data letter mushroom`, and UCI's Statlog (Shuttle) as a CSV file whose last column
is the class. It fails if LinTS is more than 0.03 behind anywhere.
"""

import sys
from typing import Any

import gymnasium as gym
import numpy as np
import polars as pl
from mabwiser.mab import MAB, LearningPolicy

from mooc_agents import LinTS, Random
from mooc_experiments.running import Player

_ALLOWED = 0.03


class Mabwiser:
    """The library's model has no intercept, so it is given a constant feature."""

    def __init__(self, env: Any, *, seed: int) -> None:
        self._catalog = env.unwrapped.catalog
        self._model = MAB(list(range(self._catalog.size)), LearningPolicy.LinUCB(), seed=seed)
        # It predicts only once fitted. A row of zeros teaches it nothing.
        self._model.fit([0], [0.0], np.zeros((1, env.observation_space.shape[0] + 1)))

    def act(self, student: Any) -> Any:
        return self._catalog.action(self._model.predict(np.r_[1.0, student][None]))

    def update(self, student: Any, action: Any, reward: float) -> None:
        self._model.partial_fit([self._catalog.resolve(action)], [reward], np.r_[1.0, student][None])


def regret(agent: Any, world: dict[str, Any], seed: int) -> float:
    env = gym.make("mooc_bandit_env:MOOCCourse-v0", **world)
    player = Player(env, agent(env, seed=seed), seed=seed, marks=np.array([world["horizon"]]))
    player.advance(world["horizon"])
    return float(player.curves()["regret"][-1])


def main(shuttle_file: str, seeds: str = "3") -> int:
    shuttle = pl.read_csv(shuttle_file)
    worlds: dict[str, dict[str, Any]] = {
        "letter": {"dataset": "letter", "horizon": 20_000},
        "mushroom": {"dataset": "mushroom", "horizon": 8_124},
        "shuttle": {"students": shuttle[:, :-1], "outcomes": shuttle[:, -1].to_numpy(), "horizon": 10_000},
    }
    behind = []
    print(f"{'world':10}{'rounds':>8}{'LinTS':>8}{'mabwiser':>10}")
    for name, world in worlds.items():
        ours, theirs, chance = (
            np.array([regret(agent, world, seed) for seed in range(int(seeds))])
            for agent in (LinTS, Mabwiser, Random)
        )
        scores = np.mean(1 - ours / chance), np.mean(1 - theirs / chance)
        print(f"{name:10}{world['horizon']:8,}{scores[0]:8.3f}{scores[1]:10.3f}", flush=True)
        behind.append(scores[1] - scores[0])
    return int(max(behind) > _ALLOWED)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if 2 <= len(sys.argv) <= 3 else __doc__)
