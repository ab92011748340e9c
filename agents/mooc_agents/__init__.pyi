from .acr import ACR as ACR
from .advisor import Advisor as Advisor
from .base import (
    BaseAgent as BaseAgent,
    FrozenCatalogWarning as FrozenCatalogWarning,
    Recommendation as Recommendation,
    load as load,
)
from .baselines import (
    A2C as A2C,
    PPO as PPO,
    SAC as SAC,
    UCB1 as UCB1,
    BoostedTrees as BoostedTrees,
    KernelUCB as KernelUCB,
    LinTS as LinTS,
    LinUCB as LinUCB,
    Nearest as Nearest,
    NeuralLinear as NeuralLinear,
    SpannerGreedy as SpannerGreedy,
)
from .baselines import Thompson as Thompson, VowpalWabbit as VowpalWabbit, Zooming as Zooming
from .checking import check_agent as check_agent
from .dsrht import DSRHT as DSRHT
from .hct import HCT as HCT
from .mentor import Mentor as Mentor
from .models import ModelAgent as ModelAgent, RegressorAgent as RegressorAgent
from .recommender import Recommender as Recommender
from .rht import RHT as RHT
from .tree_agent import TreeAgent as TreeAgent
from .trees import Node as Node, NodeRewards as NodeRewards
from .uniform import Random as Random

__version__: str
