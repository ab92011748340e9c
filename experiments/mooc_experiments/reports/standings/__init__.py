"""What the suite's and the benchmark's reports share: scores, their statistics, stored results, drawings."""
