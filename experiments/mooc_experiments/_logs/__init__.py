"""Logs of who took what and how it went: reading them, fitting a world, replaying agents."""
