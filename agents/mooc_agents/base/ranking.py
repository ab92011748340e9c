"""Ranks courses for ``recommend``, from an agent's estimated rewards for regions of the course tree.

``estimates`` is always an array of ``ESTIMATE`` records. Regions may overlap, and a course gets the highest
estimate among the regions that contain it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mooc_agents.base.protocol import ESTIMATE, shrunk_mean
from mooc_bandit_env.catalog import MAX_DEPTH, Catalog, Region, Tree, is_empty, path, region_at, state_of
from mooc_bandit_env.compiled import Floats, Ints, Records, call, kernel


class Recommendation(NamedTuple):
    """A course's id, and the reward that the agent expects of it: NaN where it knows nothing."""

    course: int
    estimate: float


def best_of(courses: Ints, values: Floats, n: int) -> list[Recommendation]:
    """Return the ``n`` courses with the highest values. Ties keep their order, and NaN comes last.

    The values that are reported are clipped to [0, 1].
    """
    best = np.argsort(-values, kind="stable")[:n]
    return list(map(Recommendation, courses[best].tolist(), values[best].clip(0, 1).tolist()))


def top_courses(catalog: Catalog, estimates: Records, n: int) -> list[Recommendation]:
    """Return ``n`` distinct courses, or all published ones if they are fewer, best region first."""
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


def cluster_estimates(catalog: Catalog, paths: Ints, depth: int, arms: Records) -> Records:
    """Return estimates for an agent whose arms are the regions at one depth, given by their ``paths``.

    ``arms`` has the ``total`` and ``count`` of rewards of each played arm. An arm's mean is shrunk towards
    the overall mean. Arms that a reset has left without a published course are dropped. Their rewards could
    inflate the overall mean, so it is then capped at the mean of the most played arm that remains.
    """
    has_courses = np.empty(len(paths), np.bool_)
    call(_mark_occupied, state_of(catalog).tree, catalog.size, paths, depth, has_courses)
    found, remaining = np.zeros(has_courses.sum(), ESTIMATE), arms[has_courses]
    if len(found):
        prior, known = arms["total"].sum() / arms["count"].sum(), remaining[remaining["count"].argmax()]
        if len(remaining) < len(arms):
            prior = min(prior, known["total"] / known["count"])
        found["path"], found["depth"] = paths[has_courses], depth
        found["value"] = shrunk_mean(remaining["total"], remaining["count"], prior)
    return found


def _mark_occupied(tree: Tree, published: int, paths: Ints, depth: int, has_courses: Records) -> None:
    for index in range(len(paths)):
        has_courses[index] = not is_empty(tree, published, region_at(tree, paths[index], depth))


def rate_courses(catalog: Catalog, estimates: Records, courses: Ints) -> tuple[Ints, Floats]:
    """Return ``courses`` sorted by estimate, best first, and those estimates; NaN where there is none."""
    places = np.empty(len(courses), np.int64)
    call(_place_all, state_of(catalog).tree, courses, places)
    order, best_first = np.argsort(places), np.argsort(-estimates["value"], kind="stable")
    ranks = np.full(len(courses), len(estimates))
    call(_rank_places, estimates, best_first, places[order], order, ranks)
    order = np.argsort(ranks, kind="stable")
    return courses[order], np.append(estimates["value"][best_first], np.nan)[ranks[order]]


@kernel
def _place(sides: int, depth: int) -> int:
    """Return the number of a region's first leaf, with the full tree's leaves numbered left to right."""
    place = 0
    for above in range(depth):
        place |= ((sides >> above) & 1) << (MAX_DEPTH - 1 - above)
    return place


def _place_all(tree: Tree, courses: Ints, places: Ints) -> None:
    for index in range(len(courses)):
        places[index] = _place(path(tree, courses[index]), MAX_DEPTH)


def _rank_places(estimates: Records, best_first: Ints, places: Ints, owners: Ints, ranks: Ints) -> None:
    """Lower ``ranks[i]`` to the position in ``best_first`` of the best region that contains course i.

    ``places`` are the courses' leaf numbers, sorted, and ``owners`` their indices in ``ranks``. The courses
    of a region are then consecutive, so bisection finds them.
    """
    for rank in range(len(best_first)):
        region = estimates[best_first[rank]]
        start, low, high = _place(region.path, region.depth), 0, len(places)
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if places[middle] < start else (low, middle)
        while low < len(places) and places[low] - start < 1 << (MAX_DEPTH - region.depth):
            ranks[owners[low]] = min(ranks[owners[low]], rank)
            low += 1
