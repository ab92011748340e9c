"""``Recommender``: an agent that speaks a platform's own terms, with no environment."""

from .courses import CatalogChanges
from .evaluation import Evaluation
from .recommender import Recommender, evaluate_log
from .results import Choice, LogSummary, RecommendedCourse
from .students import StudentChanges
