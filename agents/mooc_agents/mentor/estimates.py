"""What the stacked model expects of courses when it does not explore, for ``recommend``."""

import numpy as np

from mooc_agents.base import ESTIMATE
from mooc_agents.mentor import pool, stacking, terms
from mooc_agents.mentor.model import logits_of, set_student
from mooc_agents.mentor.search import look_outside
from mooc_agents.mentor.state import Model
from mooc_bandit_env.catalog import MAX_DEPTH, Tree, path
from mooc_bandit_env.compiled import Bound, Ints, Records, Singles

_SEARCHES = 16


class Estimator:
    """Rates courses by one state of the model, in one catalogue's tree."""

    def __init__(self, model: Model, tree: Tree) -> None:
        self._pool, self._rate = model.pool, Bound(_rate, model, tree)

    def logits(self, published: int, students: Singles, courses: Ints | None) -> Records:
        """Return an ``ESTIMATE`` record for each of ``courses``, with a logit as its value.

        They are split evenly among the ``students``, in order.
        By default the courses are the pool's and, in a larger catalogue, what some searches find outside it.
        """
        if courses is None:
            courses = self._pool.courses[: self._pool.counts["used"].item()]
            courses = courses[courses < published]
            if len(courses) < published:
                courses = np.append(courses, [-1] * _SEARCHES)
        found = np.empty(len(courses), ESTIMATE)
        self._rate.run(published, students, courses, found)
        return found


def _rate(model: Model, tree: Tree, published: int, students: Singles, courses: Ints, found: Records) -> None:
    """Write an estimate for each of ``courses``. A negative one stands for the result of a search."""
    best, highest, share, student = 0, -np.inf, len(courses) // len(students), students[0]
    for index in range(len(courses)):
        if not index % share:
            student = students[index // share]
            set_student(model, student)
        course = courses[index]
        if course < 0:
            course = look_outside(model, tree, published, student, best, index)[0]
        slot = pool.find(model.pool, course)
        if slot < 0:
            terms.encode_course(model.course, tree, course, model.point)
        course_terms = model.course.terms if slot < 0 else model.course_terms[slot]
        logit = stacking.predict(model.stack, logits_of(model, student, course_terms, slot, course))
        if logit > highest:
            best, highest = course, logit
        found[index].path, found[index].depth, found[index].value = path(tree, course), MAX_DEPTH, logit
