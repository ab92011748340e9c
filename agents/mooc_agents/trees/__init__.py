"""What tree agents share: the cells of students, node storage, default settings and the ``Node`` view."""

from . import defaults, packing, partition, proofs, ranking, validation, view
from .balls import MEMBER, find_balls
from .grid import cell_of, count_cells
from .nodes import NODE, UNEXPLORED, enlarged
from .plain import NodeRewards, PlainTreeAgent, TreeNode
from .view import Node, TreeView
