"""The paper's copied catalogue against brute force, and spare features."""

import pickle

import numpy as np
import pytest

from mooc_agents import RHT, load
from worlds import made_up_table, make, play

TABLE = {**made_up_table(40), "title": [f"Course {row}" for row in range(40)]}
CROWDED = {"hours": [0, 1, 2, 3, 3, 128, 128, 256], "title": list("abcdefgh")}
"""Repeated rows, and rows that differ by less than the copies of one do."""
CASES = [
    {"catalog": TABLE, "features": "hours,level,subject", "platform": "site"},
    {"catalog": TABLE, "features": "level,subject"},
    {"catalog": CROWDED, "features": "hours", "columns": {"hours": "linear"}},
    {"catalog": {"hours": [5], "title": ["alone"]}, "features": "hours"},
]


def grown(arguments, rounds, growth=37):
    env = make(**arguments, growth=growth, horizon=10)
    env.reset(seed=0)
    for _ in range(rounds):
        env.step(np.zeros(env.action_space.shape))
    return env.unwrapped


@pytest.mark.parametrize("arguments", CASES)
def test_each_copy_is_a_course_of_its_own_near_its_original(arguments):
    originals, catalog = make(**arguments).unwrapped.catalog, grown(arguments, 9).catalog
    count, ids = originals.size, np.arange(37 * originals.size)
    gaps = np.abs(catalog.features(ids) - originals.features(ids % count)).max(axis=1)
    assert catalog.size == len(ids) and not gaps[:count].any()
    assert 0 < gaps[count:].min() <= gaps.max() < 1 / 64
    assert np.array_equal(catalog.resolve(catalog.action(ids)), ids)
    assert [catalog.title(course) for course in ids] == [originals.title(course % count) for course in ids]


@pytest.mark.parametrize("rounds", [0, 4, 9])
@pytest.mark.parametrize("arguments", CASES)
def test_nearest_and_the_oracle_against_brute_force(arguments, rounds):
    core, generator = grown(arguments, rounds), np.random.default_rng(0)
    catalog, ids = core.catalog, np.arange(core.catalog.size)
    points = catalog.features(ids)
    near = points[generator.integers(len(ids), size=50)] + generator.normal(0, 0.005, (50, points.shape[1]))
    for target in [*near.clip(0, 1), *generator.random(near.shape)]:
        distances = np.linalg.norm(catalog.weights * (points - target), axis=1)
        assert distances[catalog.resolve(2 * target - 1)] == pytest.approx(distances.min(), abs=1e-12)
    for student in generator.random((10, 4)):
        values = core.expected_reward(student, ids)
        assert values[core.best_course(student)] == pytest.approx(values.max(), abs=1e-14)


@pytest.mark.parametrize("arguments", CASES)
def test_regions_partition_the_published_courses(arguments):
    catalog = grown(arguments, 5).catalog

    def members(region):
        found = [region.course(rank) for rank in range(region.size)]
        assert all(course in region for course in found)
        if len(found) > 1:
            assert found == sorted(course for half in region.children for course in members(half))
        return found

    assert members(catalog.root) == list(range(catalog.size))


def test_45000_copies_take_no_memory_and_an_agent_learns_and_is_saved(tmp_path):
    few, many = (make(**CASES[0], growth=growth, horizon=2000) for growth in (2, 45_000))
    assert len(pickle.dumps(many.unwrapped)) == pytest.approx(len(pickle.dumps(few.unwrapped)), abs=20)
    agent = RHT(many, seed=0, n_slices=1)
    infos = play(many, agent, 2000)
    assert infos[-1]["courses"] == 40 * 45_000 and max(info["course"] for info in infos) > 10**5
    regrets = [info["regret"] for info in infos]
    assert np.mean(regrets[1000:]) < np.mean(regrets[:50])
    agent.save(tmp_path / "agent")
    assert load(tmp_path / "agent", many).nodes == agent.nodes
    with pytest.raises(ValueError, match="another catalogue"):
        load(tmp_path / "agent", few)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"launch": "launched"}, "leave growth out"),
        ({"scenario": "chain"}, "no oracle"),
        ({"growth": 1e9}, "growth, with a catalog"),
        ({"growth": 1e6, "features": "level"}, "use more features"),
    ],
)
def test_what_cannot_be_copied_is_refused(more, message):
    with pytest.raises(ValueError, match=message):
        make(**{**CASES[1], "growth": 10, **more})


def test_a_new_column_takes_a_spare_axis_and_moves_nothing():
    env = make(catalog=TABLE, features="level,subject", spare_features=2, horizon=100)
    agent, catalog = RHT(env, seed=0), env.unwrapped.catalog
    play(env, agent, 50)
    before, nodes = catalog.action(np.arange(40)), agent.nodes
    row = {"level": "Beginner", "subject": "Art", "hours": 3}
    first = env.unwrapped.add_courses([{**row, "labs": 1}, {**row, "labs": 9}, {**row, "labs": None}])
    second = env.unwrapped.add_courses([{**row, "Labs": 5, "headset": "yes"}])
    third = env.unwrapped.add_courses([{**row, "cost": 4}])
    assert catalog.feature_names == ("level", "subject", "labs", "headset")
    expected = [[0.25, 0], [1, 0], [0, 0], [0.625, 0.625], [0, 0]]
    assert catalog.features([*first, *second, *third])[:, 2:] == pytest.approx(np.array(expected), abs=1e-6)
    assert catalog.features(np.arange(40))[:, 2:].max() < 1e-6
    assert np.array_equal(catalog.action(np.arange(40)), before) and agent.nodes == nodes
    assert "cost" in catalog.notes[-1] and "spare_features" in catalog.notes[-1]
