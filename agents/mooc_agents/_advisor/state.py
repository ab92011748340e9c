"""What Advisor remembers. Each cell of students has scouts and a climber."""

from typing import NamedTuple

import numpy as np

from mooc_agents._advisor.rules import Rules
from mooc_agents._base.protocol import TALLY
from mooc_bandit_env._jit import kernel
from mooc_bandit_env._jit.arrays import Floats, Ints, Record, Records, Singles, SmallInts

MAX_SCOUTS = 96
TICKETS = 2**14
NOBODY = -1
MEAN, VARIANCE, REVIEWED = range(3)
"""The layers of ``model``: a coefficient, the doubt about it, and its value at the last review."""

RECORD = [("count", "f8"), ("tried", "f8"), ("average", "f8"), ("variance", "f8")]
"""A player's rewards. ``tried`` includes plays whose reward has not come yet."""
SCOUT = np.dtype([("optimism", "f8"), ("path", "i8"), ("depth", "i4"), ("forks", "i4"), *RECORD])
CELL = np.dtype(
    [
        *RECORD,  # the climber's
        ("noise", "f8"),  # the variance of the climber's prediction errors
        ("errors", "f8"),  # how many went into it
        ("curvature", "f8"),
        ("curvature_variance", "f8"),
        ("lucky_course", "i8"),
        ("lucky_reward", "f8"),
        ("scouts", "i8"),
        ("best_scout", "i8"),
        ("published", "i8"),  # when any scout was last scored
        ("ranked_at", "i8"),  # when they all were
        ("log_rounds", "f8"),
        ("survey", "f8"),
        ("depth", "i8"),
        ("rounds", "f8"),  # half of them inherited at each split; the four below are on this clock
        ("born", "f8"),
        ("moved", "f8"),
        ("reviewed", "f8"),
        ("next_review", "f8"),
        ("students", "f8"),  # the weight of the running moments
    ]
)
FEATURE = np.dtype([("centre", "f8"), ("spread", "f8"), ("average", "f8"), ("variance", "f8")])
"""A student feature's running moments, and their values at the last review, which the model is built on."""
FORK = np.dtype([("threshold", "f8"), ("feature", "i8"), ("below", "i4", 2)])
"""``below`` names a further fork if positive, else minus a cell. Fork 0 only points to the top."""
PER_CELL = ("forks", "cells", "scouts", "features", "model")


class Mind(NamedTuple):
    forks: Records
    cells: Records
    scouts: Records
    """[cell, scout]: disjoint regions that cover the course tree."""
    features: Records
    model: Floats
    """[cell, layer, term, output]. The outputs are the summit's coordinates and then its height."""
    tickets: SmallInts
    """Hashes of the climbers' recent plays, which tell their rewards from the scouts'."""
    tally: Records
    """``nodes`` counts the cells, and ``due`` is one that awaits review."""
    rules: Record
    prior: Floats
    pairs: Ints
    """The student features whose products are terms of the model."""
    terms: Floats
    """Working space, as are the rest."""
    summit: Floats
    doubt: Floats
    gradient: Floats
    point: Floats


def first_mind(context_dim: int, course_dim: int, rules: Rules) -> Mind:
    # All products would make the model too large to learn beyond five features.
    pairs = [(i, j) for i in range(context_dim) for j in (range(i, context_dim) if context_dim <= 5 else [i])]
    prior = np.full((1 + context_dim + len(pairs), course_dim + 1), 0.03)
    crowding = 4 / max(context_dim, 4)
    prior[1:], prior[1:, -1] = rules.slope_prior * crowding, 0.01
    prior[1 + context_dim :], prior[1 + context_dim :, -1] = rules.bend_prior * crowding, 0.02
    model = np.zeros((1, 3, *prior.shape))
    model[0, [MEAN, REVIEWED], 0], model[0, VARIANCE] = 0.5, prior

    cells, scouts = np.zeros(1, CELL), np.zeros((1, MAX_SCOUTS), SCOUT)
    for player in (cells, scouts[:, 0]):
        player[[name for name, _ in RECORD]] = 1, 1, 0.5, 0.06
    cells[["noise", "errors", "students", "log_rounds"]] = 0.05, 5, 5, 1
    cells[["scouts", "next_review", "lucky_course"]] = 1, 8, NOBODY
    cells[["curvature", "curvature_variance"]] = rules.curvature, rules.curvature_doubt * rules.curvature**2
    tally = np.zeros(1, [*TALLY, ("due", "i8")])
    tally[["nodes", "due"]] = 1, NOBODY
    return Mind(
        forks=np.zeros(1, FORK),
        cells=cells,
        scouts=scouts,
        features=np.array([[(0.5, 1 / 12, 0.5, 1 / 12)] * context_dim], FEATURE),
        model=model,
        tickets=np.zeros(TICKETS, np.int32),
        tally=tally,
        rules=np.array([tuple(rules)], [(name, "f8") for name in Rules._fields]),
        prior=prior,
        pairs=np.array(pairs, np.int64),
        terms=np.zeros(len(prior)),
        summit=np.zeros(course_dim + 1),
        doubt=np.zeros(course_dim + 1),
        gradient=np.zeros(course_dim + 1),
        point=np.zeros(course_dim),
    )


@kernel
def cell_of(forks: Records, student: Singles) -> int:
    below = forks[0].below[0]
    while below > 0:
        fork = forks[below]
        below = fork.below[int(student[fork.feature] > fork.threshold)]
    return -int(below)


@kernel
def note_reward(player: Record, reward: float) -> None:
    """Add a reward to a ``RECORD``. The variance starts from two imagined plays, so it cannot collapse."""
    surprise = reward - player["average"]
    player["count"] += 1
    player["tried"] = max(player["tried"], player["count"])
    player["average"] += surprise / player["count"]
    player["variance"] += (surprise * surprise - player["variance"]) / (player["count"] + 2)


@kernel
def upper_bound(player: Record, cell: Record, rules: Record) -> float:
    """A player's mean, plus a confidence term from its observed variance."""
    variance = player["variance"] + rules["noise_weight"] * cell["noise"]
    return float(
        player["average"] + rules["explore"] * np.sqrt(variance * cell["log_rounds"] / player["tried"])
    )
