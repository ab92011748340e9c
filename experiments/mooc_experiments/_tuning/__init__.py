"""Searches for the settings of agents, on worlds that are never scored."""
