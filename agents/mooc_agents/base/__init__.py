"""What agents are built on. ``BaseAgent`` is what users call; ``Agent`` has kernels, ``PlainAgent`` none."""

from . import inputs, protocol
from .agent import Agent
from .among import Limit
from .face import BaseAgent, FrozenCatalogWarning
from .interface import KernelInterface
from .plain import PlainAgent
from .problem import Problem, read_problem
from .protocol import ESTIMATE, MAX_ROUNDS, TALLY, AgentCallbacks, State
from .protocol import better_side, draw_course, next_draws, shrunk_mean
from .ranking import Recommendation, cluster_estimates, top_courses
from .saving import load
from .settings import Settings, integer, real, switch
from .validation import Layout, require, stored, within
