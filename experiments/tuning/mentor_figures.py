"""The figures in docs/mentor.md. All come from tuning worlds, on seeds that the search did not play.

    python experiments/tuning/mentor_figures.py [SECTION...]

The sections are ablation, products, calibration and speed. The first and the last need the data sets
(`mooc-bandit data`). The last also needs the extra vw, and an idle machine.
"""

import functools
import itertools
import sys
from typing import Any

import gymnasium as gym
import joblib
import numpy as np
from made_up_tables import TABLES, World, bilinear
from mentor import PROBLEMS, SIMULATED, TUNING_TABLES, curves, scores
from scipy import special
from scipy.linalg import solve_triangular

from mooc_agents import Mentor, VowpalWabbit
from mooc_experiments.studies import FIRST_TUNING_SEED

_SEEDS = range(FIRST_TUNING_SEED + 100, FIRST_TUNING_SEED + 103)
_WITHOUT: dict[str, dict[str, float]] = {
    "nothing": {},
    "the trees": {"trees": 0},
    "the Gaussian processes": {"centres": 0},
    "both of those": {"trees": 0, "centres": 0},
    "each course's own slopes": {"slope_variance": 1e-4},
    "all three of those": {"trees": 0, "centres": 0, "slope_variance": 1e-4},
    "the network": {"network_rate": 0},
    "stacking, so with equal weights": {"stacking_penalty": 1e9},
    "the bonus": {"exploration": 0},
    "Thompson sampling": {"spread": 0},
    "Advisor": {"advisor_bonus": 0},
}
_PRODUCTS = ["listed linear", "listed logistic", "embeddings"]
_LISTED, _PEAKS = [*_PRODUCTS, "listed peak"], ["default", "noisy", "rugged", "drift"]
_GROUPS = {
    "tuning tables": TUNING_TABLES,
    "made-up tables": [name for name in TABLES if name not in _LISTED],
    "listed courses": _LISTED,
    "peaks": _PEAKS,
    "other shapes": [name for name in SIMULATED if name not in _PEAKS],
}
_make = functools.partial(gym.make, "mooc_bandit_env:MOOCCourse-v0")


def ablation() -> None:
    runs = itertools.product(PROBLEMS, _SEEDS)
    found = joblib.Parallel(-1)(joblib.delayed(scores)(*run, [*_WITHOUT.values()]) for run in runs)
    means = dict(zip(PROBLEMS, np.reshape(found, (len(PROBLEMS), len(_SEEDS), -1)).mean(axis=1), strict=True))
    print("| without |", " | ".join(_GROUPS), "|")
    for index, part in enumerate(_WITHOUT):
        cells = (np.mean([means[name][index] for name in names]) for names in _GROUPS.values())
        print(f"| {part} |", " | ".join(f"{cell:.3f}" for cell in cells), "|")
    print(*(f"{name:21}{row.round(3)}" for name, row in means.items()), sep="\n")


def thompson_score(world: World, seed: int, spread: float, rounds: int = 10_000) -> float:
    """Play Thompson sampling on all products of features: logistic for pass or fail, and otherwise linear.

    Whenever the rounds have grown by 2%, the posterior is fitted again to all of them by Newton's method.
    """
    generator, means, is_logistic = (
        np.random.default_rng(seed),
        world["outcomes"],
        world["noise"] == "bernoulli",
    )
    students, courses = (
        np.c_[np.ones(len(rows)), (rows - rows.mean(axis=0)) / (rows.std(axis=0) * rows.shape[1] ** 0.5)]
        for rows in (world["students"], world["catalog"])
    )
    size, arrivals = students.shape[1] * courses.shape[1], generator.integers(len(students), size=rounds)
    inputs, rewards, earned = np.zeros((rounds, size)), np.zeros(rounds), 0.0
    weights, root, next_fit = np.zeros(size), np.eye(size), 1
    for now, row in enumerate(arrivals):
        if now == next_fit:
            for _ in range(1 + is_logistic):
                logits = inputs[:now] @ weights
                expected = special.expit(logits) if is_logistic else logits
                curvatures = expected * (1 - expected) if is_logistic else np.full(now, 300.0)
                errors = (rewards[:now] - expected) * (1 if is_logistic else 300)  # The noise's precision.
                precision = np.eye(size) + inputs[:now].T * curvatures @ inputs[:now]
                weights += np.linalg.solve(precision, errors @ inputs[:now] - weights)
            root, next_fit = np.linalg.cholesky(precision), int(1.02 * now) + 1
        drawn = weights + spread * solve_triangular(root.T, generator.normal(size=size), check_finite=False)
        course = np.argmax(courses @ (students[row] @ drawn.reshape(students.shape[1], -1)))
        inputs[now], mean = np.outer(students[row], courses[course]).ravel(), means[row, course]
        rewards[now] = generator.random() < mean if is_logistic else mean + generator.uniform(-0.1, 0.1)
        earned += mean - means[row].mean()
    return float(earned / (means.max(axis=1) - means.mean(axis=1))[arrivals].sum())


def products() -> None:
    """Thompson sampling gets the best of three spreads in hindsight."""
    for name in _PRODUCTS:
        runs = itertools.product((0.25, 0.5, 1.0), _SEEDS)
        rival = joblib.Parallel(-1)(
            joblib.delayed(thompson_score)(TABLES[name](np.random.default_rng(seed)), seed, spread)
            for spread, seed in runs
        )
        ours = np.mean([scores(name, seed, [{}]) for seed in _SEEDS])
        print(
            f"{name}: Mentor {ours:.3f}, Thompson sampling", np.reshape(rival, (3, -1)).mean(axis=1).round(3)
        )


def matches(generator: np.random.Generator, *, usual: float, matched: float) -> World:
    """A course pays more if its subject is the student's interest. Ten further features mean nothing."""
    interests, subjects = generator.integers(4, size=500), generator.integers(4, size=1500)
    return {
        "students": np.c_[np.eye(4)[interests], generator.random((500, 6))],
        "catalog": np.c_[np.eye(4)[subjects], generator.random((1500, 4))],
        "outcomes": np.where(interests[:, None] == subjects, matched, usual),
    }


def top_picks(world: World, rounds: int, generator: np.random.Generator) -> tuple[float, float]:
    """Learn from a log of random choices. Return the mean estimate of the top picks, and their true mean."""
    students, truth = world["students"], world["outcomes"]
    env = _make(**world)
    rows, shown = generator.integers(truth.shape, size=(rounds, 2)).T
    agent, clicks = Mentor(env, seed=0), 1.0 * (generator.random(rounds) < truth[rows, shown])
    agent.update(students[rows], env.get_wrapper_attr("catalog").action(shown), clicks)
    courses, estimates = zip(*(agent.recommend(student)[0] for student in students[:500]), strict=True)
    return float(np.mean(estimates)), truth[range(500), courses].mean()


def calibration() -> None:
    worlds = {
        f"matches, {usual} or {matched}": functools.partial(matches, usual=usual, matched=matched)
        for usual, matched in ((0.005, 0.02), (0.05, 0.2), (0.6, 0.8), (0.3, 0.3))
    }
    for name, draw in (worlds | {name: TABLES[name] for name in _LISTED[1:]}).items():
        for rounds in (3000, 30_000):
            generators = map(np.random.default_rng, _SEEDS)
            said, true = np.transpose([top_picks(draw(each), rounds, each) for each in generators])
            print(f"{name:24}{rounds:7,} rounds: true {true.mean():.3f}, errors", (said - true).round(3))


def microseconds(make_agent: Any, rounds: int, world: World) -> Any:
    """Return a round's CPU time in each tenth of an episode, the environment's included."""
    return curves(_make(horizon=rounds, **world), make_agent, _SEEDS[0], 10)["seconds"] * 1e7 / rounds


def speed() -> None:
    generated: World = {"scenario": "bilinear", "world_seed": _SEEDS[0]}
    listed = functools.partial(bilinear, np.random.default_rng(0), offset=-1, noise="bernoulli")
    for name, world in {
        "generated": generated | {"courses": 1000, "growth": 1},
        "listed, 12 features": listed(courses=1000, axes=(8, 12)),
        "listed, 32 features": listed(courses=1000, axes=(16, 32)),
    }.items():
        rival = microseconds(functools.partial(VowpalWabbit, candidates=1000), 1000, world)[1:].mean()
        ours = microseconds(Mentor, 20_000, world).mean()
        print(f"1,000 courses, {name}: {ours:.0f} µs, or 1/{rival / ours:.0f} of Vowpal Wabbit's time")
    for size in (250, 260, 4000, 4200, 8000, 8400):
        worlds = generated | {"courses": size}, listed(courses=size, axes=(8, 12))
        print(
            size,
            "growing, and listed:",
            *(f"{microseconds(Mentor, 10_000, w).mean():.0f} µs" for w in worlds),
        )
    for world in (generated | {"courses": 10**8}, {"dataset": "satimage"}):
        print(f"{world}, µs in each tenth of 300,000 rounds:", microseconds(Mentor, 300_000, world).round())


if __name__ == "__main__":
    sections = {section.__name__: section for section in (ablation, products, calibration, speed)}
    if not set(sys.argv[1:]) <= set(sections):
        sys.exit(__doc__)
    for name in sys.argv[1:] or sections:
        sections[name]()
