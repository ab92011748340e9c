"""What tree agents share: the grid over students, node storage, default settings and the ``Node`` view."""

from . import defaults, packing, proofs, ranking, validation, view
from .balls import MEMBER, find_balls
from .grid import cell_of, count_cells
from .nodes import NODE, UNEXPLORED, enlarged
from .view import Node, TreeAgent
