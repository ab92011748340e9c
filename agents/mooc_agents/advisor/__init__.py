"""Advisor, the specialist for smooth peaks. ``agent.py`` tells how its parts work together."""

from .agent import Advisor
from .rules import Rules
from . import pending
