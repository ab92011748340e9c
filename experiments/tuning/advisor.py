"""The search for Advisor's constants, and the ablation of its parts.

Run: python experiments/tuning/advisor.py search [STEPS]
     python experiments/tuning/advisor.py ablate

The search is simultaneous perturbation in log space, from the present constants. It plays only tuning
worlds, and made-up stand-ins for real data: a fitted world has no seed to keep apart.
"""

import functools
import sys
import tempfile
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from mooc_agents import Advisor
from mooc_agents.advisor import Rules
from mooc_bandit_env.catalog import CourseTable
from mooc_bandit_env.rewards import make_curves
from mooc_bandit_env.worlds import FittedWorld, save_world
from mooc_experiments.running import Player
from mooc_experiments.studies import FIRST_TUNING_SEED, load_study

_ROUNDS = 100_000
_TUNING_WORLDS, _STEP, _LARGEST_GAIN = 40, 0.06, 2.0
_DRAW = np.random.default_rng(0)
_TABLE = {
    "level": _DRAW.choice(["a", "b", "c"], 3000, p=[0.6, 0.3, 0.1]),
    "subject": _DRAW.geometric(0.15, 3000),
    "paid": _DRAW.choice(["no", "yes"], 3000, p=[0.1, 0.9]),
    "hours": _DRAW.lognormal(2, 1, 3000).round(1),
    "launched": (np.datetime64("2012-01-01") + (2000 * _DRAW.random(3000) ** 0.3).astype(int)).astype(str),
}
_SUITE = {scenario.name: scenario for scenario in load_study("suite").scenarios}
_SIMULATED: dict[str, dict[str, Any]] = {
    **{name: {"id": scenario.id, **scenario.env} for name, scenario in _SUITE.items()},
    "repeats": {"catalog": _TABLE, "features": "level,subject,paid"},
    "launches": {"catalog": _TABLE, "features": "paid,hours,level,subject", "launch": "launched"},
    "90 courses": {"courses": 90, "growth": 1},
    "40 rugged": {"scenario": "rugged", "courses": 40, "growth": 1, "noise": "bernoulli"},
}
_UNLIKE = {
    "20 unlike": (20, 8, "bernoulli", 0.01),
    "30 unlike": (30, 6, "bernoulli", 0.06),
    "80 unlike": (80, 3, "stars", 0.05),
    "400 unlike": (400, 4, "stars", 0.04),
}
"""Courses, student features, the noise, and how much a course's curves differ from the common ones."""
_WITHOUT: dict[str, dict[str, float]] = {
    "nothing": {},
    "any climber but the first": {"climber_gap": np.inf},
    "the climbers' bonus": {"potential": 0.0, "promise": 0.0},
    "the survey": {"survey": 0.0},
    "the pull of remote regions": {"novelty": 0.0, "near_survey": 1.0},
    "splitting students": {"split_rounds": np.inf},
    "a summit that bends": {"bend_prior": 0.0},
    "a summit that moves": {"slope_prior": 0.0, "bend_prior": 0.0},
    "fading": dict.fromkeys(
        ["forgetting", "momentum", "trend_rate", "value_forgetting", "value_momentum"], 0.0
    ),
    "specialists": {"promotion": np.inf},
    "the test of likeness": {"likeness": np.inf},
}


def unlike_world(seed: int, courses: int, features: int, noise: str, difference: float) -> FittedWorld:
    """A world of the fitted kind, in which a course's features say nothing of its rewards."""
    generator = np.random.default_rng(seed)
    levels = generator.choice([2, 3, 5, 10, 50], features)
    columns = [generator.choice(np.linspace(0, 1, n), 3000, p=generator.dirichlet([2] * n)) for n in levels]
    knots = [np.linspace(0, 1, min(n, 4)) for n in levels]
    common = generator.normal(0, 0.12, sum(map(len, knots)))
    curves = (common + generator.normal(0, difference, (courses, len(common)))) / np.sqrt(features)
    reward = make_curves(knots, np.column_stack([generator.normal(0.55, 0.09, courses), curves]))
    table = CourseTable(generator.random((courses, 2)), ("a", "b"), titles=tuple(map(str, range(courses))))
    names = tuple(map(str, range(features)))
    return FittedWorld(np.column_stack(columns).astype(np.float32), names, table, noise, (1.0, 1.0), reward)


@functools.lru_cache(maxsize=1)
def make_env(problem: str, seed: int) -> gym.Env[Any, Any]:
    make = functools.partial(gym.make, id="MOOCCourse-v0", horizon=_ROUNDS, world_seed=seed)
    if problem in _SIMULATED:
        return make(**_SIMULATED[problem])
    with tempfile.TemporaryDirectory() as folder:
        save_world(unlike_world(seed, *_UNLIKE[problem]), path := Path(folder, "world.npz"))
        return make(world=path)


def regret(rules: Rules, problem: str, seed: int) -> float:
    env, delay = make_env(problem, seed), _SUITE[problem].delay if problem in _SUITE else 0
    agent = type("Advisor", (Advisor,), {"_rules": rules})(env, seed=seed)
    player = Player(env, agent, seed=seed + 1, marks=np.array([_ROUNDS]), delay=delay)
    return float(player.play()["regret"][0] / _ROUNDS)


def search(steps: int) -> None:
    """Lower the sum of the problems' regrets, each over its own running mean."""
    generator, centre = np.random.default_rng(0), np.log(Rules())
    widths = np.array([0.07 if name.endswith(("growth", "patience")) else 0.3 for name in Rules._fields])
    means: dict[str, float] = {}

    def decoded(point: Any) -> Rules:
        return Rules(*(float(f"{value:.3g}") for value in np.exp(point)))

    for _ in range(steps):
        for problem in [*_SIMULATED, *_UNLIKE]:
            seed = FIRST_TUNING_SEED + int(generator.integers(_TUNING_WORLDS))
            nudge = widths * generator.choice([-1, 1], len(centre))
            up, down = (regret(decoded(centre + sign * nudge), problem, seed) for sign in (1, -1))
            means[problem] = 0.93 * means.get(problem, (up + down) / 2) + 0.07 * (up + down) / 2
            centre += _STEP * np.clip((down - up) / means[problem], -_LARGEST_GAIN, _LARGEST_GAIN) * nudge
        print({problem: round(mean, 4) for problem, mean in means.items()}, flush=True)
    print(decoded(centre))


def ablate() -> None:
    """Average regret on ten scored worlds, with one part switched off at a time."""
    problems, variants = (
        [*_SUITE, "90 courses", "80 unlike"],
        [Rules(**change) for change in _WITHOUT.values()],
    )
    runs = [
        [[regret(rules, problem, seed) for rules in variants] for seed in range(10)] for problem in problems
    ]
    print("| without |", " | ".join(problems), "|")
    for part, means in zip(_WITHOUT, np.mean(runs, axis=1).T, strict=True):
        print(f"| {part} |", " | ".join(f"{mean:.3f}" for mean in means), "|")


if __name__ == "__main__":
    if sys.argv[1:2] == ["search"]:
        search(int(sys.argv[2]) if len(sys.argv) > 2 else 100)
    elif sys.argv[1:] == ["ablate"]:
        ablate()
    else:
        sys.exit(__doc__)
