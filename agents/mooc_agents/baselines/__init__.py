"""Known methods from outside the paper, one a file, and adapters to other people's libraries."""

from typing import TYPE_CHECKING

from mooc_bandit_env.lazy import lazy_names

if TYPE_CHECKING:
    from .boosted_trees import BoostedTrees
    from .kernel_ucb import KernelUCB
    from .lints import LinTS
    from .linucb import LinUCB
    from .neural_linear import NeuralLinear
    from .sb3.on_policy import A2C, PPO
    from .sb3.sac import SAC
    from .thompson import Thompson
    from .ucb1 import UCB1
    from .vowpal_wabbit import VowpalWabbit
    from .zooming import Zooming
else:
    __getattr__, __dir__, __all__ = lazy_names(__name__)
