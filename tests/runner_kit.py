"""What the tests of the runner share."""

import subprocess
import sys
import time
from concurrent.futures import Future
from contextlib import contextmanager, suppress

import psutil

from mooc_experiments.running.workers.job import work
from mooc_experiments.running.workers.local import LocalWorkers

# Without -P, Python would put the current folder on its path, which the installed command does not.
COMMAND = [sys.executable, "-P", "-c", "from mooc_experiments.cli import main; main()"]

OWN_AGENTS = '''
import os
import pathlib
import signal
import time

import numpy as np


class Steady:
    def __init__(self, env, *, seed=None, level=0.25):
        self.action = np.full(env.action_space.shape, level, np.float32)

    def act(self, student):
        return self.action

    def update(self, student, action, reward):
        pass


class Careless(Steady):
    """Ignores its seed, and draws from the global generator."""

    def act(self, student):
        return np.random.uniform(-1, 1, self.action.shape)


class Raises(Steady):
    def update(self, student, action, reward):
        raise KeyError("<b>no such arm</b>")


class Exits(Steady):
    def act(self, student):
        raise SystemExit(0)


class Dies(Steady):
    def act(self, student):
        os.kill(os.getpid(), signal.SIGKILL)


class Waits(Steady):
    """Writes its process id into `folder`, and plays slowly until a file `go` is there."""

    def __init__(self, env, *, seed=None, folder):
        super().__init__(env)
        self.folder = pathlib.Path(folder)
        (self.folder / f"{os.getpid()}-{seed}.started").touch()

    def act(self, student):
        if not (self.folder / "go").exists():
            time.sleep(0.5)
        return self.action
'''

MADE_UP_COURSES = "title,level,hours\n" + "".join(
    f"{title},{index % 3},{index * 7 % 11}\n"
    for index, title in enumerate(["<script>alert(1)</script>", "=1+1", "$x_1$", "Café", "Algebra", "Botany"])
)


class InProcessWorkers(LocalWorkers):
    """Plays each job as it is submitted. The run still arrives pickled, as in a worker."""

    def submit(self, job):
        future = Future()
        future.set_result(work(job, lambda news: None))
        return future


def command(*arguments, cwd):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, timeout=300
    )


@contextmanager
def started(*arguments, cwd, program=COMMAND):
    """A command in a process group of its own. It and its children are killed at the end."""
    process = subprocess.Popen(
        [*program, *map(str, arguments)],
        cwd=cwd,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    with process:
        try:
            yield process
        finally:
            for each in [*children_of(process), process]:
                with suppress(psutil.Error):
                    each.kill()


def children_of(process):
    return psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def wait_until(condition, seconds=180):
    """The first true value of ``condition()``. The limit is wide, since a cold cache means compiling."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "what the test waits for never happened"
        time.sleep(0.02)
    return value


def untimed(results):
    return results.curves.drop("seconds")


def stored_files(folder):
    """Each stored run's file, with what changes when it is written again."""
    files = (path for path in (folder / "runs").glob("*.npz") if "checkpoint" not in path.name)
    return {path.name: path.stat().st_mtime_ns for path in files}
