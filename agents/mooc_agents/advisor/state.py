"""What Advisor remembers: one team of scouts, and guides that each divide the students into cells."""

from typing import NamedTuple

import numpy as np

from mooc_agents.advisor.rules import Rules
from mooc_agents.base import TALLY
from mooc_bandit_env.compiled import Floats, Ints, Records

MAX_SCOUTS = 1024
MAX_GUIDES = 24
FEW_COURSES = 100
"""Up to this many courses are tried one by one, and climbers are added only if neighbours prove alike."""
NOBODY = -1
MEAN, VARIANCE, REVIEWED, TREND = range(4)
"""The layers of ``model``: a coefficient, the doubt about it, its value at the last review, and its pace."""
EVERYONE = 0
"""A cell of all students, which no guide owns. Its value is what the specialists' courses have in common."""
HEIGHT, VALUE = -2, -1
"""The last outputs of ``model``. Those before them are the summit's coordinates."""
_PENDING = 2**14
_LIGHTEST_AXIS = 0.01
_MOST_FEATURES_CROSSED = 5

_PLAYS = [("count", "f8"), ("tried", "f8"), ("average", "f8")]
"""``tried`` includes plays whose reward has not come yet."""
SCOUT = np.dtype(
    [
        ("optimism", "f8"),
        *_PLAYS,
        ("variance", "f8"),
        ("best_course", "i8"),
        ("best_reward", "f8"),
        ("remoteness", "f8"),  # of its best course: 0 where a climber is, and 1 far from all
        ("path", "i8"),
        ("depth", "i2"),
        ("forks", "i2"),
        ("guide", "i2"),  # the specialist that took over its course
        ("is_alike", "i2"),  # its courses are too close to be worth telling apart
    ]
)
GUIDE = np.dtype(
    [
        *_PLAYS,
        ("course", "i8"),  # a specialist's; NOBODY for a climber
        ("top", "i8"),  # of its tree of cells, as in a fork's `below`
        ("player", "i8"),  # its place in `guides`, plus MAX_GUIDES for each guide added before it
        ("bonus", "f8"),
        ("bonus_until", "f8"),  # the value of `tried` at which to renew it
        ("last_heard", "i8"),
    ]
)
CELL = np.dtype(
    [
        ("guide", "i8"),  # NOBODY if the cell is free
        ("depth", "i8"),
        ("noise", "f8"),  # the variance of the errors in predicting a reward
        ("value_noise", "f8"),  # the same, from the student alone
        ("errors", "f8"),  # how many went into these
        ("curvature", "f8"),
        ("curvature_variance", "f8"),
        ("promise", "f8"),  # what the climber would gain if it knew the summit
        ("students", "f8"),  # the weight of the running moments
        ("rounds", "f8"),  # half of them inherited at each split; the three below are on this clock
        ("born", "f8"),
        ("reviewed", "f8"),
        ("next_review", "f8"),
    ]
)
FEATURE = np.dtype([("centre", "f8"), ("spread", "f8"), ("average", "f8"), ("variance", "f8")])
"""A student feature's running moments, and their values at the last review, which the model is built on."""
FORK = np.dtype([("threshold", "f8"), ("feature", "i8"), ("below", "i4", 2)])
"""``below`` is a further fork, or ``~cell``. Fork n is made with cell n, and freed with it."""
TEAM = np.dtype(
    [
        ("scouts", "i8"),
        ("guides", "i8"),
        ("most_guides", "i8"),
        ("cells", "i8"),  # free ones included
        ("guides_made", "i8"),
        ("has_climbed", "i8"),
        ("may_climb", "i8"),  # the courses have been many, or neighbouring regions have proved alike
        ("best_scout", "i8"),
        ("published", "i8"),  # the number of courses when any scout was last scored
        ("ranked_at", "i8"),  # the same, when they all were
        ("level", "f8"),  # the recent mean of the guides' rewards
        ("noise", "f8"),  # the recent variance of the errors in predicting them
        ("guided", "f8"),  # how many there were
        ("shortfall", "f8"),  # the sum over them of (1 - level)², which sets the scouts' budget
        ("granted", "f8"),  # plays added to that budget for regions that got their first courses
        ("spent", "f8"),
        ("scouted", "f8"),  # rewards heard by scouts
        ("next_climber", "f8"),  # on that clock
        ("next_review", "f8"),
        ("survey", "f8"),  # these three are set at each review
        ("potential", "f8"),
        ("log_rounds", "f8"),
        ("promoted", "i8"),  # a scout whose course awaits a specialist
    ]
)
PER_CELL = ("forks", "cells", "features", "model")


class AdvisorState(NamedTuple):
    tally: Records
    """``nodes`` counts the cells in use, and ``due`` is one that awaits review."""
    team: Records
    rules: Records
    scouts: Records
    """Disjoint regions that cover the course tree."""
    guides: Records
    places: Floats
    """[guide, 0 or 1, axis]: where a climber has played of late, and where it started."""
    pending: Records
    met: Ints
    """The most courses that it has seen published. A reset withdraws some, for a while."""
    forks: Records
    cells: Records
    features: Records
    model: Floats
    """[cell, layer, output, term]"""
    prior: Floats
    """[output, term]: the doubt with which a climber starts, and to which fading can return it."""
    pairs: Ints
    """The student features whose products are terms of the model."""
    weights: Floats
    """Of the course features that are heavy enough to be modelled, scaled to a norm of about 1."""
    terms: Floats
    """Working space, as are the rest."""
    summit: Floats
    doubt: Floats
    gradient: Floats
    point: Floats


def first_state(context_dim: int, weights: Floats, rules: Rules) -> AdvisorState:
    crossed = context_dim <= _MOST_FEATURES_CROSSED  # Beyond, there would be too many terms to learn.
    pairs = [(i, j) for i in range(context_dim) for j in (range(i, context_dim) if crossed else [i])]
    axes = 1 + int(np.flatnonzero(weights >= _LIGHTEST_AXIS * weights.max())[-1])
    prior = np.empty((axes + 2, 1 + context_dim + len(pairs)))
    prior[:HEIGHT] = term_doubts(context_dim, len(pairs), rules.slope_prior, rules.bend_prior)
    prior[HEIGHT] = [0.03] + [0.01] * context_dim + [0.02] * len(pairs)
    prior[VALUE] = term_doubts(context_dim, len(pairs), rules.value_slope_prior, rules.value_bend_prior)

    model, cells = np.zeros((1, 4, *prior.shape)), np.zeros(1, CELL)
    model[EVERYONE, VARIANCE, VALUE, 1:] = rules.common_prior
    cells["guide"] = MAX_GUIDES

    scouts = np.zeros(MAX_SCOUTS, SCOUT)
    scouts[["best_course", "guide"]] = NOBODY, NOBODY
    scouts[:1][["count", "tried", "average", "variance", "remoteness"]] = 1, 1, 0.5, 0.06, 1
    team = np.zeros(1, TEAM)
    team[["scouts", "cells", "level", "noise", "guided", "log_rounds"]] = 1, 1, 0.5, 0.05, 1, 1
    team[["next_climber", "next_review", "promoted"]] = rules.climber_gap, 8, NOBODY
    tally = np.zeros(1, [*TALLY, ("due", "i8")])
    tally[["nodes", "due"]] = 1, NOBODY
    return AdvisorState(
        tally=tally,
        team=team,
        rules=np.array([tuple(rules)], [(name, "f8") for name in Rules._fields]),
        scouts=scouts,
        guides=np.zeros(MAX_GUIDES, GUIDE),
        places=np.zeros((MAX_GUIDES, 2, axes)),
        pending=np.zeros(_PENDING, [("mark", "i4"), ("player", "i4")]),
        met=np.zeros(1, np.int64),
        forks=np.zeros(1, FORK),
        cells=cells,
        features=np.array([[(0.5, 1 / 12, 0.5, 1 / 12)] * context_dim], FEATURE),
        model=model,
        prior=prior,
        pairs=np.array(pairs, np.int64),
        weights=weights[:axes] / np.linalg.norm(weights),
        terms=np.zeros(prior.shape[1]),
        summit=np.zeros(axes + 1),
        doubt=np.zeros(axes + 1),
        gradient=np.zeros(axes + 1),
        point=np.zeros(len(weights)),
    )


def term_doubts(context_dim: int, pairs: int, slope: float, bend: float) -> list[float]:
    """Prior variances for a quadratic in the student. Many features share what four would have."""
    crowding = 4 / max(context_dim, 4)
    return [0.03] + [slope * crowding] * context_dim + [bend * crowding] * pairs
