"""What Mentor does now and then, in Python: it fits the features' scales and the priors, and learns again.

The linear model and the Gaussian processes hold only for the scales and priors that they began with. So each
time that the rounds have tripled, both start afresh and are taught the remembered rounds again. Once the
rounds are many, the scales and priors stay as they are.
"""

from typing import Any

import numpy as np
from numba import int64, void
from scipy.special import logit

from mooc_agents.mentor import kalman, linear, network, terms
from mooc_agents.mentor.logistic import SMALL, TINY, WIDE, dispersion
from mooc_agents.mentor.model import learn_scaled, recall, start_slot
from mooc_agents.mentor.state import Model
from mooc_bandit_env.catalog import Catalog, Tree, state_of
from mooc_bandit_env.compiled import Callback, Floats, Ints, call, kernel

_FIRST_REFIT, _GROWTH, _LAST_REFIT = 16, 3, 12_000
_NEVER = 2**62
_SAMPLE = 2048
"""The most students, and courses, to which scales are fitted."""


def refit(model: Model, catalog: Catalog, key: int) -> None:
    """Do what is due, and set the count of rounds at which more will be."""
    count = int(model.memory.added[0])
    if count > min(_LAST_REFIT, len(model.memory.rounds)):
        model.summary["next_refit"] = _NEVER
        return
    generator = np.random.default_rng([key, count])
    if count:
        _fit_priors(model.linear, model.pool.counts["used"].item())
    else:
        _set_first_priors(model, catalog)
        network.draw_weights(model.network, generator)
    terms.fit(model.student, model.memory.students[max(count - _SAMPLE, 0) : max(count, 1)])
    if len(model.course.scales):
        terms.fit(model.course, catalog.features(generator.integers(catalog.size, size=_SAMPLE)))
    kalman.restart(model.linear.shared, model.linear.shared_prior)
    model.linear.biases[:], model.processes.weights[:] = 0, 0
    for slot in np.flatnonzero(model.processes.counts):
        model.processes.whitening[slot, : model.processes.counts[slot]] = 0
    model.processes.counts[:] = 0
    call(_run, Callback(_replay, void(int64), model, state_of(catalog).tree), count)
    model.summary["next_refit"] = max(_GROWTH * count, _FIRST_REFIT) if count else 1


def encode_courses(model: Model, tree: Tree) -> None:
    """Compute the terms of the pool's courses again, since their features may have been edited."""
    for slot, course in enumerate(model.pool.courses[: model.pool.counts["used"].item()].tolist()):
        call(terms.encode_course, model.course, tree, course, model.point)
        model.course_terms[slot] = model.course.terms


def add_records(model: Model, courses: Ints, counts: Floats, earned: Floats, expected: Floats) -> None:
    """Take each course's mean of so many further rewards as a measurement of its bias."""
    slopes, slots = expected * (1 - expected), model.pool.ledger["slot"][courses] - 1
    limits = abs(logit(earned.clip(SMALL, 1 - SMALL)) - logit(expected)) + 2  # Newton's step can overshoot.
    steps = ((earned - expected) / slopes).clip(-limits, limits)
    information = counts * slopes / dispersion(model.summary[0])
    for biases, records, places, own in (
        (model.linear.biases, model.pool.records, slots[slots >= 0], slots >= 0),
        (model.pool.ledger, model.pool.ledger, courses[slots < 0], slots < 0),
    ):
        bias = biases["evidence"][places] / (
            biases["information"][places] + 1 / model.linear.own_prior["bias"]
        )
        biases["evidence"][places] += information[own] * (bias + steps[own])
        biases["information"][places] += information[own]
        records["rewards"][places] += counts[own]
        records["earned"][places] += (counts * earned)[own]


def _run(replay: Callback, count: int) -> None:
    """Call ``replay``. Passing the whole model from Python instead would take far longer to compile."""
    replay(count)


@kernel
def _replay(model: Model, tree: Tree, count: int) -> None:
    """Make the linear model forget each course's slopes, and teach the first ``count`` rounds again."""
    for slot in range(model.pool.counts[0].used):
        start_slot(model, tree, slot)
    for row in range(count):
        course_terms, slot = recall(model, tree, row)
        learn_scaled(model, course_terms, slot, np.float64(model.memory.rounds[row].reward))


def _set_first_priors(model: Model, catalog: Catalog) -> None:
    settings, prior = model.settings[0], model.linear.shared_prior
    prior[:] = settings["shared_variance"]
    prior[0] = WIDE
    share = linear.own_share(len(model.course.scales), catalog.size)
    model.linear.own_prior[0] = share * settings["bias_variance"], share * settings["slope_variance"]


def _fit_priors(model: linear.Linear, slots: int) -> None:
    """One step of MacKay's rule, which is known as automatic relevance determination.

    Each student term and each course term has a factor in the prior variance of its weights. A factor grows
    if those have come out larger than their prior and the evidence so far would suggest.
    """
    prior = model.shared_prior
    sizes = model.shared.mean[: prior.size].astype(np.float64) ** 2 / prior
    known = (1 - kalman.variances_of(model.shared) / prior).clip(0)
    sizes[0] = known[0] = 0
    rows, columns = model.factors.T
    is_cosine = columns > columns[rows == rows.max()].max()
    for groups in (np.where(is_cosine, 4, 2 * (rows > 0) + (columns > 0)), rows, columns):
        factors = _ratio(np.bincount(groups, sizes), np.bincount(groups, known))
        prior[:], sizes = (prior * factors[groups]).clip(TINY, WIDE**2), sizes / factors[groups]
    prior[0] = WIDE

    slope = model.own_prior["slope"].item()
    sizes = model.slopes[:slots].astype(np.float64) ** 2 / slope
    known = 1 - model.slope_variances[:slots] / np.float32(slope)
    model.own_prior["slope"] = np.clip(
        slope * _ratio(sizes.sum(), known.sum(dtype=np.float64)), TINY, WIDE**2
    )


def _ratio(sizes: Any, known: Any) -> Any:
    """To steady it, each group has one imagined weight that is as large as its prior expects."""
    return (sizes + 1) / (known + 1)
