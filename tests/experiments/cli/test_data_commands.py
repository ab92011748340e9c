"""``inspect``, ``fit`` and ``replay``, as they are typed."""

import csv
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from mooc_agents import Recommender
from mooc_bandit_env.worlds import load_world
from mooc_experiments.cli import main

LOG = "log.csv --student user --course item --reward stars"
AGENT = """
class Last:
    def __init__(self, env, *, seed=None, course=0):
        self.action = env.unwrapped.catalog.action(course)
    def act(self, student):
        return self.action
    def update(self, student, action, reward):
        pass
"""


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command beside a made-up log, and returns all that it printed, on one line."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    user, item = rng.integers(0, 100, 900), rng.integers(0, 3, 900)
    titles = np.array(["<script>", "=1+1", "[bold]$x_1$[/b]"])
    log = {"user": user, "age": 20 + user % 3, "item": titles[item], "stars": 1 + 2 * item, "chance": 1 / 3}
    pl.DataFrame(log).write_csv("log.csv")

    def run(command, code=0):
        monkeypatch.setattr(sys, "argv", ["mooc-bandit", *shlex.split(command)])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = " ".join("".join(capsys.readouterr()).split())
        assert stop.value.code == code, printed
        return printed

    return run


def test_inspect_shows_each_column_and_how_to_overrule_it(cli):
    Path("list.csv").write_text(
        "id,title,level,price,added\n7,[red]A[/b],Beginner,$5,2020-01-01\n9,B,Advanced,N/A,2021-01-01\n"
        "8,C,Advanced,$9,2021-01-01\n"
    )
    printed = cli("inspect list.csv")
    for part in (
        "level feature 1 0 ordered: beginner < advanced",
        "price feature 2 1 number: 5 to 9 ($)",
        "id not used 0 an id",
        "[red]A[/b] 0.00 0.00 0.00",
        "row 3, column 'price': 'N/A' was read as missing",
        "--env launch=added",
        "--env columns.NAME=KIND",
    ):
        assert part in printed
    printed = cli("inspect list.csv --features price --env columns.price=nominal --env launch=added")
    assert "price feature 1 1 nominal, 3 categories" in printed and "added launch" in printed


def test_inspect_shows_the_other_columns_when_one_is_unclear(cli):
    Path("list.csv").write_text("hours,added\n1,01/02/2020\n2,03/04/2020\n")
    printed = cli("inspect list.csv", code=2)
    assert "number: 1 to 2" in printed and "error: list.csv, row 2, column 'added'" in printed
    assert "2020-02-01 to 2020-04-03" in cli("inspect list.csv --env read.day_first=true")
    assert "did you mean 'launch'" in cli("inspect list.csv --env lanch=added", code=2)


def test_fit_saves_a_world_and_reports_four_models(cli):
    printed = cli(f"fit {LOG} --out worlds/mine")
    errors = dict(re.findall(r"(mean only|course only|additive|personalised) (0\.\d+)", printed))
    assert float(errors.pop("mean only")) == pytest.approx(1 / 6, abs=0.01)
    assert list(errors.values()) == ["0.0000"] * 3
    assert "the best single course ([bold]$x_1$[/b]) 1.000" in printed and "little to gain" in printed
    world = load_world("worlds/mine")
    assert (world.noise, world.student_features, len(world.students)) == ("stars", ("age",), 100)
    cli(f"fit {LOG} --out worlds/mine")


@pytest.mark.parametrize("command", ["fit", "replay"])
def test_the_log_is_never_overwritten(cli, command):
    before = Path("log.csv").read_bytes()
    assert "give another file name" in cli(f"{command} {LOG} --out log.csv", code=2)
    assert Path("log.csv").read_bytes() == before


def test_replay_scores_a_users_agent(cli):
    Path("mine.py").write_text(AGENT)
    command = f"replay {LOG} --agents random,mine:Last --set mine:Last.course=1 --out scores.csv"
    assert "give --random-offers" in cli(command, code=2)
    assert "doubly robust" not in cli(f"{command} --random-offers")
    assert "doubly robust" in cli(f"{command} --propensity chance")
    random, mine = csv.DictReader(Path("scores.csv").read_text().splitlines())
    assert float(random["replay_low"]) < 0.5 < float(random["replay_high"])
    assert [float(mine["replay"]), float(mine["doubly_robust"])] == pytest.approx([0.5, 0.5], abs=1e-3)


def test_fit_takes_a_log_that_was_exported_twice_once(cli):
    once = cli(f"fit {LOG}")
    pl.concat([pl.read_csv("log.csv")] * 2).write_csv("log.csv")
    note = "note: log.csv: skipped 900 rows that repeat an earlier row, from row 902 "
    assert note in (twice := cli(f"fit {LOG}")) and twice.replace(note, "") == once
    assert "1,800 rows" in cli(f"fit {LOG} --keep-repeats")


def test_replay_warns_of_propensities_that_cannot_be_right(cli):
    pl.read_csv("log.csv").with_columns(chance=0.9).write_csv("log.csv")
    assert "not 1: the propensities are wrong" in cli(f"replay {LOG} --agents random --propensity chance")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--agents rth", "did you mean 'rht'"),
        ("--agents rht --set rht.k9=1", "agent 'rht'"),
        ("--agents rht --set hct.c=1", "unknown agent in --set"),
        ("--preset olad", "did you mean 'oulad'"),
    ],
)
def test_replay_names_a_wrong_option(cli, options, message):
    assert message in cli(f"replay {LOG} --random-offers {options}", code=2)


def test_replay_scores_a_saved_recommender(cli):
    log = pl.read_csv("log.csv")
    recommender = Recommender(log.select("item").unique(), log.select("user", "age"), course_id="item")
    recommender.learn_from(log.head(300), student="user", course="item", reward="stars")
    recommender.save("saved.npz")
    log.tail(600).write_csv("log.csv")
    printed = cli(f"replay {LOG} --propensity chance --recommender saved.npz --out scores.csv")
    result = recommender.evaluate("log.csv", student="user", reward="stars", propensity="chance")
    assert str(result) in printed and "warning" not in printed
    assert result.low < 5 < result.high + 0.01
    assert pl.read_csv("scores.csv")["doubly_robust"].item() == pytest.approx(result.value, abs=1e-4)
    assert "give --random-offers" in cli(f"replay {LOG} --recommender saved.npz", 2)
    assert "--agents does not go with" in cli(f"replay {LOG} --recommender saved.npz --agents rht", 2)
    assert "log.csv" in cli(f"replay {LOG} --recommender log.csv", 2)


def test_itm_rec_through_the_general_options(cli, real_data):
    ratings, users = (shlex.quote(str(real_data / "itm-rec" / name)) for name in ("ratings.csv", "users.csv"))
    log = f"{ratings} --student userid --course item --reward rating --students {users}"
    printed = cli(f"fit {log}")
    assert "5,230 rows, 454 students, 70 courses" in printed and "<20; 20-25; 26-30; >30; 31-100" in printed
    assert set(load_world("world.npz").student_features) == {"Age", "Gender", "Married"}
    assert "the propensity is missing in 5,230 rows" in cli(f"replay {log} --agents rht", 2)
