"""How large each part of Mentor is: as large as is useful, as far as the cap on its memory allows."""

import math
from typing import NamedTuple

from mooc_agents.mentor.network import UNITS, WIDTH
from mooc_agents.mentor.terms import COSINES
from mooc_agents.mentor.vectors import LANES, padded

MOST_LOCAL = 128
"""The most courses that have trees and a Gaussian process of their own."""
_MOST_WEIGHTS = 1100
"""Of the weights that courses share. A round's time grows as their square."""
_MOST_STUDENT_AXES, _MOST_COURSE_AXES = 128, 64
_MOST_CURVES = 16
"""The most features with cosines. In a generated catalogue the first matter most; in a list, any may."""
_LISTED_SLOTS, _GENERATED_SLOTS = 8192, 512
"""A generated catalogue is searched by its features, so its pool only needs good places to start from."""
_FEWEST, _MOST_ROUNDS = 64, 2**17
_FIXED_BYTES = 2**17 + 2**13


class Sizes(NamedTuple):
    student_features: int
    course_features: int
    student_terms: int
    course_terms: int
    """Without the cosines."""
    curved: int
    """The number of course features that have cosines."""
    slots: int = _FEWEST
    local_courses: int = 0
    """The courses that can have local models: trees and a Gaussian process."""
    trees: int = 0
    centres: int = 0
    rounds: int = _FEWEST

    @property
    def all_course_terms(self) -> int:
        return self.course_terms + COSINES * self.curved

    @property
    def nbytes(self) -> int:
        """An upper bound on the bytes of a state with these sizes, without Advisor and working space."""
        student = 4 * padded(self.student_features)
        weights = padded((self.student_terms - 1) * self.course_terms + self.all_course_terms)
        scalers = self.student_features * (24 + 4 * padded(self.student_terms))
        scalers += self.course_features * (24 + 4 * padded(self.course_terms))
        slot = 80 + 2 * student + 4 * padded(self.all_course_terms)
        local = 32 + 512 * self.trees + 4 * self.centres * (self.centres + self.student_terms + 1)
        counted = self.slots * slot + self.local_courses * local + self.rounds * (32 + student)
        network = (8 + 4 * WIDTH) * (UNITS + self.student_terms + self.all_course_terms)
        network += (8 + 4 * UNITS) * self.student_terms
        return _FIXED_BYTES + network + scalers + 4 * weights * (weights + 3) + counted


def smallest(student_features: int, course_features: int, *, is_listed: bool) -> Sizes:
    curved = 0 if is_listed and course_features > _MOST_CURVES else min(course_features, _MOST_CURVES)
    return _with_weights(Sizes(student_features, course_features, 0, 0, curved), LANES)


def largest(wanted: Sizes, cap: float, *, is_listed: bool) -> Sizes:
    """Return sizes within ``cap`` bytes, with as much as fits of the local models in ``wanted``.

    Each part in turn may take a share of what is left, and the remembered rounds take the rest.
    """
    least, weights = smallest(*wanted[:2], is_listed=is_listed), _MOST_WEIGHTS
    while (grown := _with_weights(least, weights)).nbytes > (least.nbytes + cap) / 2:
        weights = max(weights // 2, LANES)
    sizes = _grown(grown, "slots", _LISTED_SLOTS if is_listed else _GENERATED_SLOTS, cap)
    local = sizes._replace(local_courses=min(wanted.local_courses, sizes.slots), trees=wanted.trees)
    if local.nbytes < (sizes.nbytes + cap) / 2:
        sizes = _grown(local, "centres", wanted.centres, (local.nbytes + 3 * cap) / 4, share=1.0)
        sizes = sizes._replace(centres=sizes.centres // LANES * LANES)
    return _grown(sizes, "rounds", _MOST_ROUNDS, cap, share=1.0)


def _with_weights(sizes: Sizes, weights: int) -> Sizes:
    """Choose the numbers of student terms and course terms so that they have at most ``weights`` products."""
    students, courses = sizes[:2]
    coordinates = min(courses, _MOST_COURSE_AXES, max(weights // (1 + students), math.isqrt(weights)) - 1)
    terms = min(1 + students, 1 + _MOST_STUDENT_AXES, weights // (1 + coordinates))
    return sizes._replace(student_terms=terms, course_terms=1 + coordinates)


def _grown(sizes: Sizes, name: str, most: int, cap: float, share: float = 0.5) -> Sizes:
    """Raise one size, by bisection, as far as ``most`` and a share of the bytes left under ``cap`` allow."""
    low, allowed = getattr(sizes, name), sizes.nbytes + share * (cap - sizes.nbytes)
    while low < most:
        middle = (low + most + 1) // 2
        fits = sizes._replace(**{name: middle}).nbytes <= allowed
        low, most = (middle, most) if fits else (low, middle - 1)
    return sizes._replace(**{name: low})
