"""The compile cache, through real processes and a two-file package of kernels."""

import os
import subprocess
import sys

import numba
import pytest

from mooc_bandit_env.compiled import call

CALLEE = "from mooc_bandit_env.compiled.kernels import kernel\n@kernel\ndef factor():\n    return {}\n"
CALLER = """
from mooc_bandit_env.compiled.kernels import _dispatcher, call
from mooc_callee import factor
def scaled(x):
    return x * factor()
def main():
    print(call(scaled, 7), "loaded" if _dispatcher(scaled).stats.cache_hits else "compiled")
"""
STATE = """
from typing import NamedTuple
from mooc_bandit_env.compiled.kernels import generic
class State(NamedTuple):
    x: int
@generic
def product(state): ...
"""
BODY = """
from mooc_bandit_env.compiled.kernels import implements
from mooc_state import State, product
@implements(product, State)
def _product(state):
    return state.x * {}
"""
GENERIC_CALLER = """
import mooc_body
from mooc_bandit_env.compiled.kernels import _dispatcher, call
from mooc_state import State, product
def scaled(state):
    return product(state)
def main():
    print(call(scaled, State(7)), "loaded" if _dispatcher(scaled).stats.cache_hits else "compiled")
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "mooc_callee.py").write_text(CALLEE.format(2))
    (tmp_path / "mooc_caller.py").write_text(CALLER)

    def run(cache=tmp_path / "cache", before=""):
        command = [sys.executable, "-B", "-c", f"{before}\nimport mooc_caller; mooc_caller.main()"]
        variables = {**os.environ, "NUMBA_CACHE_DIR": str(cache)}
        return subprocess.check_output(command, cwd=tmp_path, env=variables, text=True).strip()

    return run


def test_code_is_reused_until_a_callee_is_edited_or_the_file_is_damaged(run, tmp_path):
    assert [run(), run()] == ["14 compiled", "14 loaded"]
    (tmp_path / "mooc_callee.py").write_text(CALLEE.format(3))
    assert run() == "21 compiled"
    (stored,) = (tmp_path / "cache").glob("*/scaled-*")
    stored.write_bytes(stored.read_bytes()[:-40] + bytes(40))
    assert [run(), run()] == ["21 compiled", "21 loaded"]


def test_an_edit_to_a_body_that_lives_apart_from_its_state_is_noticed(run, tmp_path):
    (tmp_path / "mooc_state.py").write_text(STATE)
    (tmp_path / "mooc_caller.py").write_text(GENERIC_CALLER)
    for factor, outcome in [(2, "14 compiled"), (2, "14 loaded"), (3, "21 compiled")]:
        (tmp_path / "mooc_body.py").write_text(BODY.format(factor))
        assert run() == outcome


def test_it_runs_with_nowhere_to_write_and_writes_nothing_beside_the_source(run, tmp_path):
    # Permissions do not bind root, but nobody can make a folder inside a file.
    assert run(cache=tmp_path / "mooc_callee.py" / "cache") == "14 compiled"
    assert {path.name for path in tmp_path.iterdir()} == {"mooc_callee.py", "mooc_caller.py"}


def test_a_numba_whose_insides_have_changed_compiles_afresh(run):
    assert run() == "14 compiled"
    assert (
        run(before="from numba.core.compiler import CompileResult; del CompileResult._rebuild")
        == "14 compiled"
    )
    other_hook = "from numba.core.caching import NullCache; NullCache.load_overload = lambda *more: None"
    assert run(before=other_hook) == "14 compiled"


def test_without_the_jit_the_error_names_the_switch(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(ValueError, match="NUMBA_DISABLE_JIT"):
        call(lambda: 1)
