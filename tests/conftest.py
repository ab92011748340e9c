import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

# Tests run side by side, so each process keeps to one thread.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

# A job that a shell starts in the background inherits an order to ignore Ctrl-C, which some tests press.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets, which are not part of the project."""
    folder = os.environ.get("MOOC_BANDIT_DATA")
    if not folder:
        pytest.skip("the public data sets are absent; set MOOC_BANDIT_DATA to their folder")
    return Path(folder)
