"""The built-in agents. A line here offers one to ``import``, studies, ``load`` and the figures."""

from typing import NamedTuple


class BuiltIn(NamedTuple):
    home: str
    """``module:Class``, within this package."""
    color: str
    """From the palettes of Okabe and Ito and of Paul Tol, which are made for colour-blind readers."""
    dashes: tuple[float, ...]
    marker: str
    extra: str = ""
    """The extra that installs the library behind it."""
    has_kernels: bool = True

    @property
    def title(self) -> str:
        return self.home.partition(":")[2]


AGENTS = {
    "rht": BuiltIn("rht:RHT", "#0072B2", (), "o"),
    "dsrht": BuiltIn("dsrht:DSRHT", "#009E73", (5, 1.5), "s"),
    "acr": BuiltIn("acr:ACR", "#E69F00", (5, 1.5, 1, 1.5), "^"),
    "hct": BuiltIn("hct:HCT", "#CC79A7", (2.5, 1.5), "D"),
    "random": BuiltIn("uniform:Random", "#777777", (1, 1.5), "x"),
    "advisor": BuiltIn("advisor.agent:Advisor", "#D55E00", (), "*"),
    "mentor": BuiltIn("mentor.agent:Mentor", "#EE3377", (14, 1), "X"),
    "ucb1": BuiltIn("baselines.ucb1:UCB1", "#56B4E9", (8, 2), "v"),
    "thompson": BuiltIn("baselines.thompson:Thompson", "#332288", (3, 1, 1, 1), "P"),
    "linucb": BuiltIn("baselines.linucb:LinUCB", "#999933", (8, 1.5, 2.5, 1.5), "<"),
    "zooming": BuiltIn("baselines.zooming:Zooming", "#882255", (5, 1.5, 1, 1.5, 1, 1.5), ">"),
    "lints": BuiltIn("baselines.lints:LinTS", "#117733", (6, 1, 1, 1), "d", "", False),
    "neurallinear": BuiltIn("baselines.neural_linear:NeuralLinear", "#DDCC77", (10, 2), "H", "", False),
    "vowpalwabbit": BuiltIn("baselines.vowpal_wabbit:VowpalWabbit", "#6699CC", (2, 1), "8", "vw", False),
    "kernelucb": BuiltIn("baselines.kernel_ucb:KernelUCB", "#004488", (7, 1, 3, 1), "D", "", False),
    "boostedtrees": BuiltIn("baselines.boosted_trees:BoostedTrees", "#225555", (4, 1), "^", "trees", False),
    "nearest": BuiltIn("baselines.nearest:Nearest", "#666633", (1, 1), "+", "", False),
    "spannergreedy": BuiltIn(
        "baselines.spanner_greedy:SpannerGreedy", "#BB5566", (9, 1, 1, 1), "p", "", False
    ),
    "ppo": BuiltIn("baselines.sb3.on_policy:PPO", "#AA4499", (4, 3), "p", "sb3", False),
    "a2c": BuiltIn("baselines.sb3.on_policy:A2C", "#44AA99", (1, 1, 1, 3), "h", "sb3", False),
    "sac": BuiltIn("baselines.sb3.sac:SAC", "#663300", (11, 1.5, 1, 1.5), "X", "sb3", False),
}
BUILT_IN = {name: f"mooc_agents.{agent.home}" for name, agent in AGENTS.items()}
COMPILED = tuple(name for name, agent in AGENTS.items() if agent.has_kernels)
