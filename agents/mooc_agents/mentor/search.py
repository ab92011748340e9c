"""The course that a network plays: the best of the pool, of a few newcomers, and of a climb from there.

It explores in two ways. The taste is drawn from the network's belief (Thompson sampling), which leads to
little known kinds of course. And each course has a bonus for what is unknown about it alone.
"""

import math

import numpy as np

from mooc_agents.mentor import pool
from mooc_agents.mentor.network import activate, add_curve, find_profile, find_taste, logistic
from mooc_agents.mentor.state import MOST_AXES, NEWCOMERS, Network, Shared, Work
from mooc_agents.mentor.vectors import WIDTH, add_scaled, dot, set_scaled
from mooc_bandit_env.catalog import Tree, nearest
from mooc_bandit_env.compiled import (
    Record,
    Records,
    Singles,
    kernel,
    random_below,
    random_bits,
    random_fraction,
)

_STRIDES = (1.0, 1.0, 1.0, 1.0, 0.2, -0.1)
"""A climb's moves along a feature, as shares of the way to a newcomer's value."""
_NEWEST = 16
"""One newcomer is from the last sixteenth of the catalogue."""


@kernel
def pick(
    network: Network, shared: Shared, work: Work, tree: Tree, published: int, student: Singles, draws: int
) -> int:
    scales, vectors = shared.course_scales, work.vectors[0]
    find_taste(network, shared.student_scales, work, student)
    if len(scales):
        _sample_taste(network.moments[1], vectors, shared.rules[0].boldness, random_bits(draws, 0))
    course, logit, highest = 0, -np.inf, -np.inf
    for slot in range(shared.tally[0].nodes):
        entry, opinion = shared.pool[slot], network.opinions[slot]
        if entry.course >= published:  # A reset has taken it back.
            continue
        if not opinion.is_current:
            find_profile(network, scales, work, tree, entry.course, slot)
            set_scaled(opinion.profile, 1.0, vectors.profile)
            opinion.bonus, opinion.is_current = bonus(network, shared, entry.tried), 1
        score = dot(vectors.taste, opinion.profile) + opinion.bias
        if _may_exceed(score, highest - opinion.bonus) and logistic(score) + opinion.bonus > highest:
            course, logit, highest = entry.course, score, logistic(score) + opinion.bonus
    if not pool.holds_all(shared, published):
        course, logit = look_outside(
            network, shared, work, tree, published, course, logit, random_bits(draws, 1)
        )
    # A floor under exploration, for where the network is wrong and sure; low where little can be gained.
    if random_fraction(draws, 2) * math.sqrt(shared.tally[0].choices) < 1.0 - logistic(logit):
        return random_below(draws, 3, published)
    return course


@kernel
def _sample_taste(factor: Singles, vectors: Record, boldness: float, draws: int) -> None:
    """Add noise whose precision is ``factor @ factor.T``, by back-substitution."""
    noise = vectors.trial
    for unit in range(WIDTH):
        noise[unit] = boldness * math.sqrt(3.0) * (2.0 * random_fraction(draws, unit) - 1.0)
    for unit in range(WIDTH - 1, -1, -1):
        shift = noise[unit] / factor[unit, unit]
        add_scaled(noise, -shift, factor[unit])
        vectors.taste[unit] += shift


@kernel
def bonus(network: Network, shared: Shared, tried: float) -> float:
    """As in MOSS, it is small until a course has had less than its share of the rounds."""
    summary, tally = network.summary[0], shared.tally[0]
    precision = 1.0 / (summary.spread * summary.slope**2) + tried / summary.noise
    neglect = math.log(1.0 + 2.0 * (tally.choices + 1) / (tally.nodes * (tried + 1.0)))
    return float(shared.rules[0].optimism * math.sqrt(neglect / precision))


@kernel
def _may_exceed(logit: float, value: float) -> bool:
    """False only if ``logistic(logit) < value``. It spares most courses the exponential."""
    return logit >= 0.0 or value * (2.0 - logit * (1.0 - logit * (0.5 - logit * (1 / 6)))) <= 1.0


@kernel
def look_outside(
    network: Network,
    shared: Shared,
    work: Work,
    tree: Tree,
    published: int,
    best: int,
    highest: float,
    draws: int,
) -> tuple[int, float]:
    """The course ``best`` and its logit ``highest``, or a better one from outside the pool."""
    scales, vectors = shared.course_scales, work.vectors[0]
    for number in range(NEWCOMERS + 2 * shared.tally[0].may_climb):
        if number < NEWCOMERS:
            course = (
                published
                - 1
                - random_below(draws, number, published if number else 1 + (published - 1) // _NEWEST)
            )
        elif number == NEWCOMERS:
            course = best
        else:
            _climb(network.curves, scales, work, random_bits(draws, number))
            course = nearest(tree, published, work.point)
        find_profile(network, scales, work, tree, course, -1)
        if number < NEWCOMERS:
            for axis in range(len(scales)):
                work.newcomers[number, axis] = work.point[axis]
        logit = dot(vectors.taste, vectors.profile)
        if logit > highest and pool.find(shared, course) < 0:
            best, highest = course, logit
    return best, highest


@kernel
def _climb(curves: Records, scales: Records, work: Work, draws: int) -> None:
    """Move ``point`` uphill, a feature at a time. Newcomers lend the values, so real courses have them."""
    vectors, point = work.vectors[0], work.point
    height, first = dot(vectors.taste, vectors.profile), random_below(draws, 0, len(scales))
    for turn in range(min(len(scales), MOST_AXES)):
        axis = (first + turn) % len(scales)
        add_curve(vectors.sums, -1.0, curves, scales, axis, point[axis])
        for number, stride in enumerate(_STRIDES):
            value = point[axis] + stride * (work.newcomers[number % NEWCOMERS, axis] - point[axis])
            if value != point[axis] and 0.0 <= value <= 1.0:
                set_scaled(vectors.trial, 1.0, vectors.sums)
                add_curve(vectors.trial, 1.0, curves, scales, axis, value)
                activate(vectors, vectors.trial)
                if dot(vectors.taste, vectors.profile) > height:
                    point[axis], height = value, dot(vectors.taste, vectors.profile)
        add_curve(vectors.sums, 1.0, curves, scales, axis, point[axis])
