"""A user's ``students=`` and ``outcomes=``: each student's features, and reward in every course."""

from .loading import load_outcomes
from .pairing import with_courses
