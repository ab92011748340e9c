"""How a network learns: gradient steps on the new round and on remembered ones, under a prior.

The loss is the logistic one, with a reward between 0 and 1 as a soft label. Step sizes are AdaGrad's, one for
each row of weights. A course's bias and a feature's attention learn from new rounds alone, which the network
has not yet fitted.
"""

import math

from mooc_agents.mentor.network import curve_terms, find_profile, find_taste, logistic
from mooc_agents.mentor.state import LEAST_SQUARES, PRIOR_SPREAD, Network, Shared, Work
from mooc_agents.mentor.vectors import WIDTH, add_scaled, blend, dot, set_scaled
from mooc_bandit_env.catalog import Tree
from mooc_bandit_env.compiled import Record, Records, Singles, kernel, random_below

_UPKEEP = 16
"""Rounds between two decays of the weights, and the cached profiles that each round puts out of date."""
_FACTORING = 4 * _UPKEEP
_ERRORS_WINDOW = 500
_NEGLIGIBLE = 1e-3
_DAMPING = 0.8
_ATTENTION_RATE, _LEAST_ATTENTION, _MOST_ATTENTION = 0.1, 0.1, 3.0
_FEW_COURSES = 32
_WIDEST_SPREAD = 4.0


@kernel
def train(network: Network, shared: Shared, work: Work, tree: Tree, replays: int, draws: int) -> None:
    """Learn from the newest round, and from ``replays`` remembered ones."""
    tally, summary, vectors = shared.tally[0], network.summary[0], work.vectors[0]
    stored = min(tally.rounds, len(shared.rounds))
    for step in range(replays + 1):
        # Every fourth replay is recent, or a change in the world would be drowned by the past.
        age = random_below(draws, step, stored if step % 4 else 1 + stored // 16) if step else 0
        index = (tally.rounds - 1 - age) % len(shared.rounds)
        past = shared.rounds[index]
        slot = past.slot if shared.pool[past.slot].course == past.course else -1
        inputs, units = find_taste(network, shared.student_scales, work, shared.students[index])
        find_profile(network, shared.course_scales, work, tree, past.course, slot)
        bias = network.opinions[slot].bias if slot >= 0 else 0.0
        expected = logistic(dot(vectors.taste, vectors.profile) + bias)
        if not step:
            _note_error(summary, network.opinions[past.slot], tally.rounds, expected, past.reward)
        if step == min(replays, 1):
            _note_usual(network, vectors, tally.rounds)
        if abs(past.reward - expected) > _NEGLIGIBLE:
            _find_gradients(summary, vectors, past.reward - expected)
            _step_students(network, work, inputs, units, step == 0)
            _step_courses(network, shared, work, slot)
    summary.steps += replays + 1
    for count in range(_UPKEEP):
        network.opinions[(_UPKEEP * tally.rounds + count) % tally.nodes].is_current = 0
    if tally.rounds % _UPKEEP == 0:
        _keep_up(network, shared, stored)


@kernel
def _note_error(summary: Record, opinion: Record, rounds: int, expected: float, reward: float) -> None:
    """Follow the noise, and give the course's bias a step of a Kalman filter."""
    error, share = reward - expected, 1.0 / min(rounds + 4, _ERRORS_WINDOW)
    summary.noise += share * (error * error + _NEGLIGIBLE**2 - summary.noise)
    summary.slope += share * (expected * (1.0 - expected) + _NEGLIGIBLE - summary.slope)
    # The slope is taken midway, or one great surprise would throw the bias far past its mark.
    midway, precision = expected + 0.5 * error, summary.slope / summary.noise
    information = precision * midway * (1.0 - midway)
    opinion.information += information
    opinion.evidence += information * opinion.bias + precision * error
    opinion.bias = opinion.evidence / (opinion.information + 1.0 / summary.spread)
    opinion.is_current = 0


@kernel
def _note_usual(network: Network, vectors: Record, rounds: int) -> None:
    blend(network.summary[0].usual_taste, 1 / WIDTH, 1.0, vectors.taste)
    blend(network.summary[0].usual_profile, 1 / WIDTH, 1.0, vectors.profile)
    if len(network.curves) > 1:
        share = 1.0 / min(rounds, WIDTH * _UPKEEP)
        for unit in range(WIDTH):
            blend(network.moments[0, unit], share, vectors.profile[unit], vectors.profile)


@kernel
def _damp(vector: Singles, usual: Singles) -> None:
    add_scaled(vector, -_DAMPING * dot(vector, usual) / (dot(usual, usual) + _NEGLIGIBLE**2), usual)


@kernel
def _find_gradients(summary: Record, vectors: Record, error: float) -> None:
    """Each side's gradient is the other side's vector, less most of what all rounds have in common.

    Undamped, that common part would take up the step, and it says nothing of which course suits whom.
    """
    set_scaled(vectors.to_taste, error, vectors.profile)
    _damp(vectors.to_taste, summary.usual_profile)
    set_scaled(vectors.to_profile, error, vectors.taste)
    _damp(vectors.to_profile, summary.usual_taste)


@kernel
def _step(row: Record, value: float, gradient: Singles, size: float, rate: float) -> None:
    """``value`` is the row's input, and ``size`` the mean square of ``gradient``."""
    row.squares += value * value * size
    add_scaled(row.weights, rate * value / math.sqrt(row.squares), gradient)


@kernel
def _step_students(network: Network, work: Work, inputs: int, units: int, is_new: bool) -> None:
    summary, vectors = network.summary[0], work.vectors[0]
    to_taste, to_hidden = vectors.to_taste, vectors.to_hidden
    size = dot(to_taste, to_taste) / WIDTH
    set_scaled(to_hidden, 0.0, to_taste)
    for unit in work.active[:units]:
        to_hidden[unit] = dot(to_taste, network.output[unit].weights)
        _step(network.output[unit], vectors.hidden[unit], to_taste, size, summary.rate / 2)
    hidden_size = dot(to_hidden, to_hidden) / WIDTH
    for given in work.inputs[:inputs]:
        hidden, direct = network.hidden[given.row], network.direct[given.row]
        if is_new and given.row:
            use = given.value * (dot(to_hidden, hidden.weights) + dot(to_taste, direct.weights))
            _attend(network.attention[given.row - 1], use * summary.slope / summary.noise)
        _step(hidden, given.value, to_hidden, hidden_size, summary.rate)
        _step(direct, given.value, to_taste, size, summary.rate / 2)


@kernel
def _attend(attention: Record, use: float) -> None:
    """A feature whose weights only fit past noise harms new predictions, and so is turned down."""
    gradient = use / attention.gain
    attention.squares += gradient * gradient
    gain = attention.gain + _ATTENTION_RATE * gradient / math.sqrt(attention.squares)
    attention.gain = min(max(gain, _LEAST_ATTENTION), _MOST_ATTENTION)


@kernel
def _own_rate(network: Network, shared: Shared) -> float:
    """Among many courses with features, own weights would each fit the noise of a few rounds."""
    crowding = max(shared.tally[0].nodes / _FEW_COURSES, 1.0) if len(shared.course_scales) else 1.0
    return float(network.summary[0].own_rate / crowding)


@kernel
def _step_courses(network: Network, shared: Shared, work: Work, slot: int) -> None:
    gradient, slopes, rate = (
        work.vectors[0].to_profile,
        work.vectors[0].slopes,
        network.summary[0].course_rate,
    )
    if slot >= 0:
        _step(network.own[slot], 1.0, gradient, dot(gradient, gradient) / WIDTH, _own_rate(network, shared))
        network.opinions[slot].is_current = 0
    for unit in range(WIDTH):
        gradient[unit] *= slopes[unit]
    size = dot(gradient, gradient) / WIDTH
    _step(network.curves[0], 1.0, gradient, size, rate)
    for axis in range(len(shared.course_scales)):
        for row, value in curve_terms(shared.course_scales, axis, work.point[axis]):
            if value:
                _step(network.curves[row], value, gradient, size, rate)


@kernel
def _keep_up(network: Network, shared: Shared, stored: int) -> None:
    """Apply the prior, whose weight is the noise over the rounds stored, and renew what changes slowly."""
    summary, tally, has_features = network.summary[0], shared.tally[0], len(shared.course_scales) > 0
    prior = summary.decay * summary.steps * summary.noise / summary.slope / (stored + 100)
    kept, summary.steps = max(1.0 - _UPKEEP / summary.window, 0.0), 0.0
    for layer, first, rate in (
        (network.hidden, 1, summary.rate),
        (network.direct, 1, summary.rate / 2),
        (network.output, 0, summary.rate / 2),
        (network.curves, 1, 0.0),
        (network.own[: tally.nodes], 0, summary.own_rate),
    ):
        _decay(layer, first, prior * rate, kept)

    total = 0.0
    for attention in network.attention:
        total += attention.gain
    for attention in network.attention:
        attention.gain *= len(network.attention) / total

    # MacKay's update, from two imagined courses.
    first_guess = PRIOR_SPREAD[1] if has_features else PRIOR_SPREAD[0]
    squares, known = 2.0 * first_guess, 2.0
    for opinion in network.opinions[: tally.nodes]:
        squares += opinion.bias**2
        known += opinion.information / (opinion.information + 1.0 / summary.spread)
    summary.spread = min(
        max(squares / known, _NEGLIGIBLE**2 if has_features else first_guess), _WIDEST_SPREAD
    )
    if has_features and tally.rounds % _FACTORING == 0:
        _factorise(network.moments, stored * summary.slope**2 / summary.noise)


@kernel
def _decay(layer: Records, first: int, amount: float, kept: float) -> None:
    for index in range(len(layer)):
        row = layer[index]
        # Weights near 0 are left alone: subnormal numbers are a hundred times slower.
        if amount and index >= first and dot(row.weights, row.weights) > _NEGLIGIBLE**4:
            set_scaled(row.weights, 1.0 / (1.0 + amount / math.sqrt(row.squares)), row.weights)
        row.squares = max(kept * row.squares, LEAST_SQUARES)


@kernel
def _factorise(moments: Singles, information: float) -> None:
    """Cholesky's factor of ``information * moments + I``, with a margin for float32's rounding."""
    factor, ridge = moments[1], 1.0 + 1e-5 * information
    for row in range(WIDTH):
        set_scaled(factor[row], 0.0, moments[0, row])
        for column in range(row + 1):
            rest = information * moments[0, row, column] - dot(factor[row], factor[column])
            factor[row, column] = (
                rest / factor[column, column] if column < row else math.sqrt(ridge + max(rest, 0.0))
            )
