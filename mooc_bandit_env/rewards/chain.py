"""Smooth terms that tie each course feature to the next: many local optima, and no round hill.

    f(x, c) = logistic(offset + sum_i table_i(x)[c_i, c_(i+1)])        with 0 for the feature after the last

Each table has a random entry, affine in the student, for each pair of knots, and is blended between them.
Dynamic programming along the features finds a product set's best course.
"""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env.catalog import Tree, locate
from mooc_bandit_env.compiled import Floats, Records, Singles, implements, kernel
from mooc_bandit_env.rewards import products, protocol, terms

_KNOTS = 4
_OFFSET = -1.0
_PERSONAL, _SHARED = 0.7, 0.25
"""The standard deviations of the score's two parts, over students and the knots."""
_OPTION = np.dtype([("rank", "i8"), ("knot", "i8"), ("share", "f8"), ("score", "f8"), ("following", "i8")])
"""A candidate value of a feature, the most that the terms from there on can add, and the next feature's."""


class Chain(NamedTuple):
    base: Floats
    slopes: Floats
    """[student feature, entry]"""
    knots: Floats
    margin: float
    entries: Floats
    """All tables for the student in hand, row by row."""
    point: Floats
    """Working space, as are the rest."""
    axes: Records
    options: Records


@implements(protocol.set_student, Chain)
def _set_student(chain: Chain, student: Singles, progress: float) -> None:
    terms.affine(chain.base, chain.slopes, student, chain.entries)


@kernel
def _term(chain: Chain, table: int, row: int, down: float, column: int, across: float) -> float:
    entries, at = chain.entries, (table * _KNOTS + row) * _KNOTS + column
    upper = entries[at] + across * (entries[at + 1] - entries[at])
    lower = entries[at + _KNOTS] + across * (entries[at + _KNOTS + 1] - entries[at + _KNOTS])
    return float(upper + down * (lower - upper))


@implements(protocol.mean_reward, Chain)
def _mean_reward(chain: Chain, tree: Tree, course: int) -> float:
    locate(tree, course, chain.point)
    score, column, across = _OFFSET, 0, 0.0
    for axis in range(len(chain.point) - 1, -1, -1):
        row, down = terms.blend(chain.knots, chain.point[axis])
        score += _term(chain, axis, row, down, column, across)
        column, across = row, down
    return terms.logistic(score, chain.margin)


@implements(products.best_in_product, Chain)
def _best_in_product(chain: Chain, axes: Records) -> float:
    options, later = chain.options, 1  # The row after the last feature's holds its one constant option.
    for index in range(len(axes) - 1, -1, -1):
        axis, count = axes[index], products.count_candidates(axes[index], chain.knots)
        for number in range(count):
            here = options[index, number]
            here.rank, here.score = products.candidate(axis, chain.knots, number), -np.inf
            here.knot, here.share = terms.blend(chain.knots, axis.first + here.rank * axis.step)
            for following in range(later):
                there = options[index + 1, following]
                score = there.score + _term(chain, index, here.knot, here.share, there.knot, there.share)
                if score > here.score:
                    here.score, here.following = score, following
        later = count
    chosen = 0
    for number in range(later):
        if options[0, number].score > options[0, chosen].score:
            chosen = number
    best: float = options[0, chosen].score
    for index in range(len(axes)):
        axes[index].rank, chosen = options[index, chosen].rank, options[index, chosen].following
    return best


@implements(protocol.best_course, Chain)
def _best_course(chain: Chain, tree: Tree, published: int) -> tuple[int, float]:
    return products.search(tree, chain, published, chain.axes)


def draw(space: protocol.Space, generator: np.random.Generator) -> tuple[Chain, tuple[float, float]]:
    terms.refuse_quality(space)
    dim = len(space.weights)
    base = generator.normal(0, _SHARED / np.sqrt(dim), (dim, _KNOTS, _KNOTS))
    spread = _PERSONAL * np.sqrt(3 / (dim * space.context_dim))
    slopes = generator.normal(0, spread, (space.context_dim, *base.shape))
    chain = Chain(
        base=base.ravel(),
        slopes=slopes.reshape(space.context_dim, -1),
        knots=np.linspace(0, 1, _KNOTS),
        margin=space.margin,
        entries=np.zeros(base.size),
        point=np.zeros(dim),
        axes=np.zeros(dim, products.AXIS),
        options=np.zeros((dim + 1, 2 * _KNOTS), _OPTION),
    )
    parts, steepest = np.concatenate([base[None], slopes]), (1 - 2 * space.margin) / 4
    down, across = (np.abs(np.diff(parts, axis=axis)).sum(axis=0).max(axis=(1, 2)) for axis in (2, 3))
    by_axis = (down + np.r_[0, across[:-1]]) * terms.STEEPEST_BLEND * (_KNOTS - 1)
    in_student = 2 * float(np.linalg.norm(slopes, axis=0).max(axis=(1, 2)).sum())
    return chain, (steepest * in_student, steepest * terms.slope_in_dissimilarity(by_axis, space))
