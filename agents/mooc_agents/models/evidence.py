"""What is known of a student and a course that are embeddings of one space.

Products of wide embeddings have far more weights than a run has rewards. So a model gets a few numbers that
describe the pair: its similarity, what paid for similar students, the course's own record, and its age. The
same sources give the short list of courses that are worth scoring.
"""

import hashlib
from typing import NamedTuple

import numpy as np

from mooc_agents.base import AllBut, Limit, permitted, require, stored, within
from mooc_agents.models.course_rewards import CourseRewards
from mooc_bandit_env.catalog import Catalog, state_of
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.storage import Arrays

TERMS = 9
"""The numbers that describe a pair."""
_REMEMBERED, _RECENT = 8192, 256
"""The latest paid rounds in which similar students are sought, and those that show what is in fashion."""
_VOTERS, _NEIGHBOURS = 32, 16
_MOST_WAITING = 16_384


class _Surroundings(NamedTuple):
    near: Ints
    """The most similar courses, best first."""
    similarities: Floats
    """Of the first of those, and of the last of the ``_NEIGHBOURS``."""
    voted: Ints
    """What paid for the most similar earlier students, the most similar first."""
    votes: Floats


class Evidence:
    """Remembers the rounds that paid. ``records`` has every course's rewards, and its owner adds to it."""

    def __init__(self, width: int, records: CourseRewards) -> None:
        self._records, self._paid = records, 0
        self._totals = np.zeros(2)
        """The number and the sum of all rewards."""
        self._students, self._courses = np.zeros((0, width), np.float32), np.zeros(0, np.int64)
        self._last: tuple[object, _Surroundings] | None = None
        self._waiting: dict[int, Floats] = {}
        """The description of each pair whose reward is still to come, oldest first."""

    @property
    def mean_reward(self) -> float:
        """Of all rounds, and of two imaginary ones that earned a half."""
        return float((self._totals[1] + 1) / (self._totals[0] + 2))

    def note_choice(self, student: Singles, course: int, terms: Floats) -> None:
        """Keep a description for ``recall``.

        By the time of the reward it would read otherwise: a paper that cites, for one, is published by then,
        and is its own nearest course.
        """
        self._waiting[_key(student, course)] = terms
        if len(self._waiting) > _MOST_WAITING:
            del self._waiting[next(iter(self._waiting))]

    def recall(self, student: Singles, course: int) -> Floats | None:
        """Return the pair's description at the time of the choice, once; None if it was not chosen here."""
        return self._waiting.pop(_key(student, course), None)

    def add(self, student: Singles, course: int, reward: float) -> None:
        """A round has paid if its reward is above 0, and no less than the mean so far."""
        self._totals += 1, reward
        if reward > 0 and reward * self._totals[0] >= self._totals[1] * (1 - 1e-9):
            slot = self._paid % _REMEMBERED
            if slot == len(self._courses):
                room = min(2 * slot + 1, _REMEMBERED)
                self._students = np.resize(self._students, (room, len(student)))
                self._courses = np.resize(self._courses, room)
            self._students[slot], self._courses[slot] = 2 * student - 1, course
            self._paid += 1

    def propose(
        self, catalog: Catalog, student: Singles, limit: Limit, size: int, generator: np.random.Generator
    ) -> Ints:
        """Return at most ``size`` permitted courses, in ascending order; all of them if they are no more."""
        choices = AllBut(np.empty(0, np.int64), catalog.size) if limit is None else limit
        if len(choices) <= size:
            return choices.listed() if isinstance(choices, AllBut) else choices
        most_near, most_voted, most_recent = size - size // 2 - size // 16, size // 3, size // 6
        if isinstance(choices, AllBut):
            near = self._around(catalog, student, most_near + len(choices.excluded)).near
            near, drawn = permitted(choices, near), choices.draw(size // 16, generator)
        else:
            near = choices[np.argsort(-catalog.similarity(student, choices), kind="stable")]
            drawn = generator.choice(choices, size // 16)
        voted, recent = self._around(catalog, student).voted, permitted(choices, np.unique(self._recent()))
        best = recent[np.argsort(-self._records.means(recent, 0.0), kind="stable")]
        parts = near[:most_near], permitted(choices, voted)[:most_voted], best[:most_recent], drawn
        return np.unique(np.concatenate(parts))

    def describe(self, catalog: Catalog, student: Singles, courses: Ints) -> Floats:
        """Return ``TERMS`` numbers in [0, 1] for each course."""
        around, similarity = self._around(catalog, student), catalog.similarity(student, courses)
        tries, earned = self._records.totals(courses)
        votes = (courses[:, None] == around.voted) @ around.votes
        recent = np.sort(self._recent())
        of_late = recent.searchsorted(courses, side="right") - recent.searchsorted(courses)
        terms = np.empty((TERMS, len(courses)))
        terms[0] = (1 + similarity) / 2
        terms[1] = np.exp(5 * np.minimum(similarity - around.similarities[0], 0))
        terms[2] = np.clip(0.5 + 2 * (similarity - around.similarities[1]), 0, 1)
        terms[3] = earned / (tries + 4)
        terms[4] = courses / catalog.size * state_of(catalog).can_grow
        terms[5:] = 1 - (1 + np.array([10 * votes, of_late, earned, tries])) ** -0.5
        return terms.T

    def _recent(self) -> Ints:
        return self._courses[np.arange(max(self._paid - _RECENT, 0), self._paid) % _REMEMBERED]

    def _around(self, catalog: Catalog, student: Singles, count: int = 0) -> _Surroundings:
        """The last answer is kept, since a round asks for it to propose and to score."""
        key, count = (student.tobytes(), catalog.size, self._paid), max(count, _NEIGHBOURS)
        if self._last and self._last[0] == key and len(self._last[1].near) >= min(count, catalog.size):
            return self._last[1]
        near, likeness = catalog.nearest(student, count), self._students[: self._paid] @ (2 * student - 1)
        voters = np.argpartition(-likeness, min(_VOTERS, len(likeness)) - 1)[:_VOTERS]
        voters = voters[np.argsort(-likeness[voters], kind="stable")]
        similarities = catalog.similarity(student, near[:_NEIGHBOURS][[0, -1]])
        votes = likeness[voters].clip(0).astype(np.float64) ** 4
        self._last = key, _Surroundings(near, similarities, self._courses[voters], votes)
        return self._last[1]

    def snapshot(self) -> Arrays:
        held: Arrays = {
            "paid.students": self._students[: self._paid],
            "paid.courses": self._courses[: self._paid],
        }
        held["waiting"] = np.array(list(self._waiting), np.int64)
        held["waiting.terms"] = np.reshape(list(self._waiting.values()), (-1, TERMS))
        return held | {"paid": np.array(self._paid), "paid.totals": self._totals}

    def restore(self, arrays: Arrays, courses: int) -> None:
        """Read a snapshot, whose ids must be below ``courses``."""
        self._paid, self._last = int(stored(arrays, "paid", np.int64, ())), None
        self._totals = stored(arrays, "paid.totals", np.float64, (2,))
        keys = stored(arrays, "waiting", np.int64, (None,)).tolist()
        terms = stored(arrays, "waiting.terms", np.float64, (len(keys), TERMS))
        require("'waiting.terms'", within(terms, 0, 1))
        self._waiting = dict(zip(keys, terms, strict=True))
        shape = min(self._paid, _REMEMBERED), self._students.shape[1]
        self._students = stored(arrays, "paid.students", np.float32, shape)
        self._courses = stored(arrays, "paid.courses", np.int64, shape[:1])
        require(
            "'paid'",
            within(self._totals, 0, 2**53),
            within(self._students, -1, 1),
            within(self._courses, 0, courses - 1),
        )


def _key(student: Singles, course: int) -> int:
    return int.from_bytes(hashlib.blake2b(student.tobytes(), digest_size=7).digest()) ^ course
