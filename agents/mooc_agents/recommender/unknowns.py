"""What to suppose of a student some of whose features are unknown.

If many events lacked a feature, the agent has learnt what that says of a student. Otherwise its estimates are
averaged over the values that the feature has had among students who are alike in the others.
"""

from functools import lru_cache

import numpy as np

from mooc_bandit_env.compiled import Floats, Singles
from mooc_bandit_env.features import CategoryEncoder, Encoder

MOST_DONORS = 2048
_NEAREST, _MOST_COMPLETIONS, _OFTEN = 128, 12, 0.04
_WHOLE = np.ones(1)


class Completer:
    """``donors`` are the values of some students, drawn as they come in events."""

    def __init__(self, encoder: Encoder, donors: Floats) -> None:
        self._encoder, self.donors = encoder, donors
        self._completed = lru_cache(maxsize=256)(self._complete)
        self._categories = [
            (span.start, {*column.coordinates.values(), *donors[:, span.start].tolist()})
            for column, span in zip(encoder.columns, encoder.spans, strict=True)
            if isinstance(column, CategoryEncoder)
        ]
        self._is_rare = np.isnan(donors).sum(axis=0) <= _OFTEN * len(donors) + 30

    def __reduce__(self) -> tuple[type, tuple[Encoder, Floats]]:
        return Completer, (self._encoder, self.donors)

    def features(self, values: Floats) -> tuple[Singles, Floats]:
        """Return the features of the students whom this one might be, and the chance of each."""
        is_open = np.isnan(values) & self._is_rare
        for place, known in self._categories:  # A category that has never been seen says nothing.
            if values[place] not in known and not np.isnan(values[place]):
                is_open[place] = True
        if is_open.any() and len(self.donors):
            return self._completed(np.where(is_open, np.inf, values).tobytes())
        return self._encoder.encode(values)[None], _WHOLE

    def _complete(self, key: bytes) -> tuple[Singles, Floats]:
        values, encoder = np.frombuffer(key), self._encoder
        is_open = np.isinf(values)
        distances = np.zeros(len(self.donors))
        for column, span in zip(encoder.columns, encoder.spans, strict=True):
            if not is_open[span.start]:
                gaps = column.points(self.donors[:, span]) - column.points(values[None, span])
                distances += (gaps != 0 if isinstance(column, CategoryEncoder) else gaps**2).sum(axis=1)
        near = self.donors[distances <= np.sort(distances)[:_NEAREST][-1]]
        points, uses = np.unique(encoder.points(np.where(is_open, near, values)), axis=0, return_counts=True)
        features, chances = encoder.features(points), uses / uses.sum()
        return (features, chances) if len(uses) <= _MOST_COMPLETIONS else _few_like(features, chances)


def _few_like(features: Singles, chances: Floats) -> tuple[Singles, Floats]:
    """Pick rows one by one so that each feature is spread among them as among all (Welling's herding)."""
    varied = features[:, np.ptp(features, axis=0) > 0]
    numbers = varied[:, ((varied > 0) & (varied < 1)).any(axis=0)][:, :_MOST_COMPLETIONS]
    cuts = np.quantile(numbers, np.arange(1, 8) / 8, axis=0) if numbers.size else ()
    traits = np.hstack([varied, *(numbers > cut for cut in cuts)])
    traits = traits - chances @ traits
    sizes, total, picked = (traits**2).sum(axis=1), np.zeros(traits.shape[1]), []
    for _ in range(_MOST_COMPLETIONS):
        picked.append((sizes + 2 * traits @ total).argmin())
        total += traits[picked[-1]]
    rows, uses = np.unique(picked, return_counts=True)
    return features[rows], uses / _MOST_COMPLETIONS
