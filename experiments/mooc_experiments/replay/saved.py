"""Scoring a saved recommender on a log. It learns nothing meanwhile, so every row counts."""

import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from mooc_bandit_env.data.logs import Estimate, LogRequest
from mooc_experiments.replay.comparison import write_scores
from mooc_experiments.replay.scoring import Score

if TYPE_CHECKING:
    from mooc_agents.recommender import Evaluation, Recommender

_ROLES = "course", "reward", "student", "propensity", "students", "matrix", "columns", "read"
_KEYWORDS = re.compile(r"\b(course|reward|propensity|students?|matrix)=(?:True)?")


def evaluate_saved(path: Path, request: LogRequest) -> "tuple[Recommender, Evaluation]":
    from mooc_agents import Recommender

    recommender = Recommender.load(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # The result lists them too.
        try:
            return recommender, recommender.evaluate(request.log, **{r: getattr(request, r) for r in _ROLES})
        except ValueError as error:
            raise ValueError(_KEYWORDS.sub(r"--\1", str(error))) from None


def write_evaluation(name: str, result: "Evaluation", path: Path) -> None:
    """Write one row with the columns of agents' scores, of which only the doubly robust ones are filled."""
    nothing = Estimate(*[float("nan")] * 3)
    coverage = nothing if result.has_propensities else None
    score = Score(result.rows, nothing, result.effective_size, None, Estimate(*result[:3]), coverage)
    write_scores({name: score}, path)
