"""A user's own agents and functions: what identifies them, and how they reach a worker."""
