"""From estimates for regions to a list of courses."""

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
    """Ties keep their order, and NaN comes last."""
    best = np.argsort(-values, kind="stable")[:n]
    return list(map(Recommendation, courses[best].tolist(), values[best].clip(0, 1).tolist()))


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


def cluster_estimates(catalog: Catalog, paths: Ints, depth: int, arms: Records) -> Records:
    """For played arms, their means shrunk towards the mean of all.

    If a reset has emptied some, that mean is held to the one of the most played arm that is left.
    Otherwise withdrawn courses would lift every rarely played arm above the best known one.
    """
    is_open = np.empty(len(paths), np.bool_)
    call(_mark_open, state_of(catalog).tree, catalog.size, paths, depth, is_open)
    found, left = np.zeros(is_open.sum(), ESTIMATE), arms[is_open]
    if len(found):
        prior, known = arms["total"].sum() / arms["count"].sum(), left[left["count"].argmax()]
        if len(left) < len(arms):
            prior = min(prior, known["total"] / known["count"])
        found["path"], found["depth"] = paths[is_open], depth
        found["value"] = shrunk_mean(left["total"], left["count"], prior)
    return found


def _mark_open(tree: Tree, published: int, paths: Ints, depth: int, is_open: Records) -> None:
    for index in range(len(paths)):
        is_open[index] = not is_empty(tree, published, region_at(tree, paths[index], depth))


def rate_courses(catalog: Catalog, estimates: Records, courses: Ints) -> tuple[Ints, Floats]:
    """``courses`` in the order of ``top_courses``, and the estimate of the best region that has each."""
    places = np.empty(len(courses), np.int64)
    call(_place_all, state_of(catalog).tree, courses, places)
    order, best_first = np.argsort(places), np.argsort(-estimates["value"], kind="stable")
    ranks = np.full(len(courses), len(estimates))
    call(_rank_places, estimates, best_first, places[order], order, ranks)
    order = np.argsort(ranks, kind="stable")
    return courses[order], np.append(estimates["value"][best_first], np.nan)[ranks[order]]


@kernel
def _place(sides: int, depth: int) -> int:
    """Where a region begins, if the leaves of the course tree are numbered from left to right."""
    place = 0
    for above in range(depth):
        place |= ((sides >> above) & 1) << (MAX_DEPTH - 1 - above)
    return place


def _place_all(tree: Tree, courses: Ints, places: Ints) -> None:
    for index in range(len(courses)):
        places[index] = _place(path(tree, courses[index]), MAX_DEPTH)


def _rank_places(estimates: Records, best_first: Ints, places: Ints, owners: Ints, ranks: Ints) -> None:
    """A region's courses are a run of the ascending ``places``, whose start bisection finds."""
    for rank in range(len(best_first)):
        region = estimates[best_first[rank]]
        start, low, high = _place(region.path, region.depth), 0, len(places)
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if places[middle] < start else (low, middle)
        while low < len(places) and places[low] - start < 1 << (MAX_DEPTH - region.depth):
            ranks[owners[low]] = min(ranks[owners[low]], rank)
            low += 1
