"""Files that commit f8051a6 wrote. Its agents, world, study and result folder lie beside their own tests."""

import json
from pathlib import Path

import numpy as np
import pytest

from mooc_agents import ACR, RHT, Advisor, Recommender, load
from mooc_agents.base import serving
from mooc_experiments.reports.standings.stored import read_stored
from mooc_experiments.running import Player
from mooc_experiments.running.checkpoint import Checkpoint
from recommender_kit import ROLES, log
from table_kit import point_of
from worlds import make

HERE = Path(__file__).parent
AGENTS = HERE.parent / "agents" / "base" / "saved_agents_version_1"


def test_a_checkpoint_goes_on_to_the_released_regret():
    def new_player():
        env = make(horizon=600)
        agent = RHT(env, seed=0, k1=1.0, m=0.5, k2=0.01, n_slices=2, horizon=2000)
        return Player(env, agent, seed=0, marks=np.array([100, 600]), delay=7)

    player = Checkpoint(HERE / "checkpoint.npz", "released", 60, print).resumed(new_player)
    assert player.round == 250
    player.advance(600)
    assert player.curves()["regret"].tolist() == [38.264635253720996, 188.24538404035357]


@pytest.mark.parametrize("kind", [ACR, Advisor])
def test_a_checkpoint_without_the_later_arrays_goes_on(kind):
    def new_player():
        env = make(horizon=600)
        return Player(env, kind(env, seed=0), seed=0, marks=np.array([600]))

    straight, resumed = new_player(), new_player()
    straight.advance(250)
    arrays = straight.snapshot()
    del arrays["agent.met"]
    resumed.restore(arrays)
    assert resumed.play()["regret"] == straight.play()["regret"]


def test_the_suites_stored_scores_open_whole():
    rows = read_stored(HERE / "stored_scores.npz").rows
    assert (len(rows), sum(row.regret for row in rows)) == (990, pytest.approx(13587296.12749666, rel=1e-12))


def test_the_benchmarks_stored_scores_open_whole():
    """This file is from commit 110d494."""
    rows = read_stored(HERE / "benchmark_scores.npz").rows
    assert (len(rows), sum(row.regret for row in rows)) == (800, pytest.approx(5206509.428740827, rel=1e-12))


@pytest.mark.parametrize("path", sorted(AGENTS.glob("*.npz")), ids=lambda path: path.stem)
def test_an_agent_is_saved_again_under_the_released_keys(path, tmp_path):
    env = make(**json.loads((AGENTS / "contents.json").read_text())["environment"])
    load(path, env).save(tmp_path / "again.npz")
    with np.load(path) as old, np.load(tmp_path / "again.npz") as new:
        layouts = [
            {key: (file[key].dtype, file[key].shape) for key in old if key != "header"} for file in (old, new)
        ]
    assert layouts[0] == layouts[1]


def test_a_recommender_of_version_1_opens_whole():
    """It is that of `recommender_kit`, after 600 rows, with A1 retired and A3 added."""
    recommender = Recommender.load(HERE / "recommender.npz")
    ranking = recommender.recommend({"user": 100}, 9)
    assert {each.course: each.estimate for each in ranking} == pytest.approx(
        {"A2": 0.729, "A3": 0.3684, "M2": 0.1566, "L2": 0.1427, "M1": 0.1397, "L1": 0.1279}, abs=1e-4
    )
    recommender.learn({"interest": "Art", "age": 30}, "A1", 1)
    assert "after 601 rewards; 6 courses" in repr(recommender)


def test_a_recommender_of_version_1_reads_every_kind_of_column_as_it_did(tmp_path):
    """Commit 78e658d made it from a made-up table, and gave these estimates."""
    odd = {
        "age": -9,
        "weight": "3,5",
        "born": "01/12/1990",
        "level": "advanced ",
        "city": "Rome",
        "paying": 0,
    }
    odd |= {"flag": "yes", "tags": ["law", "golf"], "vec": [0.5, 0.1, 3], "done": "12%"}
    plain = {
        "age": 33.5,
        "weight": 7.25,
        "born": "1970-05-01",
        "city": "N/A",
        "tags": "maths;art",
        "done": 0.3,
    }
    Recommender.load(HERE / "recommender_of_all_kinds.npz").save(tmp_path / "again.npz")
    for path in (HERE / "recommender_of_all_kinds.npz", tmp_path / "again.npz"):
        state = Recommender.load(path).__getstate__()
        encoder, course = state.students.encoder, np.array([state.courses.ids.index("C3")])
        found = [
            Recommender.load(path).recommend({"user": user}, among="C3")[0].estimate for user in (101, 109)
        ]
        for record in ({}, odd, plain):  # That release asked the agent without averaging over unknown values.
            student = encoder.features(point_of(encoder, dict.fromkeys(encoder.names) | record))
            found.append(state.scale.outcome(serving.rate(state.agent, student, course)[1][0]))
        assert found == pytest.approx([2.675075, 3.135014, 3.258306, 2.913478, 3.05512], abs=1e-5)


def test_a_recommender_of_version_1_knows_its_rows_and_can_be_built_anew(tmp_path):
    recommender = Recommender.load(HERE / "recommender.npz")
    with pytest.raises(ValueError, match="learnt"):
        recommender.evaluate(log(600)[100:], **ROLES, propensity="chance")
    recommender.reward_range = (0, 2)
    best = recommender.recommend({"user": 100})[0]
    assert (best.course, best.estimate) == ("A2", pytest.approx(0.75, abs=0.15))


def test_a_recommender_of_version_1_can_be_rid_of_its_other_ids(tmp_path):
    """Commit 78e658d made it from 30 students, each with a made-up address and hash."""
    old = Recommender.load(HERE / "recommender_with_secrets.npz")
    ranking = old.recommend({"user": 1007}, 2)
    assert old.recommend({"email": "s7@example.org"}, 2) == ranking != old.recommend({"user": 1008}, 2)
    Recommender.load(HERE / "recommender_with_secrets.npz", student_id="user").save(tmp_path / "new.npz")
    for secret in (b"s7@example.org", b"pbkdf2$"):
        assert secret in (HERE / "recommender_with_secrets.npz").read_bytes()
        assert secret not in (tmp_path / "new.npz").read_bytes()
    assert Recommender.load(tmp_path / "new.npz").recommend({"user": 1007}, 2) == ranking
