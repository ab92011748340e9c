"""Growth, addresses and the course tree, for both kinds of catalogue."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mooc_agents import DSRHT, RHT, Random
from worlds import made_up_table, make, make_listed, play


def sizes(env, rounds):
    return [info["courses"] for info in play(env, Random(env, seed=0), rounds)]


def test_default_growth_is_exponential_from_11352_past_5e8():
    counts = sizes(make(horizon=1001), 1001)
    assert (counts[0], counts[-1]) == (11_352, 11_352 * 45_000)
    assert counts == pytest.approx(11_352 * 45_000 ** np.linspace(0, 1, 1001), abs=0.51)


def test_growth_stops_at_what_an_action_can_address():
    assert sizes(make(course_dim=1, horizon=10), 10)[-1] == 2**24
    assert sizes(make(courses=10**18, horizon=10), 200)[-1] == 2**62
    with pytest.raises(ValueError, match="16,777,216"):
        make(course_dim=1, courses=2**24 + 1)


def test_a_fixed_catalogue_keeps_its_exact_size():
    assert set(sizes(make(courses=10**18 + 1, growth=1), 5)) == {10**18 + 1}


def test_memory_does_not_depend_on_the_number_of_courses():
    small, huge = (len(pickle.dumps(make(courses=n).unwrapped)) for n in (10**4, 10**12))
    assert abs(huge - small) < 50


@pytest.mark.parametrize("build", [make, make_listed])
def test_published_courses_never_move(build):
    env = build(horizon=50)
    catalog, seen = env.unwrapped.catalog, {}
    env.reset(seed=0)
    for _ in range(50):
        seen[catalog.size - 1] = catalog.action(catalog.size - 1), catalog.features(catalog.size - 1)
        env.step(catalog.action(0))
    assert len(seen) > 40
    for course, (action, point) in seen.items():
        assert catalog.resolve(action) == course
        assert (catalog.features(course) == point).all()


@given(st.integers(1, 12), st.integers(0, 2**62 - 1), st.integers(0, 100))
def test_every_generated_course_has_its_own_action(dim, number, seed):
    courses = min(2**62, 2 ** (24 * dim))
    env = make(course_dim=dim, courses=courses, growth=1, world_seed=seed)
    action = env.unwrapped.catalog.action(number % courses)
    assert action in env.action_space
    assert env.unwrapped.catalog.resolve(action) == number % courses


@pytest.mark.parametrize("features", ["level", "level,subject"])
def test_identical_rows_have_their_own_actions_and_one_reward(features):
    env = make(catalog=made_up_table(3000), features=features)
    core, rewards = env.unwrapped, {}
    for course in range(3000):
        assert core.catalog.action(course) in env.action_space
        assert core.catalog.resolve(core.catalog.action(course)) == course
        value = core.expected_reward([0.3] * 4, course)
        assert rewards.setdefault(tuple(core.catalog.features(course)), value) == value
    assert len(rewards) <= 12


def members(region):
    return [region.course(rank) for rank in range(region.size)]


@pytest.mark.parametrize(
    "build", [lambda: make(courses=5, growth=99, horizon=9), lambda: make_listed(horizon=9)]
)
def test_regions_partition_the_published_courses(build):
    env = build()
    sizes(env, 6)
    catalog = env.unwrapped.catalog
    assert members(catalog.root) == list(range(catalog.size))
    pending = [catalog.root]
    while pending:
        region = pending.pop()
        left, right = region.children
        assert sorted(members(left) + members(right)) == members(region)
        assert all(course in left and course not in right for course in members(left))
        pending += [half for half in (left, right) if half.size > 1]


@pytest.mark.parametrize("scenario", ["default", "late"])
def test_each_level_halves_the_widest_weighted_feature(scenario):
    catalog = make(scenario=scenario, courses=4096, course_dim=4).unwrapped.catalog
    region, extents = catalog.root, catalog.weights
    for _ in range(7):
        axis = extents.argmax()
        extents[axis] /= 2
        halves = [half for half in region.children if half.size]
        for half in halves:
            assert (np.ptp(catalog.features(members(half)), axis=0) * catalog.weights <= extents).all()
        region = halves[0]


def test_the_future_is_closed():
    catalog = make_listed().unwrapped.catalog
    for ask in (catalog.action, catalog.features, catalog.title):
        with pytest.raises(ValueError, match="published course"):
            ask(catalog.size)


def test_three_platforms_are_three_units_of_four():
    env = make_listed(platform="site", launch=None)
    table, catalog = made_up_table(), env.unwrapped.catalog
    units = [quarter for half in catalog.root.children for quarter in half.children]
    sites = [sorted({table["site"][course] for course in members(unit)}) for unit in units]
    assert sorted(sites) == [[], ["North"], ["South"], ["West"]]
    assert DSRHT(env).settings.z == 2


def test_added_courses_move_nothing_and_agents_keep_their_trees():
    env = make_listed(horizon=400)
    core, agent = env.unwrapped, RHT(env, seed=0, n_slices=1)
    play(env, agent, 200)
    before, nodes = core.catalog.size, agent.nodes
    actions = [core.catalog.action(course) for course in range(before)]
    left = members(core.catalog.root.children[0])

    added = core.add_courses(made_up_table(50, seed=9))

    assert added == range(before, before + 50) == range(before, core.catalog.size)
    assert [core.catalog.resolve(action) for action in actions] == list(range(before))
    assert members(core.catalog.root.children[0])[: len(left)] == left
    agent.update([0.5] * 4, core.catalog.action(added[-1]), 0.5)
    assert agent.nodes in (nodes, nodes + 1)
    counts = sizes(env, 400)
    assert (counts[200], counts[-1]) == (before + 50, 350)


def test_add_courses_needs_a_table():
    with pytest.raises(ValueError, match="catalog="):
        make().unwrapped.add_courses([{"hours": 1}])
