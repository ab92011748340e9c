"""What ``gym.make_vec`` builds: many episodes of one world, stepped together in compiled code."""
