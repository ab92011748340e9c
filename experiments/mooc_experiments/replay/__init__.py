"""Scoring agents on a log itself, with no model of the world between them."""

from .comparison import agents_to_replay, check_scores_file, replay_all, write_evaluation, write_scores
from .scoring import Score, env_for, play, score
