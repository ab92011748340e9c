"""From a study to stored results: plan, check, play on workers, checkpoint, and read back."""

from typing import TYPE_CHECKING

from mooc_bandit_env.lazy import lazy_names

if TYPE_CHECKING:
    from .folder import Folder
    from .planning import environment_ids, plan
    from .play.player import Player
    from .playing import play_run
    from .results import Results, load_results
    from .run_result import Failure, RunResult
    from .runner import Execution, default_folder, played
    from .spec import RunSpec, run_name
    from .workers.dispatch import open_workers, outcomes_of
    from .workers.job import Outcome, Workers
else:
    __getattr__, __dir__, __all__ = lazy_names(__name__)
