"""From typed columns to points of the unit cube, and so to a catalogue."""

from .axes import Axis, encoding_of, fit_axes, fit_axis, fit_each, measure
from .choosing import all_columns, choose_features, meaning, some_of
from .codes import RATINGS
from .courses import load_courses, sources_of
from .encoder import build_courses
from .column_roles import ColumnRoles, assign_roles, read_catalog
from .matrix import Matrix, read_matrix
from .request import Request
