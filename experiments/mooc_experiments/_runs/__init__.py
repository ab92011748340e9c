"""Runs: planned from a study, checked, played, and stored under a key."""
