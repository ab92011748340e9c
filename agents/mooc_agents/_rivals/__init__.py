"""Well-known methods from outside the paper, which the benchmark suite plays against it."""
