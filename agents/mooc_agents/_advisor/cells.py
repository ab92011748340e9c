"""What happens to a cell of students now and then: old evidence fades, and it may ask to be split."""

from mooc_agents._advisor.state import EVERYONE, MEAN, NOBODY, REVIEWED, TREND, VALUE, VARIANCE, Mind
from mooc_bandit_env._jit import kernel

_REVIEW_RATIO = 1.15
_PLACE_WEIGHT = 0.1


def review_cell(mind: Mind, index: int) -> int:
    """Returns the student feature on which the evidence asks for a split, or ``NOBODY``."""
    cell, rules = mind.cells[index], mind.rules[0]
    if index != EVERYONE and mind.guides[cell.guide].course == NOBODY:
        _fade(mind, index, (cell.rounds + 8) / (cell.reviewed + 8))
    _recentre(mind, index)
    cell.reviewed = cell.rounds
    cell.next_review = min(cell.rounds * _REVIEW_RATIO + 4, cell.rounds + rules.longest_gap)
    cell.promise = 0.0
    for output in range(len(mind.prior)):
        for term in range(len(mind.terms)):
            mind.model[index, REVIEWED, output, term] = mind.model[index, MEAN, output, term]
            if output < len(mind.weights):
                doubt = mind.model[index, VARIANCE, output, term] * _term_variance(mind, index, term)
                cell.promise += rules.promise * cell.curvature * mind.weights[output] ** 2 * doubt
    is_old = cell.rounds - cell.born >= rules.split_rounds * rules.split_growth ** float(cell.depth)
    return _feature_to_split(mind, index) if is_old and index != EVERYONE else NOBODY


@kernel
def _term_variance(mind: Mind, index: int, term: int) -> float:
    """Roughly, over the cell's students."""
    features = mind.features[index]
    if term <= len(features):
        return float(features[term - 1].spread) if term else 1.0
    pair = mind.pairs[term - 1 - len(features)]
    return float(features[pair[0]].spread * features[pair[1]].spread)


@kernel
def _fade(mind: Mind, index: int, ageing: float) -> None:
    """Doubt grows with a power of the cell's age, and more for a coefficient that keeps moving one way."""
    cell, rules, model = mind.cells[index], mind.rules[0], mind.model[index]
    if ageing == 1.0:  # The cell was just made.
        return
    growth, value_growth = ageing**rules.forgetting, ageing**rules.value_forgetting
    for output in range(len(mind.prior)):
        for term in range(len(mind.terms)):
            move = model[MEAN, output, term] - model[REVIEWED, output, term]
            variance = model[VARIANCE, output, term]
            if output == len(mind.summit):  # The value.
                renewed = variance * value_growth + rules.value_momentum * move**2
            else:
                trend = model[TREND, output, term] + rules.trend_rate * (move - model[TREND, output, term])
                renewed = variance * growth + rules.momentum * move**2 + rules.trend_doubt * trend**2
                model[TREND, output, term] = trend
                model[MEAN, output, term] += rules.anticipation * trend
            model[VARIANCE, output, term] = min(renewed, max(variance, mind.prior[output, term]))
    ceiling = rules.curvature_doubt * max(cell.curvature, rules.curvature) ** 2
    cell.curvature_variance = min(cell.curvature_variance * growth, ceiling)


@kernel
def _recentre(mind: Mind, index: int) -> None:
    """Rewrite the model about the students' present mean, where its terms are nearly uncorrelated.

    No prediction changes.
    """
    features, dim = mind.features[index], mind.features.shape[1]
    for output in range(len(mind.prior)):
        means = mind.model[index, MEAN, output]
        for feature in range(dim):
            means[0] += (features[feature].average - features[feature].centre) * means[1 + feature]
        for pair in range(len(mind.pairs)):
            i, j, bend = mind.pairs[pair, 0], mind.pairs[pair, 1], means[1 + dim + pair]
            shift_i = features[i].average - features[i].centre
            shift_j = features[j].average - features[j].centre
            means[0] += bend * (shift_i * shift_j + (i == j) * (features[i].variance - features[i].spread))
            means[1 + i] += bend * shift_j
            means[1 + j] += bend * shift_i
    for moments in features:
        moments.centre, moments.spread = moments.average, moments.variance


@kernel
def _feature_to_split(mind: Mind, index: int) -> int:
    """The one along which the model bends most, since there the terms that it lacks matter most."""
    cell, rules, dim = mind.cells[index], mind.rules[0], mind.features.shape[1]
    evidence = mind.terms
    for feature in range(dim):
        evidence[feature] = 0.0
    for pair in range(len(mind.pairs)):
        term = 1 + dim + pair
        bend = rules.value_weight * _sure_square(mind, index, VALUE, term)
        for axis in range(len(mind.weights)):
            cost = _PLACE_WEIGHT * cell.curvature * mind.weights[axis] ** 2
            bend += cost * _sure_square(mind, index, axis, term)
        for feature in mind.pairs[pair]:
            evidence[feature] += bend * _term_variance(mind, index, term)
    best, needed = NOBODY, rules.split_evidence * cell.noise / (cell.rounds - cell.born)
    for feature in range(dim):
        if evidence[feature] > needed:
            best, needed = feature, evidence[feature]
    return best


@kernel
def _sure_square(mind: Mind, index: int, output: int, term: int) -> float:
    """A coefficient's square, less what doubt alone would give."""
    model = mind.model[index]
    return float(max(model[MEAN, output, term] ** 2 - model[VARIANCE, output, term], 0.0))
