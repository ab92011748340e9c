"""Advisor, the specialist for smooth peaks. ``agent.py`` tells how its parts work together."""

from .agent import Advisor
from .estimates import climbers_estimates, region_estimates
from .rules import Rules
from . import pending
