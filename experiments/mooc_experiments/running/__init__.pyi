from .folder import Folder as Folder
from .planning import environment_ids as environment_ids, plan as plan
from .play.player import Player as Player
from .playing import play_run as play_run
from .results import Results as Results, load_results as load_results
from .run_result import Failure as Failure, RunResult as RunResult
from .runner import Execution as Execution, default_folder as default_folder, played as played
from .spec import RunSpec as RunSpec, run_name as run_name
from .workers.dispatch import open_workers as open_workers, outcomes_of as outcomes_of
from .workers.job import Outcome as Outcome, Workers as Workers
