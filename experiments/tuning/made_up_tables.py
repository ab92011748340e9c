"""Made-up tables for tuning, of kinds that the public tuning tables lack.

Each function takes a random generator, and returns arguments of the environment. ``TABLES`` names them all.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit, softmax

World = dict[str, Any]
STUDENTS = 10_000


def _unit(rows: Any) -> Any:
    """Scale each column to [0, 1]."""
    return (rows - rows.min(axis=0)) / np.maximum(np.ptp(rows, axis=0), 1e-9)


def _labelled(students: Any, labels: Any) -> World:
    return {"students": _unit(students), "outcomes": 1.0 * (labels[:, None] == np.unique(labels))}


def clusters(generator: np.random.Generator) -> World:
    """One of 24 courses is right, and each is right in six flat clusters of students."""
    cluster = generator.integers(24 * 6, size=STUDENTS)
    centres, shapes = generator.normal(size=(24 * 6, 12)), generator.normal(0, 0.4, (24 * 6, 12, 3))
    centres += np.tile(generator.normal(size=(24, 12)), (6, 1))
    offsets = np.einsum("nij,nj->ni", shapes[cluster], generator.normal(size=(STUDENTS, 3)))
    return _labelled(centres[cluster] + offsets + generator.normal(0, 0.4, offsets.shape), cluster % 24)


def thresholds(generator: np.random.Generator) -> World:
    """Sharp rules on features with far outliers. One course is mostly right, and some almost never."""
    students, labels = generator.standard_t(1.5, (STUDENTS, 9)), np.zeros(STUDENTS, int)
    students[:, 1:] += students[:, :-1] / 2
    for label, share in enumerate([0.15, 0.06, 0.01, 0.003, 0.002], 1):
        first, second = students[:, generator.choice(9, 2, replace=False)].T
        is_in = first > np.median(first)
        labels[is_in & (second < np.quantile(second[is_in], 2 * share))] = label
    return _labelled(students, labels)


def answers(generator: np.random.Generator, *, courses: int, questions: int) -> World:
    """Answers to questions with four options. A few matter, alone and in threes, and labels are noisy."""
    given = generator.integers(4, size=(STUDENTS, questions))
    logits = generator.gumbel(size=(STUDENTS, courses)) + generator.normal(0, 0.7, courses)
    for size in (1, 1, 1, 2, 2, 3):
        effects = generator.normal(0, 1.5, (*[4] * size, courses))
        logits += effects[tuple(given[:, generator.choice(min(questions, 8), size, replace=False)].T)]
    students = np.eye(4)[given].reshape(STUDENTS, -1) if questions > 8 else given
    return _labelled(students, logits.argmax(axis=1))


def ratings(generator: np.random.Generator) -> World:
    """Noisy ratings of 80 courses, by students who are more or less generous. Ten more are their features."""
    tastes = generator.normal(size=(STUDENTS, 4)) @ generator.normal(0, 0.05, (4, 90))
    means = 0.55 + generator.normal(0, 0.12, (STUDENTS, 1)) + generator.normal(0, 0.07, 90) + tastes
    rated = (means + generator.normal(0, 0.18, means.shape)).clip(0, 1)
    return {"students": rated[:, :10], "outcomes": rated[:, 10:]}


def enrolments(
    generator: np.random.Generator,
    *,
    courses: int,
    students: int,
    skew: float,
    taken: float = 3,
    described: bool = False,
) -> World:
    """Courses in 12 subjects, whose popularity falls as their rank to the power of ``skew``.

    A student takes about ``taken`` courses earlier, which are the features, and as many later.
    """
    subject, popularity = generator.integers(12, size=courses), -np.log(generator.permutation(courses) + 2.0)
    interests = generator.dirichlet(np.full(12, 0.15), students)
    chances = softmax(skew * popularity + np.log(interests[:, subject] + 0.02), axis=1)
    earlier, later = generator.random((2, students, courses)) < -np.expm1(-taken * chances)
    catalog = np.c_[np.eye(12)[subject], generator.random((courses, 6))]
    return {"students": 1.0 * earlier, "outcomes": 1.0 * later} | ({"catalog": catalog} if described else {})


def bilinear(
    generator: np.random.Generator, *, courses: int, axes: tuple[int, int], offset: float, noise: str
) -> World:
    """Products of features, with a logistic link if rewards are pass or fail. Later axes vary less."""
    students, catalog = (
        generator.normal(size=(count, width)) / np.arange(1, width + 1) ** 0.25
        for count, width in zip((STUDENTS // 2, courses), axes, strict=True)
    )
    scores = (
        np.c_[np.ones(len(students)), students] @ generator.normal(size=(1 + axes[0], axes[1])) @ catalog.T
    )
    means = expit(offset + 1.2 * scores / scores.std()) if noise == "bernoulli" else _unit(scores.ravel())
    outcomes = means.reshape(scores.shape)
    return {"students": _unit(students), "outcomes": outcomes, "catalog": _unit(catalog), "noise": noise}


def peak(generator: np.random.Generator) -> World:
    """Pass or fail, around a peak that moves with the student. Three features of each side matter."""
    students, catalog = generator.random((STUDENTS // 2, 8)), generator.random((500, 12))
    angles = (students[:, :3] - 0.5) @ generator.normal(0, 1.5, (3, 3)) + generator.uniform(0, 6, 3)
    squares = sum((0.5 + 0.3 * np.sin(angles[:, [i]]) - catalog[:, -1 - i]) ** 2 for i in range(3))
    means = 0.05 + 0.9 / (1 + 12 * squares)
    return {"students": students, "outcomes": means, "catalog": catalog, "noise": "bernoulli"}


TABLES: dict[str, Callable[[np.random.Generator], World]] = {
    "clusters": clusters,
    "thresholds": thresholds,
    "short survey": functools.partial(answers, courses=14, questions=6),
    "long survey": functools.partial(answers, courses=3, questions=35),
    "ratings": ratings,
    "enrolments": functools.partial(enrolments, courses=300, students=6000, skew=1.1),
    "rare enrolments": functools.partial(enrolments, courses=400, students=5000, skew=0.9, taken=3.5),
    "flat enrolments": functools.partial(enrolments, courses=200, students=7000, skew=0.7, taken=2.5),
    "subjects": functools.partial(enrolments, courses=200, students=8000, skew=0.7, taken=4, described=True),
    "tags": functools.partial(enrolments, courses=800, students=STUDENTS, skew=0.9, taken=20),
    "described enrolments": functools.partial(
        enrolments, courses=160, students=STUDENTS, skew=1.1, described=True
    ),
    "listed linear": functools.partial(bilinear, courses=1000, axes=(8, 12), offset=0, noise="uniform"),
    "listed logistic": functools.partial(bilinear, courses=500, axes=(8, 12), offset=-1, noise="bernoulli"),
    "embeddings": functools.partial(bilinear, courses=3000, axes=(16, 32), offset=-3, noise="bernoulli"),
    "listed peak": peak,
}
