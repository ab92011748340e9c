import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from mooc_experiments.cli.options import agent_options, env_options, typed_count
from mooc_experiments.studies.changes import changed, noting_changes
from mooc_experiments.studies.reading import built_in_studies, load_study, study_from_table
from mooc_experiments.studies.writing import study_to_table, write_study

TEXT = """version = 1
title = "Études"
description = "Three questions."
horizon = 1e4
seeds = 3

[env]
courses = 500
noise = "stars"

[[agents]]
name = "rht"
settings = { k1 = 0.5, k2 = 0.1 }

[[agents]]
name = "dsrht"
label = "DSRHT, z = 2"
theory = true
seeds = 2
settings = { z = 2 }

[[agents]]
name = "dsrht"
label = "deep"

[[scenarios]]
name = "plain"

[[scenarios]]
name = "late"
delay = 10
env = { noise = "none" }
settings = { rht = { k2 = 0.3 } }

[[scenarios]]
name = "real"
agents = ["hct"]
env = { catalog = "data/courses.csv", read = { decimal = "," } }
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(TEXT, "utf-8")
    return load_study(tmp_path / "study.toml")


def labels(study):
    return {scenario.name: [entry.label for entry in scenario.agents] for scenario in study.scenarios}


def test_scenarios_inherit_and_override(study, tmp_path):
    plain, late, real = study.scenarios
    assert (plain.horizon, plain.delay, late.delay) == (10_000, 0, 10)
    assert late.env == {"courses": 500, "noise": "none"}
    assert (plain.agents[0].settings, late.agents[0].settings) == (
        {"k1": 0.5, "k2": 0.1},
        {"k1": 0.5, "k2": 0.3},
    )
    assert real.env == {
        "noise": "stars",
        "catalog": str(tmp_path / "data/courses.csv"),
        "read": {"decimal": ","},
    }
    assert [list(study.seeds_of(plain, entry)) for entry in plain.agents[:2]] == [[0, 1, 2], [0, 1]]


@pytest.mark.parametrize("kept", [slice(0, 1), slice(0, 2), slice(0, 3), slice(2, 3)])
def test_a_written_study_reads_back_the_same(study, tmp_path, kept):
    part = replace(study, scenarios=study.scenarios[kept])
    write_study(part, tmp_path / "copy.toml", "Two lines\nof comment")
    assert load_study(tmp_path / "copy.toml") == part
    assert str(tmp_path) not in (tmp_path / "copy.toml").read_text("utf-8")


@pytest.mark.parametrize("name", built_in_studies())
def test_built_in_studies_read_back_the_same(name, tmp_path):
    write_study(load_study(name), tmp_path / "copy.toml")
    assert load_study(tmp_path / "copy.toml") == load_study(name)


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-32", "\n")]
)
def test_a_study_as_editors_save_it(study, tmp_path, encoding, newline):
    (tmp_path / "saved.toml").write_text(TEXT, encoding, newline=newline)
    assert load_study(tmp_path / "saved.toml") == study


def test_text_that_looks_like_a_number_stays_text_where_it_may_be_meant(tmp_path):
    text = 'title = "1\xa02"\nenv.launch = "2024"\nagents = [{name = "a:B", label = "3", settings.a = "4"}]'
    (tmp_path / "study.toml").write_text(text, "utf-8")
    study = load_study(tmp_path / "study.toml")
    (scenario,) = study.scenarios
    assert (study.title, scenario.env) == ("1\xa02", {"launch": "2024"})
    assert (scenario.agents[0].label, scenario.agents[0].settings) == ("3", {"a": "4"})


def test_real_outcomes_displace_what_cannot_stand_beside_them(tmp_path):
    (tmp_path / "r.csv").touch()
    own = [{"dataset": "letter"}, {"catalog": "c.npy"}, {"outcomes": ["a", "b"]}, {"outcomes": "Class"}]
    table = {
        "env": {"students": "x.csv", "outcomes": "r.csv", "noise": "none"},
        "scenarios": [{"name": str(index), "env": env} for index, env in enumerate(own)],
    }
    study = study_from_table(table, tmp_path)
    files = {key: str(tmp_path / name) for key, name in (("students", "x.csv"), ("outcomes", "r.csv"))}
    assert [scenario.env for scenario in study.scenarios] == [
        {"noise": "none", "dataset": "letter"},
        {"noise": "none", **files, "catalog": str(tmp_path / "c.npy")},
        {"noise": "none", **files, "outcomes": ["a", "b"]},
        {"noise": "none", **files, "outcomes": "Class"},
    ]
    write_study(study, tmp_path / "copy.toml")
    assert load_study(tmp_path / "copy.toml") == study


@pytest.mark.parametrize("kind", [np.array, pl.DataFrame, np.ndarray.tolist])
def test_a_table_given_from_python_is_named_and_not_written_out(kind):
    tables = [
        study_to_table(study_from_table({"env": {"students": kind(np.full((1000, 30), value))}}))
        for value in (0.1, 0.1, 0.2)
    ]
    assert len(str(tables[0])) < 300
    assert tables[0] == tables[1] != tables[2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"horizn = 5", "did you mean 'horizon'"),
        (b"version = 2", "upgrade"),
        (b"seeds = 0", "seeds must be a whole number"),
        (b"title = 3", "title must be text"),
        (b"agents = 'rht'", "agents must be a list"),
        (b"agents = ['rht', 'rht']", "2 agents have the label 'rht'"),
        (b"[[agents]]\nname = 'rht'\nk1 = 1", "settings = { ... }"),
        (b"[[agents]]\nname = 'rht'\nsettings = {seed = 1}", "first_seed"),
        (b"[[agents]]\nlabel = 'x'", "needs a name"),
        (b"agents = ['rht']\n[[scenarios]]\nname = 'a'\nsettings = {rth = {k1 = 1}}", "did you mean 'rht'"),
        (b"[[scenarios]]\nname = 'a'\n[[scenarios]]\nname = 'a'", "2 scenarios"),
        (b"[env]\nhorizon = 5", "move it out of [env]"),
        (b'[env]\ncatalog = "C:\\data\\x.csv"', "single quotes"),
        ("\ntitle = 'É'".encode("cp1252"), "line 2 is not UTF-8"),
        ("title = “A”".encode(), "straight quotes"),
        (b"```toml\nseeds = 2\n```", "(at line 1, column 1), in '```toml'; keep only the lines between"),
        ("\nseeds\xa0= 2".encode(), r"(at line 2, column 6), in 'seeds\xa0= 2'; it holds an invisible"),
        (b"seeds = 2\rdelay = 1\r", "the line ends of Windows or Unix"),
        (b"title = A\r\n", "in 'title = A'; text goes in"),
        (b"agents = ['rht'", "(at end of document)"),
        (b"seeds = '2'", "seeds must be a whole number"),
        pytest.param(b"#" * 2**21, "at most 1 MiB", id="huge"),
    ],
)
def test_a_bad_study_file_names_the_cause(tmp_path, content, message):
    (tmp_path / "bad.toml").write_bytes(content)
    with pytest.raises(ValueError, match=f"bad.toml: .*{re.escape(message)}"):
        load_study(tmp_path / "bad.toml")


def test_agents_are_picked_by_label_or_name_and_keep_their_settings(study):
    picked = changed(study, agents="RHT,dsrht,my:Own", scenarios="late,real")
    assert labels(picked) == {
        "late": ["RHT", "DSRHT, z = 2", "deep", "my:Own"],
        "real": ["RHT", "dsrht", "my:Own"],
    }
    assert picked.scenarios[0].agents[0].settings == {"k1": 0.5, "k2": 0.3}
    assert labels(changed(study, agents=["DSRHT, z = 2"])) == {
        "plain": ["DSRHT, z = 2"],
        "late": ["DSRHT, z = 2"],
    }


def test_added_agents_join_every_scenario_once(study):
    added = labels(changed(study, add_agents="hct,random"))
    assert added["plain"] == ["rht", "DSRHT, z = 2", "deep", "hct", "random"]
    assert added["real"] == ["hct", "random"]


def test_options_reach_every_scenario(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    env = env_options(["read.thousands=."], ["a.csv"])
    new = changed(study, horizon=50, env=env, settings=agent_options(["DSRHT, z = 2.k2=0.5"]))
    assert {scenario.horizon for scenario in new.scenarios} == {50}
    assert new.scenarios[0].env == {
        "noise": "stars",
        "catalog": str(tmp_path / "a.csv"),
        "read": {"thousands": "."},
    }
    assert new.scenarios[2].env["read"] == {"decimal": ",", "thousands": "."}
    assert new.scenarios[0].agents[1].settings == {"z": 2, "k2": 0.5}
    assert noting_changes(study, new).description.endswith("env, horizon, agents.")
    assert noting_changes(study, changed(study, seeds=3)) == study


def test_values_as_they_are_typed():
    pairs = [
        "courses=5e8",
        "noise=none",
        "columns.price.usd=number",
        "read.decimal=,",
        "title=2024",
        "x=True",
    ]
    assert env_options(pairs, ["a.csv", "b.csv"], "Level, subject,") == {
        "courses": 500_000_000,
        "noise": "none",
        "columns": {"price.usd": "number"},
        "read": {"decimal": ","},
        "title": "2024",
        "x": True,
        "catalog": ["a.csv", "b.csv"],
        "features": ["Level", "subject"],
    }
    assert [typed_count(text) for text in ("200,000", "200_000", "2e5", "2,5")] == [200_000] * 3 + ["2,5"]
