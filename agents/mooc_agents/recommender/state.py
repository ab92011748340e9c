"""All that a recommender knows, and what it does with a student's values and the rows of courses."""

import copy
import time
from dataclasses import dataclass, field, replace
from uuid import uuid4

import numpy as np

from mooc_agents.base import serving
from mooc_agents.logs import RewardScale
from mooc_agents.recommender import policy
from mooc_agents.recommender.backlog import COURSE, Backlog
from mooc_agents.recommender.courses import Courses
from mooc_agents.recommender.events import Events, new_events, new_records
from mooc_agents.recommender.growing import Growing
from mooc_agents.recommender.serving_env import FirstListing, Recipe, ServingEnv, new_agent
from mooc_agents.recommender.students import Students
from mooc_agents.recommender.unknowns import Completer
from mooc_bandit_env.compiled import Floats, Ints, Singles

_LOGIT_VARIANCE = 0.2
"""Between courses of which an agent expects the same."""
_AT_ONCE = 2**15
"""The pairs of a student and a course that are rated in one call."""


@dataclass
class State:
    agent: serving.ServingAgent
    recipe: Recipe
    students: Students
    courses: Courses
    first_listing: FirstListing
    events: Events
    backlog: Backlog
    completer: Completer
    generator: np.random.Generator
    is_seeded: bool
    exploration: float = 0.0
    scale: RewardScale | None = None
    """None until the user or the first reward has fixed it."""
    notes: tuple[str, ...] = ()
    logs: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    """The fingerprints of the logs that were learnt."""
    old_logs: tuple[int, ...] = ()
    """Those of a file of version 1."""
    has_forgotten: bool = False
    """Whether the agent or the encoder may hold something of a student who was forgotten."""
    lineage: str = field(default_factory=lambda: uuid4().hex)
    """All copies of one recommender share it."""
    saves: dict[str, str] = field(default_factory=dict)
    """For each file that this copy has read or written, the save that it then held."""
    read_at: float = field(default_factory=time.time)

    def copy(self) -> "State":
        changing = "agent", "students", "events", "backlog", "generator", "saves"
        return replace(self, **copy.deepcopy({name: getattr(self, name) for name in changing}))

    @property
    def prior(self) -> float:
        """The number of rewards of a course that weigh as much as what an agent supposes without any."""
        mean = self.events.mean
        return self.events.variance / (_LOGIT_VARIANCE * (mean * (1 - mean)) ** 2)

    def rate(self, values: Floats, allowed: Ints) -> tuple[Ints, Floats]:
        """Return the allowed courses, perhaps in another order, and their estimated rewards."""
        students, chances = self.completer.features(values)
        if len(students) == 1:
            rows, estimates = serving.rate(self.agent, students[0], allowed)
        else:
            rows, estimates = allowed, self._averaged(students, chances, allowed)
        if self.backlog.has_shifts or len(self.backlog.held):
            estimates = self.backlog.corrected(
                rows, estimates, self.events.records["count"][rows], self.prior
            )
        return rows, estimates

    def _averaged(self, students: Singles, chances: Floats, allowed: Ints) -> Floats:
        estimates, step = np.zeros(len(allowed)), 1 + _AT_ONCE // len(allowed)
        for start in range(0, len(students), step):
            some = students[start : start + step]
            rated = serving.rate_each(self.agent, some, np.tile(allowed, (len(some), 1)))
            estimates += chances[start : start + step] @ rated
        return estimates

    def offer(self, values: Floats, allowed: Ints, *, explore: bool) -> tuple[Ints, Floats, Floats]:
        """Return what ``rate`` does, and each course's chance in ``choose`` or else in ``recommend``."""
        rows, estimates = self.rate(values, allowed)
        if not explore:
            return rows, estimates, 1.0 * (np.arange(len(rows)) == policy.best_first(estimates, 1))
        counts, variance = self.events.records["count"][rows], self.events.variance
        return rows, estimates, policy.probabilities(estimates, counts, variance, self.exploration)


def first_state(
    recipe: Recipe, students: Students, courses: Courses, generator: np.random.Generator, *, is_seeded: bool
) -> State:
    first, nothing = FirstListing(courses.points, len(courses.ids)), new_events(0, students.encoder.width)
    agent = new_agent(recipe, ServingEnv(students.encoder, courses, first), int(generator.integers(2**63)))
    events = Events(Growing(nothing), new_records(len(courses.ids)))
    backlog = Backlog(Growing(nothing), nothing, np.zeros(len(courses.ids), COURSE), events.capacity)
    completer = Completer(students.encoder, nothing["values"])
    return State(agent, recipe, students, courses, first, events, backlog, completer, generator, is_seeded)
