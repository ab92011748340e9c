"""Learners for ``mooc_bandit_env``. Each is ``Agent(env, *, seed=None, **settings)`` with act and update."""

from typing import TYPE_CHECKING

from mooc_bandit_env._lazy import lazy_names

if TYPE_CHECKING:
    from mooc_agents._base.saving import load
    from mooc_agents._check import check_agent
    from mooc_agents.acr import ACR
    from mooc_agents.advisor import Advisor
    from mooc_agents.dsrht import DSRHT
    from mooc_agents.hct import HCT
    from mooc_agents.rht import RHT
    from mooc_agents.uniform import Random

__all__ = ["ACR", "DSRHT", "HCT", "RHT", "Advisor", "Random", "check_agent", "load"]
_HOMES = {
    "ACR": "acr",
    "Advisor": "advisor",
    "DSRHT": "dsrht",
    "HCT": "hct",
    "RHT": "rht",
    "Random": "uniform",
    "check_agent": "_check",
    "load": "_base.saving",
}

__getattr__, __dir__ = lazy_names(__name__, _HOMES)
