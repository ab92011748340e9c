"""From typed columns to points of the unit cube, and so to a catalogue."""

from .axes import fit_axis
from .choosing import all_columns, meaning
from .courses import load_courses
from .encoder import build_courses
from .layout import Layout, lay_out
from .request import Request
