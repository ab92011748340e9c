from .boosted_trees import BoostedTrees as BoostedTrees
from .kernel_ucb import KernelUCB as KernelUCB
from .lints import LinTS as LinTS
from .linucb import LinUCB as LinUCB
from .nearest import Nearest as Nearest
from .neural_linear import NeuralLinear as NeuralLinear
from .sb3.on_policy import A2C as A2C, PPO as PPO
from .sb3.sac import SAC as SAC
from .spanner_greedy import SpannerGreedy as SpannerGreedy
from .thompson import Thompson as Thompson
from .ucb1 import UCB1 as UCB1
from .vowpal_wabbit import VowpalWabbit as VowpalWabbit
from .zooming import Zooming as Zooming
