"""DSRHT with its storage units on the workers of a Dask cluster. Needs the extra ``cluster``."""

from mooc_agents.distributed.agent import DistributedDSRHT

__all__ = ["DistributedDSRHT"]
from . import top_levels
from . import subtrees
