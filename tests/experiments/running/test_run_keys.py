"""A run's key changes with all that decides its result, and with nothing else."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import mooc_agents
from mooc_experiments.running import versions
from mooc_experiments.running.planning import plan
from mooc_experiments.running.playing import play_run
from mooc_experiments.studies.reading import study_from_table
from mooc_experiments.studies.user_values import fingerprint
from runner_kit import MADE_UP_COURSES, OWN_AGENTS


def spec(**table):
    return plan(study_from_table({"agents": ["rht"], "seeds": 1, **table}, Path.cwd()))[0]


def key(**table):
    return spec(**table).key()


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_each_setting_gives_another_key():
    own = [
        {"settings": {"k1": 0.31}},
        {"theory": True},
        {"horizon": 99},
        {"cell_slices": 3},
        {"name": "dsrht"},
    ]
    tables = [
        *(
            {},
            {"horizon": 99},
            {"first_seed": 1},
            {"delay": 1},
            {"cell_slices": 2},
            {"id": "MOOCCourseToy-v0"},
        ),
        *({"env": {"noise": "none"}}, {"env": {"world_seed": 7}}),
        *({"agents": [{"name": "rht", **entry}]} for entry in own),
    ]
    assert len({key(**table) for table in tables}) == len(tables)


def test_names_and_order_do_not_count():
    one = key(agents=[{"name": "rht", "settings": {"k1": 1, "m": 0.5}}], env={"growth": 1, "courses": 9})
    other = key(
        title="Other",
        seeds=4,
        agents=[{"name": "RHT", "label": "mine", "settings": {"m": 0.5, "k1": 1}}, "hct"],
        scenarios=[{"name": "renamed", "env": {"courses": 9, "growth": 1}}],
    )
    assert one == other


def test_a_data_file_counts_by_content_and_not_by_place(tmp_path):
    for folder in ("a", "b"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "courses.csv").write_text(MADE_UP_COURSES, "utf-8")
    planned = spec(env={"catalog": "a/courses.csv"})
    assert key(env={"catalog": "b/courses.csv"}) == planned.key()
    (tmp_path / "a/courses.csv").write_text(MADE_UP_COURSES + "Zoology,1,3\n", "utf-8")
    assert key(env={"catalog": "a/courses.csv"}) != planned.key()
    with pytest.raises(ValueError, match="has changed since the study began"):
        play_run(planned)


def test_an_agent_counts_with_the_files_it_imports_and_plays_as_it_was_planned(tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/base.py").write_text(OWN_AGENTS)
    (tmp_path / "lab/mine.py").write_text("from .base import Steady\nclass Mine(Steady): pass\n")
    table = {"agents": ["lab.mine:Mine"], "horizon": 20}
    before = spec(**table)
    regret = play_run(before).final("regret")
    (tmp_path / "lab/unrelated.py").write_text("x = 1")
    assert key(**table) == before.key()
    (tmp_path / "lab/base.py").write_text(OWN_AGENTS.replace("0.25", "-0.9"))
    assert key(**table) != before.key()
    assert play_run(spec(**table)).final("regret") != regret
    assert play_run(before).final("regret") == regret
    assert "lab" not in sys.modules


def test_an_agent_may_import_a_neighbour_by_a_computed_name(tmp_path):
    (tmp_path / "neighbour_of_mine.py").write_text(OWN_AGENTS)
    (tmp_path / "mine.py").write_text("Mine = __import__('neighbour_of_' + 'mine').Steady")
    path = list(sys.path)
    assert play_run(spec(agents=["mine:Mine"], horizon=5)).horizon == 5
    assert sys.path == path


def test_an_edit_of_a_built_in_agent_changes_the_digest(tmp_path, monkeypatch):
    copy = shutil.copytree(Path(mooc_agents.__file__).parent, tmp_path / "mooc_agents")
    monkeypatch.setattr(mooc_agents, "__file__", str(copy / "__init__.py"))
    before, old_key = versions.source_digest.__wrapped__(), key()
    with (copy / "rht.py").open("a") as file:
        file.write("EDITED = True\n")
    assert versions.source_digest.__wrapped__() != before
    monkeypatch.setattr("mooc_experiments.running.spec.source_digest", versions.source_digest.__wrapped__)
    assert key() != old_key


PROGRAM = """
import dataclasses, functools
import numpy as np
import polars as pl
SLOPE, WEIGHTS, NAMES = 2.0, np.array([1.0, 3.0]), {"a", "b", "c", "d"}
TABLE = pl.DataFrame({"title": ["a long title, longer than twelve", "b"], "hours": [1, 4]})
def inner(x): return np.tanh(x) * SLOPE
def scaled(factor): return lambda x: factor * inner(x)
@dataclasses.dataclass
class Own:
    width: float = 0.5
    @property
    def weights(self): return [WEIGHTS for name in NAMES]
    @staticmethod
    def helper(): return 10
value = [scaled(7), Own, Own(0.75), functools.partial(inner, 11), TABLE]
"""


def fingerprint_of(program):
    namespace = {"__name__": "__main__"}
    exec(program, namespace)
    return fingerprint(namespace["value"])


def test_functions_classes_and_frames_count_by_all_they_reach():
    edits = ["2.0", "3.0", "0.5", "0.75", "10", "11", "(7", " 4"]
    programs = [PROGRAM, PROGRAM.replace("tanh", "sin"), *(PROGRAM.replace(old, f"{old}1") for old in edits)]
    assert len(set(map(fingerprint_of, programs))) == len(programs)
    assert fingerprint_of("# A remark.\nunused = 1\n" + PROGRAM) == fingerprint_of(PROGRAM)


def test_a_fingerprint_is_the_same_in_another_process():
    script = (
        PROGRAM + "from mooc_experiments.studies.user_values import fingerprint\nprint(fingerprint(value))"
    )
    other = subprocess.check_output([sys.executable, "-c", script], env={**os.environ, "PYTHONHASHSEED": "5"})
    assert other.decode().strip() == fingerprint_of(PROGRAM)


def test_what_cannot_be_looked_into_never_matches():
    lock = threading.Lock()
    assert fingerprint(lock) != fingerprint(lock)


def test_seeds_give_worlds_and_distinct_streams():
    seeds = [run.seeds() for run in plan(study_from_table({"agents": ["rht"], "seeds": 500}))]
    assert [each["world_seed"] for each in seeds] == list(range(500))
    assert len({each[name] for each in seeds for name in each}) == 1500
    assert spec(env={"world_seed": 3}).seeds() == {**seeds[0], "world_seed": 3}


@pytest.mark.parametrize("horizon", [1, 2, 61, 6000, 6_000_000, 4 * 10**9])
def test_curves_are_thinned_and_keep_the_round_numbers(horizon):
    marks = spec(horizon=horizon).marks()
    assert marks[0] == 1 and marks[-1] == horizon and (np.diff(marks) > 0).all() and len(marks) < 400
    sixtieths = {horizon * part // 60 for part in range(1, 61) if horizon * part % 60 == 0}
    assert sixtieths | {10**power for power in range(10) if 10**power <= horizon} <= set(marks)
