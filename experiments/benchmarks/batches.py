"""What a round of RHT costs in a batch, against a round in the runner's compiled loop.

    python experiments/benchmarks/batches.py [COPIES]

Both play about 200,000 rounds of MOOCCourse-v0 with the same settings. They take turns, and the best of
five counts.
"""

import sys
import time

import gymnasium as gym
import numpy as np

from mooc_agents import RHT
from mooc_experiments.running import Player

ID = "mooc_bandit_env:MOOCCourse-v0"
ROUNDS, REPEATS = 204_800, 5


def in_batches(copies: int) -> tuple[float, float]:
    """CPU seconds for act, step and update, and the mean reward."""
    steps = ROUNDS // copies
    envs = gym.make_vec(ID, copies, horizon=steps)
    agent, (students, _) = RHT(envs, seed=0), envs.reset(seed=0)
    started, total = time.process_time(), 0.0
    for _ in range(steps):
        actions = agent.act(students)
        following, rewards, *_ = envs.step(actions)
        agent.update(students, actions, rewards)
        students, total = following, total + rewards.mean()
    return (time.process_time() - started) / (steps * copies), total / steps


def in_the_runner() -> tuple[float, float]:
    env = gym.make(ID, horizon=ROUNDS)
    player = Player(env, RHT(env, seed=0), seed=0, marks=np.array([ROUNDS]))
    player.warm_up()
    started = time.process_time()
    player.advance(ROUNDS)
    return (time.process_time() - started) / ROUNDS, player.curves()["reward"][-1] / ROUNDS


def main(copies: int = 1024) -> None:
    turns = [(in_batches(copies), in_the_runner()) for _ in range(REPEATS)]
    batch, runner = (min(results) for results in zip(*turns, strict=True))
    for name, (seconds, reward) in ((f"{copies:,} copies", batch), ("compiled loop", runner)):
        print(f"{name:>14}: {seconds * 1e9:,.0f} ns a round, mean reward {reward:.3f}")
    print(f"ratio {batch[0] / runner[0]:.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
