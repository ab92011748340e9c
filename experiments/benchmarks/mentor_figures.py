"""Mentor's figures in docs/mentor.md, on worlds and students that it was never tuned on.

Run: python experiments/benchmarks/mentor_figures.py [SECTION...]

Sections: real, columns, ablation, halves, speed. The first three need the data sets (`mooc-bandit data`), and
`real` adds shuttle if their folder has shuttle/shuttle.csv. `speed` needs the extra vw and an idle machine.
"""

import functools
import sys
from typing import Any

import gymnasium as gym
import numpy as np

from mooc_agents import Mentor, Random, VowpalWabbit
from mooc_agents.mentor import Rules
from mooc_bandit_env.data import data_folder, load_dataset
from mooc_experiments.running import Player

_SEEDS = range(3)
_REAL = {"mushroom": 8_124, "shuttle": 10_000, "letter": 20_000, "delicious": 50_000, "jester": 100_000}
_RULES = Rules()
_WITHOUT: dict[str, dict[str, float]] = {
    "nothing": {},
    "Advisor": {"patience": 0.0},
    "the quick network": {
        f"quick_{name}": getattr(_RULES, f"steady_{name}") for name in ("rate", "own_rate", "decay")
    },
    "the steady network": {
        f"steady_{name}": getattr(_RULES, f"quick_{name}") for name in ("rate", "own_rate", "decay")
    },
    "replay": {"replays": 0.0},
    "bonus and sampling": {"optimism": 0.0, "boldness": 0.0},
}
"""A network that is left out becomes a twin of the other."""


def make(problem: str, seed: int, rounds: int = 20_000, **arguments: Any) -> gym.Env[Any, Any]:
    if problem == "shuttle":
        arguments = {
            "students": data_folder() / "shuttle/shuttle.csv",
            "outcomes": "Class",
            "part": "scoring",
        }
    elif problem in _REAL:
        arguments = {"dataset": problem, "part": "scoring"}
    elif problem == "noisy":
        arguments |= {"noise": "bernoulli", "world_seed": seed}
    elif problem != "table":
        arguments |= {"scenario": problem, "world_seed": seed}
    return gym.make("mooc_bandit_env:MOOCCourse-v0", horizon=rounds, **arguments)


def tenths(env: gym.Env[Any, Any], agent_class: Any, seed: int) -> dict[str, Any]:
    """Each curve's rise in each tenth of an episode."""
    rounds = env.get_wrapper_attr("horizon")
    env.reset(seed=seed)
    player = Player(env, agent_class(env, seed=seed), seed=seed, marks=np.arange(1, 11) * rounds // 10)
    player.warm_up()
    player.advance(rounds)
    return {name: np.diff(curve, prepend=0) for name, curve in player.curves().items()}


def regrets(env: gym.Env[Any, Any], seed: int, rules: Rules = _RULES) -> Any:
    """Mentor's and Random's, by tenth."""
    kinds = type("Mentor", (Mentor,), {"_rules": rules}), Random
    return np.array([tenths(env, kind, seed)["regret"] for kind in kinds])


def score(pair: Any) -> float:
    return float(1 - pair[0].sum() / pair[1].sum())


def scoring_rows(name: str) -> tuple[Any, Any]:
    table = load_dataset(name)
    rows = np.random.default_rng(0).permutation(len(table.students))[len(table.students) // 5 :]
    return table.students[rows], table.outcomes[rows].toarray()


def show(what: str, values: Any) -> None:
    print(f"{what:<44}{np.mean(values):.3f}   seeds: {np.round(values, 3)}", flush=True)


def real() -> None:
    for name, rounds in _REAL.items():
        if name == "shuttle" and not (data_folder() / "shuttle/shuttle.csv").exists():
            continue
        runs = [regrets(make(name, seed, rounds), seed) for seed in _SEEDS]
        show(f"{name}, {rounds:,} rounds", [score(pair) for pair in runs])
    show("jester, the last tenth", [score(pair[:, -1]) for pair in runs])
    ratings = scoring_rows("jester")[1]
    gains = ratings - ratings.mean()
    show("jester, the best single course", [gains.mean(axis=0).max() / gains.max(axis=1).mean()])


def peak_table(seed: int) -> dict[str, Any]:
    """Pass or fail, around a peak in all three columns of a table of 1,000 courses."""
    generator = np.random.default_rng(seed)
    students, courses = generator.random((10_000, 4)), generator.random((1000, 3))
    angles = (students - 0.5) @ generator.normal(0, 1.2, (4, 3)) + generator.uniform(0, 6, 3)
    squares = sum((0.5 + 0.3 * np.sin(angles[:, [axis]]) - courses[:, axis]) ** 2 for axis in range(3))
    means = 0.05 + 0.9 / (1 + 12 * squares)
    return {"students": students, "outcomes": means, "catalog": courses, "noise": "bernoulli"}


def with_columns(world: dict[str, Any], side: str, change: str, seed: int) -> dict[str, Any]:
    table = world[side]
    if "ten more" in change:
        table = np.hstack([table, np.random.default_rng([seed, 1]).random((len(table), 10))])
    if "reversed" in change:
        table = table[:, ::-1]
    # As named columns, courses get the default weights, each half the one before.
    named = {f"column {index}": column for index, column in enumerate(table.T)}
    return world | ({"catalog": named, "features": list(named)} if side == "catalog" else {side: table})


def columns() -> None:
    letter = dict(zip(("students", "outcomes"), scoring_rows("letter"), strict=True))
    for name, side, rounds in (("letter", "students", 20_000), ("peak", "catalog", 50_000)):
        for change in ("as given", "reversed", "ten more", "ten more, reversed"):
            scores = []
            for seed in _SEEDS:
                world = with_columns(letter if name == "letter" else peak_table(seed), side, change, seed)
                scores.append(score(regrets(make("table", seed, rounds, **world), seed)))
            show(f"{name}, {side} {change}", scores)


def ablation() -> None:
    problems = ("letter", "jester", "default", "bilinear")
    print("| without |", " | ".join(problems), "|")
    for part, change in _WITHOUT.items():
        means = [
            np.mean([score(regrets(make(problem, seed), seed, Rules(**change))) for seed in _SEEDS])
            for problem in problems
        ]
        print(f"| {part} |", " | ".join(f"{mean:.2f}" for mean in means), "|", flush=True)


def halves() -> None:
    """The second half's regret over the first's, where nothing grows or drifts. It must stay under 1."""
    for problem in ("mushroom", "letter", "jester", "noisy", "rugged", "bilinear", "hidden metric", "chain"):
        ratios = []
        for seed in range(5):
            regret = tenths(make(problem, seed, courses=10**6, growth=1), Mentor, seed)["regret"]
            ratios.append(regret[5:].sum() / regret[:5].sum())
        show(problem, ratios)


def microseconds(agent_class: Any, scenario: str, courses: int, rounds: int) -> Any:
    """A round's CPU time in each tenth, the environment's included."""
    env = make(scenario, 0, rounds, courses=courses, growth=1)
    return tenths(env, agent_class, 0)["seconds"] * 1e7 / rounds


def speed() -> None:
    """Mentor is slowest where a network leads, as in the bilinear world."""
    scoring_all = functools.partial(VowpalWabbit, candidates=1000)
    for scenario in ("default", "bilinear"):
        rival = microseconds(scoring_all, scenario, 1000, 1000)[1:].mean()
        small, huge = (microseconds(Mentor, scenario, size, 20_000).mean() for size in (10**3, 10**8))
        print(f"{scenario}: {small:.0f} µs at 10^3 courses, 1/{rival / small:.0f} of Vowpal Wabbit's time;")
        print(f"{scenario}: {huge:.0f} µs at 10^8 courses, {huge / small:.2f} times as long", flush=True)
    print("µs in each tenth of 200,000 rounds:", microseconds(Mentor, "bilinear", 10**8, 200_000).round())


if __name__ == "__main__":
    sections = {section.__name__: section for section in (real, columns, ablation, halves, speed)}
    if not set(sys.argv[1:]) <= set(sections):
        sys.exit(__doc__)
    for name in sys.argv[1:] or sections:
        sections[name]()
