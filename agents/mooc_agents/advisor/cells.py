"""What happens to a cell of students now and then: old evidence fades, and it may ask to be split."""

from mooc_agents.advisor.state import EVERYONE, MEAN, NOBODY, REVIEWED, TREND, VALUE, VARIANCE, AdvisorState
from mooc_bandit_env.compiled import kernel

_REVIEW_RATIO = 1.15
_PLACE_WEIGHT = 0.1


def review_cell(state: AdvisorState, index: int) -> int:
    """Returns the student feature on which the evidence asks for a split, or ``NOBODY``."""
    cell, rules = state.cells[index], state.rules[0]
    if index != EVERYONE and state.guides[cell.guide].course == NOBODY:
        _fade(state, index, (cell.rounds + 8) / (cell.reviewed + 8))
    _recentre(state, index)
    cell.reviewed = cell.rounds
    cell.next_review = min(cell.rounds * _REVIEW_RATIO + 4, cell.rounds + rules.longest_gap)
    cell.promise = 0.0
    for output in range(len(state.prior)):
        for term in range(len(state.terms)):
            state.model[index, REVIEWED, output, term] = state.model[index, MEAN, output, term]
            if output < len(state.weights):
                doubt = state.model[index, VARIANCE, output, term] * _term_variance(state, index, term)
                cell.promise += rules.promise * cell.curvature * state.weights[output] ** 2 * doubt
    is_old = cell.rounds - cell.born >= rules.split_rounds * rules.split_growth ** float(cell.depth)
    return _feature_to_split(state, index) if is_old and index != EVERYONE else NOBODY


@kernel
def _term_variance(state: AdvisorState, index: int, term: int) -> float:
    """Roughly, over the cell's students."""
    features = state.features[index]
    if term <= len(features):
        return float(features[term - 1].spread) if term else 1.0
    pair = state.pairs[term - 1 - len(features)]
    return float(features[pair[0]].spread * features[pair[1]].spread)


@kernel
def _fade(state: AdvisorState, index: int, ageing: float) -> None:
    """Doubt grows with a power of the cell's age, and more for a coefficient that keeps moving one way."""
    cell, rules, model = state.cells[index], state.rules[0], state.model[index]
    if ageing == 1.0:  # The cell was just made.
        return
    growth, value_growth = ageing**rules.forgetting, ageing**rules.value_forgetting
    for output in range(len(state.prior)):
        for term in range(len(state.terms)):
            move = model[MEAN, output, term] - model[REVIEWED, output, term]
            variance = model[VARIANCE, output, term]
            if output == len(state.summit):  # The value.
                renewed = variance * value_growth + rules.value_momentum * move**2
            else:
                trend = model[TREND, output, term] + rules.trend_rate * (move - model[TREND, output, term])
                renewed = variance * growth + rules.momentum * move**2 + rules.trend_doubt * trend**2
                model[TREND, output, term] = trend
                model[MEAN, output, term] += rules.anticipation * trend
            model[VARIANCE, output, term] = min(renewed, max(variance, state.prior[output, term]))
    ceiling = rules.curvature_doubt * max(cell.curvature, rules.curvature) ** 2
    cell.curvature_variance = min(cell.curvature_variance * growth, ceiling)


@kernel
def _recentre(state: AdvisorState, index: int) -> None:
    """Rewrite the model about the students' present mean, where its terms are nearly uncorrelated.

    No prediction changes.
    """
    features, dim = state.features[index], state.features.shape[1]
    for output in range(len(state.prior)):
        means = state.model[index, MEAN, output]
        for feature in range(dim):
            means[0] += (features[feature].average - features[feature].centre) * means[1 + feature]
        for pair in range(len(state.pairs)):
            i, j, bend = state.pairs[pair, 0], state.pairs[pair, 1], means[1 + dim + pair]
            shift_i = features[i].average - features[i].centre
            shift_j = features[j].average - features[j].centre
            means[0] += bend * (shift_i * shift_j + (i == j) * (features[i].variance - features[i].spread))
            means[1 + i] += bend * shift_j
            means[1 + j] += bend * shift_i
    for moments in features:
        moments.centre, moments.spread = moments.average, moments.variance


@kernel
def _feature_to_split(state: AdvisorState, index: int) -> int:
    """The one along which the model bends most, since there the terms that it lacks matter most."""
    cell, rules, dim = state.cells[index], state.rules[0], state.features.shape[1]
    evidence = state.terms
    for feature in range(dim):
        evidence[feature] = 0.0
    for pair in range(len(state.pairs)):
        term = 1 + dim + pair
        bend = rules.value_weight * _sure_square(state, index, VALUE, term)
        for axis in range(len(state.weights)):
            cost = _PLACE_WEIGHT * cell.curvature * state.weights[axis] ** 2
            bend += cost * _sure_square(state, index, axis, term)
        for feature in state.pairs[pair]:
            evidence[feature] += bend * _term_variance(state, index, term)
    best, needed = NOBODY, rules.split_evidence * cell.noise / (cell.rounds - cell.born)
    for feature in range(dim):
        if evidence[feature] > needed:
            best, needed = feature, evidence[feature]
    return best


@kernel
def _sure_square(state: AdvisorState, index: int, output: int, term: int) -> float:
    """A coefficient's square, less what doubt alone would give."""
    model = state.model[index]
    return float(max(model[MEAN, output, term] ** 2 - model[VARIANCE, output, term], 0.0))
