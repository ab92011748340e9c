"""The base classes of the built-in agents, and the parts that they share.

``BaseAgent`` has the methods that users call. An algorithm derives from one of its two subclasses:
``PythonAgent`` if it is written with NumPy, or ``CompiledAgent`` if its rounds are compiled by Numba.
"""

from . import inputs, protocol, serving
from .compiled_agent import CompiledAgent
from .among import AllBut, Allowed, Limit, draw_by_gaps, permitted
from .base_agent import BaseAgent
from .frozen_catalog import FrozenCatalogWarning
from .python_agent import PythonAgent
from .problem import Problem, read_problem
from .protocol import ESTIMATE, MAX_ROUNDS, TALLY, AgentCallbacks, State
from .protocol import better_side, draw_course, draw_equal, next_draws, shrunk_mean
from .ranking import Recommendation, best_of, cluster_estimates, top_courses
from .region_agent import RegionAgent
from .saving import load, restored
from .settings import Settings, integer, per_course_setting, real, switch
from .upgrades import upgraded
from .validation import StateSchema, require, stored, within
