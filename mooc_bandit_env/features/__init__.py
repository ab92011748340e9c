"""From columns to points of the unit cube. One ``Encoder`` serves catalogues, students and logs."""

from .axes import Axis, fit_axis
from .choosing import MOST_CHOSEN, all_columns, choose_features, meaning, title_of
from .column_encoders import (
    MAX_AXES,
    CategoryEncoder,
    ColumnEncoder,
    ListEncoder,
    ValueEncoder,
    hashed_coordinate,
)
from .encoder import MAX_FEATURES, Encoder
from .students import students_of_array, students_of_columns
from .usability import names_people, why_unusable
