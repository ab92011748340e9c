"""The search behind Advisor's constants, and the ablation of its parts.

Run: python experiments/tuning/advisor.py search [GENERATIONS]
     python experiments/tuning/advisor.py ablate

The search is an evolution strategy in log space that starts from the present constants. It plays only
tuning worlds, and made-up stand-ins for real data: a fitted world has no seed to keep apart.
"""

import functools
import sys
from typing import Any

import gymnasium as gym
import numpy as np

from mooc_agents import RHT, Advisor
from mooc_agents._advisor.rules import Rules
from mooc_experiments._play import Player
from mooc_experiments._study.model import FIRST_TUNING_SEED

_ROUNDS = 100_000
_DRAW = np.random.default_rng(0)
_TABLE = {
    "level": _DRAW.choice(["a", "b", "c"], 3000, p=[0.6, 0.3, 0.1]),
    "subject": _DRAW.geometric(0.15, 3000),
    "paid": _DRAW.choice(["no", "yes"], 3000, p=[0.1, 0.9]),
    "hours": _DRAW.lognormal(2, 1, 3000).round(1),
    "launched": (np.datetime64("2012-01-01") + (2000 * _DRAW.random(3000) ** 0.3).astype(int)).astype(str),
}
_SUITE: dict[str, dict[str, Any]] = {
    "default": {},
    "noisy": {"noise": "bernoulli"},
    "rugged": {"scenario": "rugged"},
    "irrelevant": {"scenario": "irrelevant", "context_dim": 16},
    "flat": {"scenario": "flat"},
    "skewed": {"scenario": "skewed"},
    "drift": {"scenario": "drift"},
    "delayed": {},
}
_STAND_INS: dict[str, dict[str, Any]] = {
    "repeats": {"catalog": _TABLE, "features": "level,subject,paid"},
    "launches": {"catalog": _TABLE, "features": "paid,hours,level,subject", "launch": "launched"},
    "few": {"scenario": "rugged", "courses": 40, "growth": 1, "noise": "bernoulli"},
    "stars": {"scenario": "rugged", "courses": 100, "growth": 1, "noise": "stars", "course_dim": 2},
}
_PROBLEMS = {**_SUITE, **_STAND_INS, "late subject": {"scenario": "late"}}
_WITHOUT: dict[str, dict[str, float]] = {
    "nothing": {},
    "splitting students": {"split_rounds": np.inf},
    "quadratic terms": {"bend_prior": 0.0, "split_doubt": 0.0},
    "any term in the student": {"slope_prior": 0.0, "bend_prior": 0.0, "split_doubt": 0.0},
    "following the scouts": {"proof": np.inf, "luck": np.inf},
    "the survey": {"survey": 0.0},
    "fading": {"forgetting": 0.0, "momentum": 0.0, "recency": 0.0},
}


@functools.cache
def make_env(problem: str, seed: int) -> gym.Env[Any, Any]:
    return gym.make("mooc_bandit_env:MOOCCourse-v0", horizon=_ROUNDS, world_seed=seed, **_PROBLEMS[problem])


def regret(kind: Any, problem: str, seed: int) -> float:
    env, delay = make_env(problem, seed), 1000 * (problem == "delayed")
    player = Player(env, kind(env, seed=seed), seed=seed + 1, marks=np.array([_ROUNDS]), delay=delay)
    player.advance(_ROUNDS)
    return float(player.curves()["regret"][0] / _ROUNDS)


def advisor_with(rules: Rules) -> Any:
    return type("Advisor", (Advisor,), {"_rules": rules})


def search(generations: int) -> None:
    """Lower the mean log regret, counting it thrice where it is above 0.8 of RHT's."""
    problems, generator = [*_SUITE, *_STAND_INS], np.random.default_rng(0)
    centre = np.log(Rules())
    widths = np.array(
        [0.07 if "growth" in name else 0.2 if name == "luck" else 0.45 for name in Rules._fields]
    )
    shares = np.log(5.5 / np.arange(1, 6))

    def decoded(point: Any) -> Rules:
        return Rules(*(float(f"{value:.2g}") for value in np.exp(point)))

    for generation in range(generations):
        seed = FIRST_TUNING_SEED + generation
        rival = np.array([regret(RHT, problem, seed) for problem in problems])
        half = widths * generator.standard_normal((6, len(centre)))
        steps = np.concatenate([half, -half])
        kinds = [advisor_with(decoded(centre + step)) for step in steps]
        ratios = np.array([[regret(kind, problem, seed) for problem in problems] for kind in kinds]) / rival
        losses = (np.log(ratios) + 2 * np.log(np.maximum(ratios / 0.8, 1))).mean(axis=1)
        centre += shares / shares.sum() @ steps[np.argsort(losses)[: len(shares)]]
        print(dict(zip(problems, np.median(ratios, axis=0).round(2).tolist(), strict=True)), flush=True)
        print(decoded(centre), flush=True)


def ablate() -> None:
    """Average regret on the suite's first three worlds, with one part switched off at a time."""
    problems = [*_SUITE, "late subject"]
    print("| without |", " | ".join(problems), "|")
    for part, change in _WITHOUT.items():
        kind = advisor_with(Rules(**change))
        means = [np.mean([regret(kind, problem, seed) for seed in range(3)]) for problem in problems]
        print(f"| {part} |", " | ".join(f"{mean:.3f}" for mean in means), "|", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["search"]:
        search(int(sys.argv[2]) if len(sys.argv) > 2 else 15)
    elif sys.argv[1:] == ["ablate"]:
        ablate()
    else:
        sys.exit(__doc__)
