"""Are our rivals as strong as their methods? Plays each beside an outside library, on the tuning tables.

Run: python experiments/benchmarks/rivals.py [SEEDS] [AGENT ...]

Both sides see the same students, in one pass over at most 10,000 of them. Ours have their default settings.
The outside learners have one advantage: their students are standardised with the whole table's statistics.
It fails if one of ours is more than 0.03 behind on the mean. It needs the packages of requirements-slow.txt,
and the tables from `mooc-bandit data all`.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from lightgbm import LGBMRegressor
from mabwiser.mab import MAB, LearningPolicy
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel
from vowpalwabbit import Workspace

from mooc_agents import BoostedTrees, KernelUCB, LinUCB, VowpalWabbit
from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.data import load_dataset, tuning_tables

Learner = Callable[[Floats, Floats, np.random.Generator], Iterator[int]]
"""Takes rows of students, their rewards in each course and a generator. Yields each student's course."""

TABLES = tuning_tables()
_MOST_ROUNDS, _ALLOWED = 10_000, 0.03
_MOST_AXES, _MOST_PROCESS_ROUNDS = 100, 1500


def ours(
    agent_class: Any, students: Floats, outcomes: Floats, generator: np.random.Generator
) -> Iterator[int]:
    env: Any = gym.make("mooc_bandit_env:MOOCCourse-v0", students=students, outcomes=outcomes)
    agent = agent_class(env, seed=int(generator.integers(2**31)))
    for student, rewards in zip(students, outcomes, strict=True):
        course = env.unwrapped.catalog.resolve(action := agent.act(student))
        agent.update(student, action, rewards[course])
        yield course


def mabwiser(students: Floats, outcomes: Floats, generator: np.random.Generator) -> Iterator[int]:
    """The library's LinUCB. It has no intercept, so it is given a constant feature."""
    rows = np.column_stack([np.ones(len(students)), 2 * _standardised(students)])
    model = MAB(generator.permutation(outcomes.shape[1]).tolist(), LearningPolicy.LinUCB(alpha=0.3))
    model.fit([0], [0.0], 0 * rows[:1])  # It predicts only once fitted. A row of zeros teaches it nothing.
    for row, rewards in zip(rows, outcomes, strict=True):
        course = model.predict(row[None])
        model.partial_fit([course], [rewards[course]], row[None])
        yield course


def scikit_learn(students: Floats, outcomes: Floats, generator: np.random.Generator) -> Iterator[int]:
    """UCB on an exact Gaussian process for each course."""
    kernel = ConstantKernel(0.1) + RBF(0.7)

    def bounds(rows: Floats, rewards: Floats, coming: Floats) -> Floats:
        process = GaussianProcessRegressor(kernel, alpha=0.15, optimizer=None)
        if len(rows):
            process.fit(rows[-_MOST_PROCESS_ROUNDS:], rewards[-_MOST_PROCESS_ROUNDS:])
        means, deviations = process.predict(coming, return_std=True)
        return np.asarray(means + 0.5 * deviations + 1e-6 * generator.random(len(coming)))

    return _refitted(_standardised(students), outcomes, bounds, lambda values, _: int(values.argmax()), 0.02)


def lightgbm(students: Floats, outcomes: Floats, generator: np.random.Generator) -> Iterator[int]:
    """SquareCB on the library's regressor, one for each course."""
    model = LGBMRegressor(objective="cross_entropy", n_estimators=40, learning_rate=0.15, num_leaves=15)
    model.set_params(min_child_samples=3, reg_lambda=1, colsample_bytree=0.5, n_jobs=1, verbose=-1)

    def estimates(rows: Floats, rewards: Floats, coming: Floats) -> Floats:
        if len(rows) < 8 or np.ptp(rewards) == 0:
            return np.full(len(coming), (rewards.sum() + 1) / (len(rewards) + 2))
        return np.asarray(model.fit(rows, rewards).booster_.predict(coming, num_threads=1))

    def draw(values: Floats, rounds: int) -> int:
        weights = 1 / (len(values) + 10 * (len(values) * rounds) ** 0.5 * (values.max() - values))
        weights[values.argmax()] += 1 - weights.sum()
        return int(generator.choice(len(values), p=weights))

    return _refitted(students, outcomes, estimates, draw, 0.08)


def vowpal_wabbit(students: Floats, outcomes: Floats, generator: np.random.Generator) -> Iterator[int]:
    """The library driven as its tutorials do, in text, with costs of -1 and 0."""
    workspace = Workspace("--cb_explore_adf --squarecb -q sa -l 10 --quiet")
    courses = [f"|a course{course}" for course in range(outcomes.shape[1])]
    for student, rewards in zip(students, outcomes, strict=True):
        shared = "shared |s " + " ".join(f"x{i}:{student[i]:.4f}" for i in student.nonzero()[0])
        chances = np.array(workspace.predict([shared, *courses]))
        course = int(generator.choice(len(courses), p=chances / chances.sum()))
        played = f"0:{-rewards[course]}:{chances[course]} {courses[course]}"
        workspace.learn([shared, *courses[:course], played, *courses[course + 1 :]])
        yield course


PAIRS: dict[str, tuple[Any, Learner]] = {
    "linucb": (LinUCB, mabwiser),
    "kernelucb": (KernelUCB, scikit_learn),
    "boostedtrees": (BoostedTrees, lightgbm),
    "vowpalwabbit": (VowpalWabbit, vowpal_wabbit),
}


def _standardised(students: Floats) -> Floats:
    """Return rows of mean square length 1, on their principal axes. Features of 0 and 1 are only centred."""
    spreads = np.where(np.isin(students, (0, 1)).all(axis=0), 0.5, students.std(axis=0) + 1e-9)
    rows = np.clip((students - students.mean(axis=0)) / spreads, -4, 4)
    rows /= np.linalg.norm(rows) / len(rows) ** 0.5
    return np.asarray(rows @ np.linalg.svd(rows, full_matrices=False)[2][:_MOST_AXES].T)


def _refitted(
    rows: Floats,
    outcomes: Floats,
    predict: Callable[[Floats, Floats, Floats], Floats],
    choose: Callable[[Floats, int], int],
    growth: float,
) -> Iterator[int]:
    """Play a model for each course, fitted anew whenever the rounds have grown by the share ``growth``."""
    played: list[int] = []
    while len(played) < len(rows):
        coming = rows[len(played) :][: 4 + int(growth * len(played))]
        own_rounds = [np.flatnonzero(np.equal(played, course)) for course in range(outcomes.shape[1])]
        table = [predict(rows[own], outcomes[own, course], coming) for course, own in enumerate(own_rounds)]
        for values in np.transpose(table):
            played.append(choose(values, len(played) + 1))
            yield played[-1]


def score(learner: Learner, name: str, seed: int) -> float:
    """Return 0 for the expected reward of random play, and 1 for the oracle's."""
    table, generator = load_dataset(name), np.random.default_rng(seed)
    order = generator.permutation(len(table.students))[:_MOST_ROUNDS]
    students, outcomes = table.students[order].astype(float), table.outcomes[order].toarray().astype(float)
    earned = outcomes[np.arange(len(order)), list(learner(students, outcomes, generator))]
    return float((earned.mean() - outcomes.mean()) / (outcomes.max(axis=1).mean() - outcomes.mean()))


def main(seeds: str = "2", *agents: str) -> int:
    print(f"{'':14}" + "".join(f"{name:>10}" for name in ("mean", *TABLES)))
    behind = []
    for agent in agents or PAIRS:
        agent_class, outside = PAIRS[agent]
        means = []
        learners: dict[str, Learner] = {agent: partial(ours, agent_class), outside.__name__: outside}
        for label, learner in learners.items():
            scores = [np.mean([score(learner, name, seed) for seed in range(int(seeds))]) for name in TABLES]
            means.append(np.mean(scores))
            print(f"{label:14}" + "".join(f"{each:10.3f}" for each in (means[-1], *scores)), flush=True)
        behind.append(means[1] - means[0])
    return int(max(behind) > _ALLOWED)


if __name__ == "__main__":
    arguments = sys.argv[1:]
    is_valid = all(map(str.isdigit, arguments[:1])) and set(arguments[1:]) <= set(PAIRS)
    sys.exit(main(*arguments) if is_valid else __doc__)
