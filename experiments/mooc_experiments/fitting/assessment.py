"""How well a fit predicts, and how much there is to gain from personalising."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mooc_agents.logs import Estimate, mean_of
from mooc_bandit_env.compiled import Floats, Singles
from mooc_experiments.fitting.encoded_log import EncodedLog
from mooc_experiments.fitting.fitting import MODELS, Fit
from mooc_experiments.fitting.ridge import basis, predict

LITTLE = 0.02
"""A gain below this share of the reward's range is called little."""
_VALUES_AT_ONCE = 2**17
_MOST_VALUES = 2 * 10**7


@dataclass(frozen=True)
class Assessment:
    """Held-out squared errors by model, and what three ways of choosing earn in the fitted world."""

    errors: dict[str, float]
    improvements: dict[str, Estimate]
    """By how much each model's error is below that of the one before."""
    random: float
    single: float
    single_course: int
    personal: float
    checked_gain: float
    """The gain when one model chooses the courses and one fitted to other students judges them."""
    lack: str | None = None
    """Why the log cannot show a gain, if it cannot."""

    @property
    def verdict(self) -> str:
        """The conclusion, in a sentence."""
        if self.lack:
            return f"The gain from personalising cannot be judged {self.lack}."
        gain = self.personal - self.single
        if not self.improvements[MODELS[-1]].low > 0:
            return (
                "This model found little to gain from personalising: in this log, letting each "
                "course suit different students does not predict held-out students clearly better."
            )
        if min(gain, self.checked_gain) < LITTLE:
            return (
                f"This model found little to gain from personalising: the checked gain is under {LITTLE:g}."
            )
        return (
            "Personalising pays here: this model found that different students do best in different courses."
        )


def assess(log: EncodedLog, fit: Fit, population: Singles) -> Assessment:
    """Assess a fit. ``population`` holds the students of its world."""
    squares = [(fit.held_out[model] - log.rewards) ** 2 for model in MODELS]
    improvements = {
        model: mean_of(before - after, log.people)
        for model, before, after in zip(MODELS[1:], squares, squares[1:], strict=False)
    }
    if len(population) * len(fit.weights) > _MOST_VALUES:
        population = np.random.default_rng(0).choice(
            population, _MOST_VALUES // len(fit.weights), replace=False
        )
    design = basis(population, fit.knots)
    means, best = _choices(fit.weights, design)
    pairs = [both for pair in fit.halves for both in (pair, pair[::-1])]
    # Where courses are many, the pairs share the students out between them.
    step = min(len(pairs), len(population), math.ceil(10 * len(population) * len(fit.weights) / _MOST_VALUES))
    gains = [_gain(*pair, design, slice(place % step, None, step)) for place, pair in enumerate(pairs)]
    return Assessment(
        {model: float(square.mean()) for model, square in zip(MODELS, squares, strict=True)},
        improvements,
        float(means.mean()),
        float(means.max()),
        int(means.argmax()),
        float(predict(fit.weights, design, best).mean()),
        float(np.mean(gains)),
        _lack(log),
    )


def _lack(log: EncodedLog) -> str | None:
    if (log.students == log.students[0]).all():
        return "without student features that differ; give some with --students or --student-features"
    return "from one course; check --course" if len(log.courses.points) == 1 else None


def _values(weights: Floats, design: sparse.csr_array) -> Iterator[Floats]:
    step, columns = max(16, _VALUES_AT_ONCE // len(weights)), np.ascontiguousarray(weights.T)
    for first in range(0, design.shape[0], step):
        values = design[first : first + step] @ columns
        yield values.clip(0, 1, out=values)


def _choices(weights: Floats, design: sparse.csr_array) -> tuple[Floats, np.ndarray]:
    """Each course's mean over the students, and each student's best course."""
    totals, best = np.zeros(len(weights)), []
    for values in _values(weights, design):
        totals += values.sum(axis=0)
        best.append(values.argmax(axis=1))
    return totals / design.shape[0], np.concatenate(best)


def _gain(chooser: Floats, judge: Floats, everyone: sparse.csr_array, some: slice) -> float:
    """The best of many noisy estimates is too high, unless another estimate is asked for its value."""
    if (chooser[:, 1:] == chooser[0, 1:]).all():
        return 0.0  # One course is the best for everyone.
    design = everyone[some]
    means, best = _choices(chooser, design)
    if some.step > 1:
        means = chooser @ everyone.mean(axis=0)
    single = np.full(len(best), means.argmax())
    return float((predict(judge, design, best) - predict(judge, design, single)).mean())
