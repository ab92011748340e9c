"""Pictures of an agent learning on ``MOOCCourseToy-v0``: ``record`` an episode, then draw any round of it."""

from mooc_experiments.teaching.animation import save_animation
from mooc_experiments.teaching.lessons import lesson_for
from mooc_experiments.teaching.page import write_page
from mooc_experiments.teaching.pictures import plot_regret, plot_round, plot_surface, plot_tree
from mooc_experiments.teaching.recorder import record
from mooc_experiments.teaching.recording import Recording

__all__ = ["Recording", "plot_regret", "plot_round", "plot_surface", "plot_tree", "record", "save_animation"]
