"""From columns to points of the unit cube. One ``Encoder`` serves catalogues, students and logs."""

from .axes import Axis, fit_axis
from .choosing import MOST_CHOSEN, all_columns, choose_features, meaning, title_of
from .categories import CategoryEncoder, hashed_coordinate
from .column_encoder import ColumnEncoder
from .lists import MAX_AXES, ListEncoder
from .values import ValueEncoder
from .encoder import MAX_FEATURES, Encoder
from .students import students_of_array, students_of_columns
from .usability import names_people, why_unusable
from .text import embed_texts
