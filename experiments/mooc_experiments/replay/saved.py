"""Scoring a saved recommender on a log. It learns nothing meanwhile, so every row counts."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from mooc_agents.logs import Estimate, LogRequest
from mooc_experiments.replay.comparison import write_scores
from mooc_experiments.replay.scoring import Score

if TYPE_CHECKING:
    from mooc_agents.recommender import Evaluation, Recommender

_ROLES = "course", "reward", "student", "propensity", "students", "matrix", "columns", "read"


def evaluate_saved(path: Path, request: LogRequest) -> "tuple[Recommender, Evaluation]":
    from mooc_agents import Recommender

    recommender = Recommender.load(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # The result lists them too.
        return recommender, recommender.evaluate(request.log, **{r: getattr(request, r) for r in _ROLES})


def write_evaluation(name: str, result: "Evaluation", path: Path) -> None:
    """Write one row with the columns of agents' scores, of which only the doubly robust ones are filled."""
    nothing = Estimate(*[float("nan")] * 3)
    coverage = nothing if result.has_propensities else None
    score = Score(result.rows, nothing, result.effective_size, None, Estimate(*result[:3]), coverage)
    write_scores({name: score}, path)
