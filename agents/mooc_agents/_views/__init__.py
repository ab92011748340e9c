"""Read-only copies of the agents' trees, for people to look at."""

from mooc_agents._base.agent import Agent
from mooc_agents._views.node import Node
from mooc_agents._views.readers import read_acr, read_hct, read_rht
from mooc_agents.acr import ACR
from mooc_agents.hct import HCT
from mooc_agents.rht import RHT
from mooc_bandit_env._catalog.protocol import MAX_DEPTH
from mooc_bandit_env._checks import whole
from mooc_bandit_env._jit.arrays import Singles

__all__ = ["Node", "tree_view"]


def tree_view(agent: Agent, student: Singles | None, max_depth: int | None) -> Node:
    """The root of the tree that serves a student of the unit cube. An agent with one tree needs none."""
    depth = MAX_DEPTH if max_depth is None else whole("max_depth", max_depth, 0)
    if isinstance(agent, RHT):
        return read_rht(agent, student, depth)
    if isinstance(agent, HCT):
        return read_hct(agent, depth)
    if isinstance(agent, ACR):
        return read_acr(agent, student, depth)
    raise ValueError(f"{type(agent).__name__} has no tree to show; tree() is for RHT, DSRHT, HCT and ACR")
