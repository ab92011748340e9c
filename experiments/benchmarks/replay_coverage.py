"""How often the 95% intervals of ``replay`` hold the truth.

    python experiments/benchmarks/replay_coverage.py [FOLDER OF THE OPEN BANDIT DATASET'S SAMPLE]

Logs are drawn from an environment, and the truth is the exact mean reward of what the agent chose. On the
real logs the agent is Random, and the truth is the click rate of the log that was itself made at random.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np

from mooc_agents import RHT, Random
from mooc_agents.logs import LogRequest
from mooc_experiments.fitting import encode_log, fit_log
from mooc_experiments.replay import Score, env_for, play, score

REPEATS, ROWS, COURSES = 200, 2500, 20
# What the rewards are multiplied by, how unevenly the log offers courses, and the rows of one student.
CASES = {
    "common rewards, uniform log": (1.0, 0.0, 1),
    "common rewards, uneven log, 25 rows a student": (1.0, 3.0, 25),
    "rare clicks, uniform log": (0.01, 0.0, 1),
    "rare clicks, uneven log, 25 rows a student": (0.01, 3.0, 25),
}


def simulated(scale: float, unevenness: float, rows_each: int) -> Iterator[tuple[Score, list[float]]]:
    world = gym.make("mooc_bandit_env:MOOCCourse-v0", courses=COURSES, growth=1, context_dim=1)
    paid, places = world.get_wrapper_attr("expected_reward"), np.linspace(0, 1, 11)
    means = scale * np.array([[paid([x], course) for course in range(COURSES)] for x in places])
    offers = np.exp(unevenness * np.linspace(0, 1, COURSES))
    offers /= offers.sum()
    people = np.arange(ROWS) // rows_each
    table = {"x": places[people % 11], "course": np.arange(ROWS) % COURSES, "click": people % 2}
    blank = encode_log(LogRequest(table, course="course", reward="click", student_features="x"))
    for seed in range(REPEATS):
        rng = np.random.default_rng([seed, 1])
        kinds, taken = rng.integers(0, 11, ROWS)[people], rng.choice(COURSES, ROWS, p=offers)
        log = replace(
            blank,
            students=places[kinds, None].astype(np.float32),
            people=people,
            taken=taken,
            rewards=1.0 * (rng.random(ROWS) < means[kinds, taken]),
            propensities=offers[taken],
        )
        env = env_for(log)
        trace = play(RHT(env, seed=seed), env.get_wrapper_attr("catalog"), log, rng)
        earned = means[kinds, trace.chosen]
        yield score(trace, log, fit_log(log)), [earned[trace.accepted].mean(), earned.mean(), earned.mean()]


def real(folder: Path, name: str) -> Iterator[tuple[Score, list[float]]]:
    log, uniform = (
        encode_log(
            LogRequest(
                folder / file, None, "item_id", "click", "propensity_score", student_features="user_feature_0"
            )
        )
        for file in (name, "random-men.csv")
    )
    env, fit = env_for(log), fit_log(log)
    for seed in range(REPEATS):
        rng = np.random.default_rng([seed, 1])
        trace = play(Random(env, seed=seed), env.get_wrapper_attr("catalog"), log, rng)
        yield score(trace, log, fit), [float(uniform.rewards.mean())] * 3


def report(label: str, results: Iterator[tuple[Score, list[float]]]) -> None:
    """Replays with too few rounds for an interval are left out, and counted."""
    ends = np.array(
        [
            [
                (*(estimate or (np.nan,) * 3)[1:], truth)
                for estimate, truth in zip(
                    (s.replay, s.inverse_propensity, s.doubly_robust), truths, strict=True
                )
            ]
            for s, truths in results
        ]
    )
    cells = []
    for low, high, truth in ends.transpose(1, 2, 0):
        given = ~np.isnan(low)
        share = ((low <= truth) & (truth <= high))[given].mean()
        cells.append(f"{share:.1%} of {given.sum()}, width {np.median((high - low)[given]):.3f}")
    print(f"{label:48}", *(f"{cell:28}" for cell in cells), flush=True)


if __name__ == "__main__":
    print(f"{'':48}", *(f"{name:28}" for name in ("replay", "inverse propensity", "doubly robust")))
    for label, case in CASES.items():
        report(label, simulated(*case))
    for name in ("random-men.csv", "bts-men.csv") if sys.argv[1:] else ():
        report(name, real(Path(sys.argv[1]), name))
