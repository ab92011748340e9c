"""Courses: where they lie, the tree over them, and which one an action means."""
