"""The mean reward f(x, c), its oracle, and the noise around it."""
