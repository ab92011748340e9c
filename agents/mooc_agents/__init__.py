"""Learners for ``mooc_bandit_env``. Each is ``Agent(env, *, seed=None, **settings)`` with act and update."""

from typing import TYPE_CHECKING

from mooc_agents.registry import AGENTS
from mooc_bandit_env import __version__ as __version__
from mooc_bandit_env.lazy import lazy_names

if TYPE_CHECKING:  # Every agent of the registry can be imported; those named here are also typed.
    from .acr import ACR
    from .advisor import Advisor
    from .base import BaseAgent, FrozenCatalogWarning, Recommendation, load
    from .baselines import A2C, PPO, SAC, UCB1, BoostedTrees, KernelUCB, LinTS, LinUCB, NeuralLinear
    from .baselines import Thompson, VowpalWabbit, Zooming
    from .checking import check_agent
    from .dsrht import DSRHT
    from .hct import HCT
    from .mentor import Mentor
    from .models import ModelAgent, RegressorAgent
    from .recommender import Recommender
    from .rht import RHT
    from .trees import Node
    from .uniform import Random

_HOMES = {agent.title: f"{__name__}.{agent.home.partition(':')[0]}" for agent in AGENTS.values()}
__getattr__, __dir__, _ = lazy_names(__name__, _HOMES)
__all__ = ["A2C", "ACR", "DSRHT", "HCT", "PPO", "RHT", "SAC", "UCB1", "Advisor", "LinTS", "LinUCB", "Mentor"]
__all__ += ["BoostedTrees", "KernelUCB", "NeuralLinear", "Random", "Thompson", "VowpalWabbit", "Zooming"]
__all__ += ["ModelAgent", "Recommender", "RegressorAgent"]
__all__ += ["BaseAgent", "FrozenCatalogWarning", "Node", "Recommendation", "check_agent", "load"]
