"""A whole problem: its settings, how it is built from them, and how a round is played in it."""
