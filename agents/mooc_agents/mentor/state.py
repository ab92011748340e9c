"""All that Mentor knows, as the named tuple of arrays that its compiled code works on."""

from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from mooc_agents.base import TALLY
from mooc_agents.mentor.boosting import Ensembles, new_ensembles
from mooc_agents.mentor.calibration import new_bins
from mooc_agents.mentor.gaussian_process import Processes, new_processes
from mooc_agents.mentor.linear import Linear, new_linear
from mooc_agents.mentor.memory import Memory, new_memory
from mooc_agents.mentor.network import Network, new_network
from mooc_agents.mentor.pool import Pool, new_pool
from mooc_agents.mentor.settings import MentorSettings
from mooc_agents.mentor.sizes import Sizes
from mooc_agents.mentor.stacking import Stack, new_stack
from mooc_agents.mentor.terms import FeatureMap, new_feature_map
from mooc_agents.mentor.vectors import zeros
from mooc_bandit_env.compiled import Floats, Records, Singles

MODEL, ADVISOR = range(2)
"""The two players."""
NEWCOMERS = 4
"""Random courses from outside the pool that are looked at in each round."""
_PENDING = 2**14

_SUMMARY = np.dtype(
    [
        ("plays", "f8"),  # With those whose reward has not come yet.
        ("next_refit", "i8"),  # The count of rounds in memory at which Python must call `refit`.
        ("squared_error", "f8"),  # This and the next are means over recent rounds.
        ("softness", "f8"),  # reward * (1 - reward), which is 0 where rewards are pass or fail.
    ]
)
_PLAYER = np.dtype([(name, "f8") for name in ("mean", "variance", "count", "tried", "plays")])
"""Of rewards, of their number, and of plays with or without a reward yet. All but ``plays`` fade."""


class Model(NamedTuple):
    """The stacked model of the reward, and what it learns from."""

    settings: Records
    summary: Records
    memory: Memory
    pool: Pool
    student: FeatureMap
    course: FeatureMap
    course_terms: Singles
    """For each slot of the pool."""
    linear: Linear
    network: Network
    processes: Processes
    ensembles: Ensembles
    stack: Stack
    calibration: Records
    point: Floats
    """Working space for a course's features."""
    newcomers: Floats
    """Working space for their features. It has no rows if the catalogue cannot be searched by features."""


class MentorState(NamedTuple):
    tally: Records
    players: Records
    pending: Records
    """Which player made each choice whose reward has not come yet."""
    model: Model
    advisor: Any
    """Its ``AgentCallbacks``, so that Mentor uses the machine code that Advisor has."""


def new_state(sizes: Sizes, settings: MentorSettings, course_dim: int, players: int) -> MentorState:
    """Return a state without Advisor, whose model needs ``refit`` before its first round."""
    values, local = asdict(settings), sizes.local_courses
    student = new_feature_map(sizes.student_features, sizes.student_terms, 0)
    course = new_feature_map(sizes.course_features, sizes.course_terms, sizes.curved)
    has_network = sizes.course_features > 0 and settings.network_rate > 0
    model = Model(
        settings=np.array([tuple(values.values())], [(name, "f8") for name in values]),
        summary=np.array([(0, 0, 1 / 4, 0.0)], _SUMMARY),
        memory=new_memory(sizes.rounds, sizes.student_features),
        pool=new_pool(sizes.slots),
        student=student,
        course=course,
        course_terms=zeros(sizes.slots, sizes.all_course_terms),
        linear=new_linear(student, course, sizes.slots),
        network=new_network(sizes.student_terms, sizes.all_course_terms, is_used=has_network),
        processes=new_processes(local * (sizes.centres > 0), sizes.centres, sizes.student_terms),
        ensembles=new_ensembles(local * (sizes.trees > 0), sizes.trees, sizes.rounds),
        stack=new_stack(),
        calibration=new_bins(),
        point=np.zeros(course_dim),
        newcomers=np.zeros((NEWCOMERS * (sizes.curved > 0), course_dim)),
    )
    pending = np.zeros(_PENDING, [("mark", "i4"), ("player", "i4")])
    return MentorState(np.zeros(1, TALLY), np.zeros(players, _PLAYER), pending, model, None)
