"""Mentor, the agent for any world. ``agent.py`` tells how its parts work together."""

from .agent import Mentor
