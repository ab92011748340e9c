"""Scoring agents on a log itself, with no model of the world between them."""

from .comparison import agents_to_replay, check_scores_file, replay_all, write_scores
from .saved import evaluate_saved, write_evaluation
from .scoring import Score, env_for, play, score
