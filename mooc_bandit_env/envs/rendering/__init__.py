"""``render()``: an episode's history, the scene of one round, and that scene as a picture or as text."""
