"""A platform's own courses, students and logs, read onto axes that stay fixed while the tables change.

What these functions return holds nothing of Polars, so that it can be used in a forked process.
"""

from .courses import CatalogChanges, Courses, updated_courses
from .encoder import RecordEncoder, read_encoder
from .platform import read_platform
from .record import RecordReader
from .rounds import Rounds, read_rounds
from .students import Students
