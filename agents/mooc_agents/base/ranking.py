"""From estimates for regions to a list of courses."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mooc_bandit_env.catalog import Catalog, Region
from mooc_bandit_env.compiled import Records


class Recommendation(NamedTuple):
    course: int
    estimate: float


def top_courses(catalog: Catalog, estimates: Records, n: int) -> list[Recommendation]:
    """The first ``n`` distinct courses of the best regions, or all that are published if they are fewer."""
    found: dict[int, float] = {}
    for region, value in _best_first(catalog, estimates):
        for rank in range(region.size):
            found.setdefault(region.course(rank), value)
            if len(found) == min(n, catalog.size):
                return [Recommendation(*pair) for pair in found.items()]
    raise AssertionError("the root holds every published course")


def _best_first(catalog: Catalog, estimates: Records) -> Iterator[tuple[Region, float]]:
    for index in np.argsort(-estimates["value"], kind="stable"):
        path, depth, value = estimates[index].item()
        yield Region(catalog, depth, path), value
    yield catalog.root, float("nan")
