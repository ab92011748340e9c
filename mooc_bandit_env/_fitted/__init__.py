"""Worlds fitted to a log: real students, real courses and a fitted mean reward."""
