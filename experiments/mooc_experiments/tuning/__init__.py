"""Searches for the settings of agents, on worlds that are never scored."""

from .search import Budget, Search, open_searches, run_searches, with_best
from .worlds import split_students
