"""What the command says of itself, and on a poor console."""

import os
import re
import subprocess
import sys

from typer.testing import CliRunner

import mooc_agents
import mooc_bandit_env
import mooc_experiments
from mooc_experiments.cli import build_app
from runner_kit import COMMAND
from worlds import make


def test_every_package_and_the_command_give_one_version():
    (version,) = {package.__version__ for package in (mooc_bandit_env, mooc_agents, mooc_experiments)}
    assert CliRunner().invoke(build_app(), ["--version"]).output == f"mooc-bandit {version}\n"


def test_list_shows_the_values_that_defaults_take():
    text = CliRunner().invoke(build_app(), ["list"]).output
    assert "not set" not in text and "automatic" not in text
    slices = mooc_agents.RHT(make()).settings.n_slices
    for name, value in {
        "courses": "11352",
        "growth": "45000",
        "noise": "uniform",
        "n_slices": slices,
    }.items():
        assert re.search(rf"^{name} +{value}\b", text, re.MULTILINE)


def test_list_needs_no_extra(monkeypatch):
    for library in ("vowpalwabbit", "lightgbm", "stable_baselines3"):
        monkeypatch.setitem(sys.modules, library, None)
    result = CliRunner().invoke(build_app(), ["list", "agents"])
    assert result.exit_code == 0 and "gamma_scale" in result.output and "Agent sac" in result.output


def test_a_console_that_lacks_a_letter_ends_no_command(tmp_path):
    variables = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*COMMAND, "list", "agents"], env=variables, capture_output=True, cwd=tmp_path)
    assert done.returncode == 0 and rb"\u03bd" in done.stdout
