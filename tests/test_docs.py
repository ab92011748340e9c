"""Every code block of the README and the manual runs and prints what is shown, and every link works."""

import doctest
import importlib
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from mooc_agents import rht, tree_agent

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SHOWN_ONLY = ("console", "text")
"""Commands that install, download, need a cluster or take minutes, and text that is no code."""

END_OF_BLOCK = "<end of block>"
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")


def is_shown_as(printed, shown):
    """Words must be equal, and numbers close, since another processor may round differently.

    A line of three dots stands for lines that are left out.
    """
    found = [(NUMBER.sub("0", word), numbers_in(word)) for word in printed.split()]
    for part in shown.split("...\n"):
        wanted = [
            (NUMBER.sub("0", word), pytest.approx(numbers_in(word), rel=0.1, abs=0.05))
            for word in part.split()
        ]
        if not any(found[start : start + len(wanted)] == wanted for start in range(len(found) + 1)):
            return False
    return True


def numbers_in(word):
    return [float(number.replace(",", "")) for number in NUMBER.findall(word)]


def as_statement(language, code):
    if language == "output":
        return ""
    if named := re.match(r"# file: (\S+)", code):
        return f"__import__('pathlib').Path({named[1]!r}).write_text({code!r}, encoding='utf-8')"
    if language == "bash":
        return f"__import__('subprocess').run(['bash', '-e', '-c', {code!r}], check=True)"
    assert language == "python", f"a {language!r} block can be neither run nor written to a file"
    return code


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks_run(page, tmp_path):
    blocks = [each for each in BLOCK.findall(page.read_text(encoding="utf-8")) if each[0] not in SHOWN_ONLY]
    statements = [f"{as_statement(*block)}\nprint({END_OF_BLOCK!r})" for block in blocks]
    variables = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = [sys.executable, "-u", "-c", "\n".join(statements)]
    done = subprocess.run(command, cwd=tmp_path, env=variables, text=True, capture_output=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    for printed, (language, shown) in zip(done.stdout.split(END_OF_BLOCK), blocks[1:], strict=False):
        assert language != "output" or is_shown_as(printed, shown), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@pytest.mark.parametrize(
    "name", ["mooc_bandit_env", "mooc_agents", "mooc_experiments", "mooc_experiments.teaching"]
)
def test_the_reference_lists_all_that_a_package_offers(name):
    listed = re.findall(
        r"^::: (\S+)", (ROOT / "docs" / "reference.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    package = importlib.import_module(name)
    assert [each for each in package.__all__ if f"{name}.{each}" not in listed] == []
    assert all(getattr(package, each).__doc__ for each in package.__all__)


@pytest.mark.parametrize("module", [rht, tree_agent], ids=lambda module: module.__name__)
def test_the_example_in_a_docstring(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
