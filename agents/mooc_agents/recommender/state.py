"""All that a recommender knows, and what it does with a student's point and the rows of courses."""

from dataclasses import dataclass

import numpy as np

from mooc_agents.base import serving
from mooc_agents.logs import RewardScale
from mooc_agents.recommender import policy
from mooc_agents.recommender.courses import Courses
from mooc_agents.recommender.history import History, row_hashes
from mooc_agents.recommender.serving_env import FirstListing
from mooc_agents.recommender.students import Students
from mooc_bandit_env.compiled import Floats, Ints, Singles


@dataclass
class State:
    agent: serving.ServingAgent
    students: Students
    courses: Courses
    first_listing: FirstListing
    history: History
    generator: np.random.Generator
    exploration: float
    scale: RewardScale | None
    """None until the user or the first reward has fixed it."""
    notes: tuple[str, ...]

    def rate(self, point: Singles, allowed: Ints) -> tuple[Ints, Floats]:
        """Return the allowed courses, perhaps in another order, and their estimated rewards."""
        return serving.rate(self.agent, self.students.encoder.features(point), allowed)

    def offer(self, point: Singles, allowed: Ints, *, explore: bool) -> tuple[Ints, Floats, Floats]:
        """Return what ``rate`` does, and each course's chance in ``choose`` or else in ``recommend``."""
        rows, estimates = self.rate(point, allowed)
        if not explore:
            return rows, estimates, 1.0 * (np.arange(len(rows)) == policy.best_first(estimates, 1))
        counts, variance = self.history.counts[rows], self.history.variance
        return rows, estimates, policy.probabilities(estimates, counts, variance, self.exploration)

    def learn(self, points: Singles, courses: Ints, rewards: Floats) -> int:
        """Learn from some rounds, whose rewards are in [0, 1]. Returns the sum of their hashes."""
        students, catalog = self.students.encoder.features(points), serving.catalog_of(self.agent)
        if len(courses) == 1:  # An agent is quicker with one round than with a batch of one.
            self.agent.update(students[0], catalog.action(courses[0]), float(rewards[0]))
        else:
            self.agent.update(students, catalog.action(courses), rewards)
        hashes = row_hashes(points, courses, rewards)
        self.history.add(hashes, courses, rewards)
        return int(hashes.sum())
