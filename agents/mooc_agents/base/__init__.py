"""The ``Agent`` class: the kernels that an agent provides, its settings, its inputs and its files."""

from . import inputs, protocol
from .agent import Agent
from .internals import Internals
from .predicting import Predicting
from .problem import Problem, read_problem
from .protocol import ESTIMATE, MAX_ROUNDS, TALLY, State, can_play, choose, credit
from .protocol import better_side, draw_course, next_draws, shrunk_mean
from .ranking import Recommendation
from .saving import load
from .settings import Settings, integer, real, switch
