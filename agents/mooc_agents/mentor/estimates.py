"""What a network expects of courses when it does not explore."""

import numpy as np

from mooc_agents.base import ESTIMATE
from mooc_agents.mentor import pool
from mooc_agents.mentor.network import find_profile, find_taste, logistic
from mooc_agents.mentor.search import look_outside
from mooc_agents.mentor.state import MentorState, Network, Shared, Work
from mooc_agents.mentor.vectors import dot
from mooc_bandit_env.catalog import MAX_DEPTH, Catalog, Tree, path, state_of
from mooc_bandit_env.compiled import Ints, Records, Singles, call

_SEARCHES = 16


def estimates(
    network: Network, state: MentorState, catalog: Catalog, student: Singles, courses: Ints | None = None
) -> Records:
    """Of ``courses``; or of the pool's and, in a larger catalogue, the best of some searches outside it."""
    shared = state.shared
    if courses is None:
        courses = shared.pool["course"][: shared.tally["nodes"].item()]
        courses = courses[courses < catalog.size]
        if len(courses) < catalog.size:
            courses = np.append(courses, [-1] * _SEARCHES)
    found = np.empty(len(courses), ESTIMATE)
    call(_rate, network, shared, state.work, state_of(catalog).tree, catalog.size, student, courses, found)
    return found


def _rate(
    network: Network,
    shared: Shared,
    work: Work,
    tree: Tree,
    published: int,
    student: Singles,
    courses: Ints,
    found: Records,
) -> None:
    """Write an estimate for each of ``courses``. A negative one stands for the result of a search."""
    find_taste(network, shared.student_scales, work, student)
    vectors, best, highest = work.vectors[0], 0, -np.inf
    for index in range(len(courses)):
        course = courses[index]
        if course < 0:
            course = look_outside(network, shared, work, tree, published, best, -np.inf, index)[0]
        slot = pool.find(shared, course)
        find_profile(network, shared.course_scales, work, tree, course, slot)
        logit = dot(vectors.taste, vectors.profile) + (network.opinions[slot].bias if slot >= 0 else 0.0)
        if logit > highest:
            best, highest = course, logit
        found[index].path, found[index].depth, found[index].value = (
            path(tree, course),
            MAX_DEPTH,
            logistic(logit),
        )
