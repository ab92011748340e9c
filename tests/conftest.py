import gc
import os
import runpy
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import settings

TESTS = Path(__file__).parent
FIRST = ("agents/test_contract.py", "env/", "test_docs.py", "experiments/")
"""One worker compiles the agents while another compiles the worlds, and later tests load what both made."""

# Tests run side by side, so each process keeps to one thread.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

# The tests start over a hundred processes, and without bytecode each takes several times as long to import.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# This process, and all that it starts, collect garbage less often.
runpy.run_path(TESTS / "startup/sitecustomize.py")
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.getenv("PYTHONPATH"), str(TESTS / "startup")]))

# A job that a shell starts in the background inherits an order to ignore Ctrl-C, which some tests press.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    def turn(item):
        path = item.nodeid.removeprefix("tests/")
        return next((place for place, start in enumerate(FIRST) if path.startswith(start)), len(FIRST))

    items.sort(key=turn)
    gc.freeze()  # The libraries that are now imported stay to the end.


@pytest.fixture(scope="module")
def in_process():
    """Studies play their runs in this process, which saves a second of imports for each."""
    from runner_kit import InProcessWorkers

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mooc_experiments.running.workers.dispatch.LocalWorkers", InProcessWorkers)
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets, which are not part of the project."""
    folder = os.environ.get("MOOC_BANDIT_DATA")
    if not folder:
        pytest.skip("the public data sets are absent; set MOOC_BANDIT_DATA to their folder")
    return Path(folder)
