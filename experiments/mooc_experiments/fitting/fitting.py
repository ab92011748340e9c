"""Four nested models of a log's rewards, each scored on students that it never saw."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.features import Encoder
from mooc_bandit_env.rewards import Curves, lipschitz_constants, make_curves
from mooc_bandit_env.tables import Note
from mooc_bandit_env.worlds import FittedWorld
from mooc_experiments.fitting.encoded_log import EncodedLog
from mooc_experiments.fitting.products import Products, course_terms
from mooc_experiments.fitting.ridge import Moments, Penalties, basis, predict

FOLDS = 5
MODELS = ("mean only", "course only", "additive", "personalised")
MAX_MOMENTS = 10**7
_PATIENCE = 3
_MOST_KEPT, _MANY_WEIGHTS = 3 * 10**7, 20_000
_PENALTIES = (math.inf, 3000.0, 1000.0, 300.0, 100.0, 30.0, 10.0, 3.0, 1.0, 0.1)
_MOST_CATEGORIES, _MOST_STEPS, _QUANTILES = 64, 12, 5


@dataclass(frozen=True, eq=False)
class Fit:
    """``held_out`` is each model's prediction of each row, made without the fold of its student."""

    knots: Sequence[Floats]
    weights: Floats
    penalties: Penalties
    folds: Ints
    fold_weights: Sequence[Floats]
    held_out: dict[str, Floats]
    halves: Sequence[tuple[Floats, Floats]]
    """Pairs of models fitted to different students."""

    def predict_held_out(self, students: Singles, courses: Ints) -> Floats:
        """The prediction for each row of the log, had it taken ``courses``, made without its fold."""
        predictions = np.empty(len(courses))
        for fold, weights in enumerate(self.fold_weights):
            rows = self.folds == fold
            predictions[rows] = predict(weights, basis(students[rows], self.knots), courses[rows])
        return predictions


def fit_log(log: EncodedLog, seed: int = 0, most_columns: int | None = None) -> Fit:
    """Fit by five-fold cross-validation over students. Penalties are chosen within the training folds.

    The model may be kept to the first ``most_columns`` of the students and of the courses.
    """
    knots = _knots(log.student_encoder, log.students, most_columns)
    _check_size(log, knots)
    folds = (np.random.default_rng(seed).permutation(log.people.max() + 1) % FOLDS)[log.people]
    members = [np.flatnonzero(folds == fold) for fold in range(FOLDS)]
    designs = [basis(log.students[rows], knots) for rows in members]
    moments = [
        Moments.of(design, log.taken[rows], log.rewards[rows], len(log.courses.points))
        for design, rows in zip(designs, members, strict=True)
    ]
    search = _Search(moments, _products(log, moments, most_columns))
    held_out = {model: np.empty(len(folds)) for model in MODELS}
    fold_weights = []
    for fold, (design, rows) in enumerate(zip(designs, members, strict=True)):
        training = frozenset(range(FOLDS)) - {fold}
        for model, penalties in zip(MODELS, search.stages(training), strict=True):
            weights = search.solve(training, penalties)
            held_out[model][rows] = predict(weights, design, log.taken[rows])
        fold_weights.append(weights)
    penalties = search.stages(frozenset(range(FOLDS)))[-1]
    weights = search.solve(range(FOLDS), penalties)
    return Fit(knots, weights, penalties, folds, fold_weights, held_out, search.halves(penalties))


def _knots(encoder: Encoder, points: Singles | Floats, most_columns: int | None) -> list[Floats]:
    """For each axis, a knot at every category or step, or else at a few quantiles."""
    axes, categories = encoder.sources
    found, nominal = [], set(axes[~np.isnan(categories)])
    for axis in range(max(1, sum(len(column.axes) for column in encoder.columns[:most_columns]))):
        knots, uses = np.unique(points[:, axis], return_counts=True)
        if axis in nominal:
            knots = knots[np.argsort(-uses, kind="stable")[:_MOST_CATEGORIES]]
        elif len(knots) > _MOST_STEPS:
            knots = np.quantile(points[:, axis], np.linspace(0, 1, _QUANTILES), method="nearest")
        found.append(np.union1d(knots.astype(np.float64), [0.0, 1.0]))
    return found


def _products(log: EncodedLog, folds: Sequence[Moments], most_columns: int | None) -> Products | None:
    """What fits the weights of the courses' features, if they have any."""
    if not log.course_encoder.columns:
        return None
    knots = _knots(log.course_encoder, log.courses.points, most_columns)
    terms = course_terms(basis(log.courses.points, knots), len(folds[0].totals.products) - 1)
    return Products(folds, terms) if terms.size else None


def _check_size(log: EncodedLog, knots: Sequence[Floats]) -> None:
    if (people := log.people.max() + 1) < FOLDS:
        raise ValueError(
            f"{FOLDS}-fold cross-validation needs {FOLDS} students or more; the log has {people}"
        )
    courses, size = len(log.courses.points), 1 + sum(map(len, knots))
    if courses * size**2 > MAX_MOMENTS:
        raise ValueError(
            f"{courses:,} courses leave room for {math.isqrt(MAX_MOMENTS // courses) - 1} categories and "
            f"steps in all student features together, and these have {size - 1}; name fewer with "
            "--student-features"
        )


class _Search:
    """Chooses penalties by cross-validation among some folds. The nested searches share most fits."""

    def __init__(self, folds: Sequence[Moments], products: Products | None) -> None:
        self._products = products
        self._latest: dict[object, tuple[Floats, Floats]] = {}
        self._folds, self._is_large = folds, folds[0].totals.sums.size > _MANY_WEIGHTS
        self._losses: dict[tuple[frozenset[int], Penalties], dict[int, float]] = {}
        self._pool: dict[frozenset[int], Moments] = {}

    def pooled(self, folds: Iterable[int]) -> Moments:
        """The moments of several folds. The last few are kept, since one search returns to them often."""
        key = frozenset(folds)
        if key not in self._pool:
            while len(self._pool) >= FOLDS and sum(one.size for one in self._pool.values()) > _MOST_KEPT:
                del self._pool[next(iter(self._pool))]
            self._pool[key] = Moments.pool([self._folds[fold] for fold in sorted(key)])
        return self._pool[key]

    def solve(self, folds: Iterable[int], penalties: Penalties) -> Floats:
        """The weights [course, 1 + knot] for some folds. Own curves are fitted to what the products leave."""
        folds = frozenset(folds)
        if self._products is None or min(penalties.course_feature, penalties.product) == math.inf:
            return self.pooled(folds).solve(penalties)
        key = folds, penalties._replace(interaction=math.inf)
        if key not in self._latest:
            self._latest = dict(list(self._latest.items())[-FOLDS:]) | {key: self._products.solve(*key)}
        term, rest = self._latest[key]
        return term + (rest if key[1] == penalties else self.pooled(folds).solve(penalties, term))

    def stages(self, folds: frozenset[int]) -> list[Penalties]:
        """The penalties of each of ``MODELS``. Each keeps those of the one before, and adds one or two."""
        stages = [Penalties()]
        for part in Penalties._fields:
            best, least, misses = stages[-1], math.inf, 0
            needs_features = part in ("course_feature", "product")
            for penalty in () if needs_features and not self._products else _PENALTIES:
                option = stages[-1]._replace(**{part: penalty})
                # The simpler model wins where two differ only by rounding errors.
                if (loss := self._loss(folds, option)) < least - 1e-8:
                    best, least, misses = option, loss, 0
                elif (misses := misses + 1) == _PATIENCE and (self._is_large or needs_features):
                    break
            stages.append(best)
        return [stages[place] for place in (0, 1, 3, 5)]

    def _loss(self, folds: frozenset[int], penalties: Penalties) -> float:
        total, judges = 0.0, sorted(folds)
        if len(folds) < FOLDS and self._is_large:
            # Each fit is dear, and only the reported errors rest on these searches, not the world.
            judges = [next(fold for fold in judges if (fold - 1) % FOLDS not in folds)]
        for fold in judges:
            training = folds - {fold}
            if (training, penalties) not in self._losses:
                unseen = sorted(set(range(FOLDS)) - training)
                others = [self._folds[k] for k in unseen]
                if penalties == Penalties(penalties.course, penalties.student):
                    losses = self.pooled(training).losses(penalties, others)
                else:
                    weights = self.solve(training, penalties)
                    losses = [other.loss(weights) for other in others]
                self._losses[training, penalties] = dict(zip(unseen, losses, strict=True))
            total += self._losses[training, penalties][fold]
        return total

    def halves(self, penalties: Penalties) -> list[tuple[Floats, Floats]]:
        """For ways to split the folds three to two, the models of the two sides."""
        pairs = []
        splits = itertools.combinations(range(FOLDS), 2)
        for few in [(0, 1), (2, 3), (0, 4)] if self._is_large else splits:
            many = set(range(FOLDS)) - set(few)
            pairs.append((self.solve(many, penalties), self.solve(few, penalties)))
        return pairs


def population_of(log: EncodedLog) -> Singles:
    """Each student once, or once for each state if their features changed; sorted, so in no telling order."""
    rows = np.column_stack([log.students.view(np.int32), log.people.astype(np.int32)])
    # Whole rows as byte strings sort several times as fast as np.unique(axis=0) does.
    first = np.unique(rows.view(f"V{4 * rows.shape[1]}"), return_index=True)[1]
    return log.students[first]


def noise_of(rewards: Floats) -> str:
    """The environment's noise that pays rewards most like these."""
    if np.isin(rewards, (0, 1)).all():
        return "bernoulli"
    return "stars" if np.allclose(4 * rewards, np.round(4 * rewards)) else "uniform"


def world_of(
    log: EncodedLog, knots: Sequence[Floats], weights: Floats, credit: str | None = None
) -> FittedWorld:
    """The world that draws the log's students and pays by ``weights``."""
    encoder = log.student_encoder
    curves = _over_features(encoder, knots, weights) if encoder.columns else make_curves(knots, weights)
    # A world is handed on, and its author's folders are nobody's business.
    notes = [str(Note(place._replace(table=Path(place.table).name), text)) for place, text in log.notes]
    return FittedWorld(
        encoder.features(population_of(log)),
        encoder.feature_names or ("student",),
        replace(log.courses, notes=(*notes, *([f"Data: {credit}"] if credit else []))),
        noise_of(log.rewards),
        lipschitz_constants(curves, log.courses.points),
        curves,
        encoder.encodings,
    )


def _over_features(encoder: Encoder, knots: Sequence[Floats], weights: Floats) -> Curves:
    """The same model over one-hot features. Each category adds what it earns beyond a missing value."""
    intercepts, *heights = np.split(weights, np.cumsum([1, *map(len, knots)])[:-1], axis=1)

    def height(axis: int, coordinate: float) -> Floats:
        shares = basis(np.array([[coordinate]], np.float32), [knots[axis]]).toarray()[0, 1:, None]
        return heights[axis] @ shares  # type: ignore[no-any-return]

    lines, unknown = [], {}
    for axis, category in zip(*encoder.sources, strict=True):
        if np.isnan(category):
            lines.append((knots[axis], heights[axis]))
        else:
            unknown[axis] = height(axis, encoder.axes[axis].missing)
            lines.append((np.array([0.0, 1.0]), (height(axis, category) - unknown[axis]) * [0, 1]))
    return make_curves(
        [own for own, _ in lines], np.hstack([intercepts + sum(unknown.values()), *(h for _, h in lines)])
    )
