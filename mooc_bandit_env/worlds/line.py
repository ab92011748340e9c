"""Featureless courses, which lie evenly along one axis, for ``step`` alone.

Handing a whole tree to compiled code costs more than the rest of a round of observed outcomes.
"""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env.catalog import Catalog, addressed
from mooc_bandit_env.compiled import Floats, Records, implements


class Line(NamedTuple):
    places: Records
    """The courses and their one feature, from low to high."""


def line_of(catalog: Catalog) -> Line:
    places = np.empty(catalog.size, [("feature", "f8"), ("course", "i8")])
    places["course"] = np.arange(catalog.size)
    places["feature"] = catalog.features(places["course"])[:, 0]
    return Line(places[np.argsort(places["feature"])])


@implements(addressed, Line)
def _addressed(line: Line, published: int, point: Floats) -> int:
    """As in the tree, the lower of two courses wins a tie."""
    rank = min(max(int(point[0] * published - 0.5), 0), published - 1)
    lower, upper = line.places[rank], line.places[min(rank + 1, published - 1)]
    return int(upper.course if upper.feature - point[0] < point[0] - lower.feature else lower.course)
