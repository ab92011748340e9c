"""What Mentor remembers: past rounds, a pool of courses, two networks, and each member's record."""

from typing import Any, NamedTuple

import numpy as np

from mooc_agents.base import TALLY
from mooc_agents.mentor.rules import Rules
from mooc_agents.mentor.scaling import NORM
from mooc_agents.mentor.vectors import WIDTH, padded, zeros
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles

QUICK, STEADY, ADVISOR = range(3)
"""The members."""
KNOTS = 9
"""Of the curve that a network fits along each course feature."""
MOST_AXES = 32
"""With more course features than this, a curve is only a straight line."""
LINEAR_UNITS = WIDTH // 2
"""So many units of a profile are linear in those curves. The others are waves of them."""
NEWCOMERS = 4
"""Courses from outside the pool that are looked at each round."""
LEAST_SQUARES = 1e-3
PRIOR_SPREAD = (1.0, 0.05)
"""The variance of courses' own logits, until rewards tell: without features, and with."""
_PENDING = 2**14

_VECTOR = ("f4", WIDTH)
ROW = padded(("weights", *_VECTOR), ("squares", "f4"))
"""The weights that leave one input, and the sum of their squared gradients, which sets their step size."""
SCALE = np.dtype([("centre", "f4"), ("factor", "f4"), ("gain", "f4")], align=True)
ATTENTION = np.dtype([("gain", "f4"), ("squares", "f4")], align=True)
ROUND = np.dtype([("course", "i8"), ("slot", "i4"), ("reward", "f4")])
SLOT = np.dtype([("course", "i8"), ("last_played", "i8"), ("tried", "f8"), ("heard", "f8")])
"""``tried`` includes plays whose reward has not come yet."""
OPINION = padded(
    ("profile", *_VECTOR),
    ("bias", "f8"),  # the course's own logit, which is evidence / (information + 1 / spread)
    ("bonus", "f8"),
    ("is_current", "i8"),  # whether the profile and the bonus can be used as they are
    ("evidence", "f8"),
    ("information", "f8"),
)
SUMMARY = padded(
    ("usual_taste", *_VECTOR),
    ("usual_profile", *_VECTOR),
    *((name, "f8") for name in ("rate", "own_rate", "course_rate", "decay", "window")),
    ("noise", "f8"),  # the recent mean square of its errors
    ("slope", "f8"),  # the recent mean of the logistic's slope at its predictions
    ("spread", "f8"),  # the variance of the courses' biases
    ("steps", "f8"),  # since the weights last decayed
)
MEMBER = np.dtype([(name, "f8") for name in ("mean", "variance", "count", "tried", "plays")])
"""All but ``plays`` are of recent rounds."""
_PASS = ("hidden", "taste", "sums", "profile", "slopes", "trial", "to_taste", "to_hidden", "to_profile")


class Network(NamedTuple):
    """reward = logistic(taste(student) . profile(course) + bias(course)). A layer's row 0 is its constant."""

    summary: Records
    attention: Records
    """How much each student feature counts."""
    hidden: Records
    """From the student to the hidden units."""
    direct: Records
    """From the student to the taste."""
    output: Records
    """From the hidden units to the taste. It has no constant."""
    curves: Records
    """From the course's features to its profile: a line for each, then ``KNOTS`` heights for each."""
    own: Records
    """For each slot of the pool, what its course adds to the profile. It has no constant."""
    opinions: Records
    """For each slot of the pool."""
    moments: Singles
    """[0]: the mean of profile x profile in past rounds. [1]: Cholesky's factor of the taste's precision."""


class Networks(NamedTuple):
    quick: Network
    steady: Network


class Shared(NamedTuple):
    """What both networks use."""

    tally: Records
    """``nodes`` counts the slots in use, of which there may be ``room``."""
    rules: Records
    student_scales: Records
    course_scales: Records
    """Empty where courses have no features."""
    pool: Records
    """Until a course has been evicted, slot n holds course n."""
    rounds: Records
    """A ring, as is ``students``."""
    students: Singles


class Work(NamedTuple):
    """Working space, which carries nothing from one call to the next."""

    vectors: Records
    inputs: Records
    """The student's features that are not zero, once scaled."""
    active: Ints
    """The hidden units that are not zero."""
    point: Floats
    newcomers: Floats


class MentorState(NamedTuple):
    tally: Records
    members: Records
    pending: Records
    shared: Shared
    networks: Networks
    work: Work
    advisor: Any
    """Its ``AgentCallbacks``, so that Mentor uses the machine code that Advisor has."""


def first_state(
    context_dim: int, course_dim: int, has_features: bool, slots: int, rounds: int, rules: Rules
) -> MentorState:
    """With no random weights yet, and without Advisor."""
    axes = course_dim * has_features
    counts = ("nodes", "room", "evictions", "may_climb", "next_scaling", "choices", "rounds")
    shared = Shared(
        tally=np.zeros(1, [(name, "i8") for name in counts]),
        rules=np.array([tuple(rules)], [(name, "f8") for name in Rules._fields]),
        student_scales=np.array([(0.5, 4.0, 1.0)] * context_dim, SCALE),
        course_scales=np.array([(0.5, 4.0, NORM / course_dim**0.5)] * axes, SCALE),
        pool=np.zeros(slots, SLOT),
        rounds=np.zeros(rounds, ROUND),
        students=np.zeros((rounds, context_dim), np.float32),
    )
    quick = rules.quick_rate, rules.quick_own_rate, rules.course_rate, rules.quick_decay, rules.window
    steady = (
        rules.steady_rate,
        rules.steady_own_rate,
        rules.course_rate,
        rules.steady_decay,
        10 * rules.window,
    )
    work = Work(
        vectors=zeros((1,), [(name, *_VECTOR) for name in _PASS]),
        inputs=np.zeros(context_dim + 1, [("row", "i4"), ("value", "f4")]),
        active=np.zeros(WIDTH, np.int64),
        point=np.zeros(course_dim),
        newcomers=np.zeros((NEWCOMERS, course_dim)),
    )
    return MentorState(
        tally=np.zeros(1, TALLY),
        members=np.zeros(2, MEMBER),
        pending=np.zeros(_PENDING, [("mark", "i4"), ("player", "i4")]),
        shared=shared,
        networks=Networks(*(_network(context_dim, axes, slots, rates) for rates in (quick, steady))),
        work=work,
        advisor=None,
    )


def _network(context_dim: int, axes: int, slots: int, rates: tuple[float, ...]) -> Network:
    summary, moments = zeros((1,), SUMMARY), zeros((2, WIDTH, WIDTH), np.float32)
    summary[["rate", "own_rate", "course_rate", "decay", "window"]] = rates
    summary[["noise", "slope", "spread"]] = 0.1, 0.2, PRIOR_SPREAD[axes > 0]
    moments[1] = np.eye(WIDTH)
    sizes = 1 + context_dim, 1 + context_dim, WIDTH, 1 + axes + KNOTS * axes * (axes <= MOST_AXES), slots
    hidden, direct, output, curves, own = (zeros((rows,), ROW) for rows in sizes)
    for layer in (hidden, direct, output, curves):
        layer["squares"] = LEAST_SQUARES
    attention, opinions = np.ones(context_dim, ATTENTION), zeros((slots,), OPINION)
    return Network(summary, attention, hidden, direct, output, curves, own, opinions, moments)


def draw_weights(network: Network, generator: np.random.Generator) -> None:
    for layer, deviation in (
        (network.hidden, 0.5),
        (network.direct, 0.1),
        (network.output, 0.1),
        (network.curves, 1),
    ):
        layer["weights"] = generator.normal(0, deviation, layer["weights"].shape)
    network.curves["weights"][0] = generator.uniform(-np.pi, np.pi, WIDTH) * (
        np.arange(WIDTH) >= LINEAR_UNITS
    )
