import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ecosystem_kit import COMPILED, agent_class, go_on
from mooc_agents import RHT, load
from mooc_agents.advisor.state import NOBODY
from mooc_bandit_env.storage.archive import read_archive, write_archive
from worlds import made_up_table, make, make_listed, play

STORED = Path(__file__).parent / "saved_agents_version_1"
GO_ON = """
import json, pickle, sys
from pathlib import Path
from ecosystem_kit import go_on
from mooc_agents import load
for path in Path(sys.argv[1]).glob("*.npz"):
    env, student = pickle.loads(path.with_suffix(".env").read_bytes())
    path.with_suffix(".json").write_text(json.dumps(go_on(env, load(path, env), student, 500)[1]))
"""


def trained(name, env, rounds):
    agent = agent_class(name)(env, seed=3)
    return agent, go_on(env, agent, env.reset(seed=1)[0], rounds)[0]


def test_500_rounds_a_new_process_and_500_more_equal_1000_straight(tmp_path):
    straight = {}
    for name in COMPILED:
        for world in (make, make_listed):
            env, path = world(horizon=1000), tmp_path / f"{name}-{world.__name__}.npz"
            agent, student = trained(name, env, 500)
            agent.save(path)
            path.with_suffix(".env").write_bytes(pickle.dumps((env, student)))
            env = world(horizon=1000)
            straight[path] = go_on(env, agent_class(name)(env, seed=3), env.reset(seed=1)[0], 1000)[1]
    environ = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", GO_ON, tmp_path], check=True, env=environ)
    for path, trace in straight.items():
        assert json.loads(path.with_suffix(".json").read_text()) == trace[500:], path.name


def table_with_other_last_courses():
    """The two courses that are launched last swap their features, so nothing is scaled differently."""
    table = made_up_table()
    one, other = np.argsort(table["launched"], kind="stable")[-2:]
    for column in ("hours", "level", "subject"):
        table[column][one], table[column][other] = table[column][other], table[column][one]
    return make(catalog=table, features="hours,level,subject", launch="launched", horizon=300)


@pytest.mark.parametrize("name", COMPILED)
def test_later_rows_count_once_the_agent_has_met_them(name, tmp_path):
    env, path = make_listed(horizon=300), tmp_path / "agent"
    agent, student = trained(name, env, 100)
    agent.save(path)
    assert load(path, table_with_other_last_courses()).rounds == 100
    go_on(env, agent, student, 200)
    env.reset()
    for _ in ("saved after a reset", "loaded and saved again"):
        agent.save(path)
        with pytest.raises(ValueError, match="another catalogue"):
            load(path, table_with_other_last_courses())
        agent = load(path, make_listed(horizon=300))


def test_added_courses_must_be_there_but_may_come_after(tmp_path):
    rows, path = [{"hours": 5, "level": "Beginner", "subject": "Art"}], tmp_path / "agent"
    env = make_listed(launch=None)
    agent, _ = trained("hct", env, 50)
    agent.save(path)
    env.unwrapped.add_courses(rows)
    load(path, env).save(path)
    fresh = make_listed(launch=None)
    with pytest.raises(ValueError, match="added courses"):
        load(path, fresh)
    fresh.unwrapped.add_courses(rows)
    assert load(path, fresh).rounds == 50


@pytest.fixture
def saved(tmp_path):
    trained("rht", make(), 50)[0].save(tmp_path / "agent")
    return tmp_path / "agent"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"world_seed": 1}, "catalogue"), ({"course_dim": 3}, "catalogue"), ({"context_dim": 40}, "4 features")],
)
def test_another_world_is_refused(saved, arguments, message):
    with pytest.raises(ValueError, match=message):
        load(saved, make(**arguments))


def test_damage_is_reported_or_harmless(saved):
    env, whole = make(), saved.read_bytes()
    expected, refused = load(saved, env).snapshot_state(), 0
    for place in range(0, len(whole), 23):
        for damaged in (whole[:place], whole[:place] + bytes([whole[place] ^ 0x10]) + whole[place + 1 :]):
            saved.write_bytes(damaged)
            try:
                np.testing.assert_equal(load(saved, env).snapshot_state(), expected)
            except ValueError as error:
                assert f"{saved} is damaged" in str(error)
                refused += 1
    assert refused > 1.5 * len(whole) / 23


@pytest.mark.parametrize(
    ("version", "change", "message"),
    [
        (2, {}, "upgrade"),
        (1, {"agent": "ppo"}, "cannot load"),
        (1, {"agent": "os:getcwd"}, "cannot load"),
        (1, {"agent": "hct", "settings": {}}, "damaged"),
        (1, {"settings": {"k1": -1}}, "damaged"),
        (1, {"courses": None}, "damaged"),
    ],
)
def test_a_strange_header_is_refused(saved, version, change, message):
    header, arrays = read_archive(saved, "agent", 1)
    write_archive(saved, "agent", version, header | change, arrays)
    with pytest.raises(ValueError, match=message):
        load(saved, make())


def test_a_failed_save_keeps_the_old_file(saved, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        RHT(make()).save(saved)
    assert (list(saved.parent.iterdir()), saved.read_bytes()) == ([saved], before)


def test_a_saved_subclass_loads_as_itself_or_the_loss_is_named(tmp_path):
    class Cautious(RHT):
        def act(self, student):
            return np.zeros(10, np.float32)

    env, path = make(), tmp_path / "agent"
    agent = Cautious(env)
    play(env, agent, 5)
    agent.save(path)
    with pytest.warns(UserWarning, match="subclass Cautious.*cls="):
        assert type(load(path, env)) is RHT
    again = load(path, env, cls=Cautious)
    assert (type(again), again.rounds, again.predict(np.ones((2, 4)))[0].any()) == (Cautious, 5, False)
    with pytest.raises(ValueError, match="holds a RHT"):
        load(path, env, cls=agent_class("dsrht"))


@pytest.mark.parametrize("path", sorted(STORED.glob("*.npz")), ids=lambda path: path.stem)
def test_files_of_format_1_still_open(path):
    """These files are never made again: a release that changes a state must migrate them."""
    facts = json.loads((STORED / "contents.json").read_text())
    env = make(**facts["environment"])
    agent, expected = load(path, env), facts["agents"][path.stem]
    student = env.reset(seed=0)[0]
    assert type(agent) is agent_class(path.stem)
    assert (agent.rounds, agent.nodes) == (expected.get("rounds", 200), expected["nodes"])
    assert {name: getattr(agent.settings, name) for name in expected["settings"]} == expected["settings"]
    assert [course for course, _ in agent.recommend(student, 3)] == expected["recommended"]
    assert [info["course"] for info in play(env, agent, 20)] == expected["next_courses"]


def test_every_kind_has_a_stored_file():
    assert {path.stem for path in STORED.glob("*.npz")} >= set(COMPILED) - {
        "mentor"
    }  # Its own tests have one.


def test_the_stored_advisor_has_every_part_that_a_migration_must_carry_over():
    env = make(**json.loads((STORED / "contents.json").read_text())["environment"])
    state = load(STORED / "advisor.npz", env)._state
    guides = state.guides[: state.team["guides"].item()]
    climbers, with_split_cells = guides["course"] == NOBODY, guides["top"] >= 0
    assert (climbers.sum(), (~climbers).sum(), with_split_cells.sum()) == (2, 10, 1)
