"""Agents that are made from a model of the reward, and the parts that such agents share."""

from .candidates import candidates_setting
from .model_agent import ModelAgent
from .refitting import RefittingAgent, memory_setting, rows_by_course
from .regressor_agent import RegressorAgent, greed_setting
from .round_memory import RoundMemory
from .scaling import CLIP, Scaling, fit_scaling, principal_axes
