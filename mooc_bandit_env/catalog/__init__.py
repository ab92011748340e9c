"""Courses: where they lie, the tree over them, and which one an action means."""

from . import lattice, sphere, trie
from .copied import MAX_COPIES
from .growth import Growth, can_grow, exponential_growth, listed_growth, published_at
from .lattice import Lattice, bit_length, capacity, make_lattice, nearest_tick
from .listing import Listing, list_courses
from .protocol import MAX_DEPTH, ROOT, TICKS, Tree, feature_to_tick, split_order, tick_to_feature
from .protocol import child, has_several, is_empty, nth_course, path, region_at, region_size, settled_after
from .protocol import address, addressed, depth_of_equals, nearest_squared_distance, locate, nearest, resolve
from .state import STEPS, CatalogState, capacity_of, with_own_workspace
from .table import CourseTable, Titles
from .trie_building import MAX_ROWS, build_sphere, build_trie, sphere_levels, trie_over
from .view import Catalog, Region, rows_of, state_of
