"""Known methods from outside the paper, one a file, and adapters to other people's libraries."""
