"""The compile cache, through real processes and a user's own package of kernels."""

import os
import subprocess
import sys

import pytest

CONSTANTS = "import numpy as np\nSCALE = 1\nTABLE = np.array([0, 2])\n"
HELPERS = '''
import numba
from typing import NamedTuple
from mooc_bandit_env.compiled import generic, kernel
from .constants import SCALE
import mine.constants

class State(NamedTuple):
    x: int

@generic
def of_state(state):
    raise NotImplementedError

@kernel
def factor(default=3):
    """A docstring."""
    return 5 * default * SCALE * mine.constants.TABLE[1]

@numba.njit
def jitted():
    return 7

def overloaded(): ...

@numba.extending.overload(overloaded)
def _overloaded():
    return lambda: 11

def unused():
    return 13
'''
BODY = """
from mooc_bandit_env.compiled import implements
from mine.helpers import State, of_state

@implements(of_state, State)
def _of_state(state):
    return state.x * 17
"""
PLAY = """
from mooc_bandit_env.compiled import ON_COMPILING, call
from mine import body, helpers

def entry(state):
    from_helpers = helpers.factor() * helpers.jitted() * helpers.overloaded()
    return from_helpers * helpers.of_state(state)

compiled = []
ON_COMPILING.append(lambda: compiled.append(1))
print(call(entry, helpers.State(1)), "compiled" if compiled else "loaded")
"""
PRODUCT = 2 * 3 * 5 * 7 * 11 * 17


@pytest.fixture
def run(tmp_path):
    (tmp_path / "mine").mkdir()
    for name, text in {"__init__": "", "constants": CONSTANTS, "helpers": HELPERS, "body": BODY}.items():
        (tmp_path / "mine" / f"{name}.py").write_text(text)

    def run(code=PLAY, cache=tmp_path / "cache"):
        """As in a notebook, the code that is run has no file."""
        variables = {**os.environ, "NUMBA_CACHE_DIR": str(cache)}
        command = [sys.executable, "-B", "-c", code]
        value, how = subprocess.check_output(command, cwd=tmp_path, env=variables, text=True).split()
        return int(value), how

    return run


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_every_edit_that_reaches_the_machine_code_is_noticed(run, tmp_path):
    assert run() == (PRODUCT, "compiled")
    doublings = [
        ("helpers", "5 *", "10 *"),
        ("helpers", "default=3", "default=6"),
        ("helpers", "return 7", "return 14"),
        ("helpers", "lambda: 11", "lambda: 22"),
        ("constants", "SCALE = 1", "SCALE = 2"),
        ("constants", "[0, 2]", "[0, 4]"),
        ("body", "17", "34"),
    ]
    for count, (module, old, new) in enumerate(doublings, 1):
        edit(tmp_path / "mine" / f"{module}.py", old, new)
        assert run() == (PRODUCT << count, "compiled"), new
    assert run(PLAY.replace("return from", "return -from")) == (-PRODUCT << count, "compiled")


def test_code_is_reused_after_other_edits_and_replaced_when_damaged(run, tmp_path):
    assert run() == (PRODUCT, "compiled")
    edit(tmp_path / "mine" / "helpers.py", "A docstring.", "Another,\n\n    and longer.")
    edit(tmp_path / "mine" / "helpers.py", "return 13", "return 26")
    assert run() == (PRODUCT, "loaded")
    (stored,) = (tmp_path / "cache").glob("*/entry-*")
    stored.write_bytes(stored.read_bytes()[:-40] + bytes(40))
    assert [run(), run()] == [(PRODUCT, "compiled"), (PRODUCT, "loaded")]


def test_it_runs_with_nowhere_to_write_and_writes_nothing_beside_the_source(run, tmp_path):
    before = set(tmp_path.rglob("*"))
    # Permissions do not bind root, but nobody can make a folder inside a file.
    assert run(cache=tmp_path / "mine" / "body.py" / "cache") == (PRODUCT, "compiled")
    assert set(tmp_path.rglob("*")) == before


def test_stored_code_finds_numbas_runtime_without_loading_the_compiler(run):
    code = """
import sys, numba, numpy as np
from mooc_bandit_env.compiled import call

@numba.njit(_nrt=True)
def allocating_and_hashing(count):
    return len(np.ones(count)) + (hash("word") != 0)

def entry(count):
    return allocating_and_hashing(count)

print(call(entry, 3), "compiled" if "numba.np.linalg" in sys.modules else "loaded")
"""
    assert [run(code), run(code)] == [(4, "compiled"), (4, "loaded")]
