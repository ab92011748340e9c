"""A real Dask scheduler and real workers, each a process on the loopback interface."""

import json
import sys
from contextlib import ExitStack

from runner_kit import started, wait_until

# Quiet, since nobody reads the pipe.
DASK = [
    "env",
    "MOOC_BANDIT_DATA=nowhere",
    "DASK_LOGGING__DISTRIBUTED=critical",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False",
    sys.executable,
    "-P",
    "-m",
    "dask",
]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster(ExitStack):
    """Starts with no workers. Leaving its ``with`` block kills every process."""

    def __init__(self, folder):
        super().__init__()
        self._folder, self.workers, file = folder, [], folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self, threads):
        options = ["--nthreads", threads, "--no-nanny", "--local-directory", self._folder]
        self.workers.append(self._start("worker", self.address, *options))

    def _start(self, *arguments):
        return self.enter_context(started(*arguments, *LOOPBACK, cwd=self._folder, program=DASK))
