"""Pictures of an agent learning on ``MOOCCourseToy-v0``: ``record`` an episode, then draw any round of it."""

from mooc_experiments.teaching._animation import save_animation
from mooc_experiments.teaching._pictures import plot_regret, plot_round, plot_surface, plot_tree
from mooc_experiments.teaching._recorder import record
from mooc_experiments.teaching._recording import Recording

__all__ = ["Recording", "plot_regret", "plot_round", "plot_surface", "plot_tree", "record", "save_animation"]
