"""Searches for the settings of agents, on worlds that are never scored."""

from .journal import Journal
from .search import Budget, Search
from .searches import open_searches, run_searches, with_best
from .worlds import on_tuning_worlds, split_students
