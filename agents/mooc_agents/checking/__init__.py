"""``check_agent``: the contract of an agent, as tests that any class can be put through."""

from .check import check_agent
