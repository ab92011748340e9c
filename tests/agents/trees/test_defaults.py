"""With their defaults, the paper's agents learn what their methods can learn."""

import copy

import numpy as np
import pytest

from mooc_agents import ACR, DSRHT, HCT, RHT, Random, TreeAgent, load
from mooc_experiments.running import Player
from worlds import make, play


def regret(env, agent):
    marks = np.array([env.unwrapped.horizon])
    return Player(env, agent, seed=0, marks=marks).play()["regret"].item() / marks.item()


def two_kinds(rows=4000, features=40, **arguments):
    """Students of two kinds, which differ along no axis, and each of which likes one course."""
    generator = np.random.default_rng(0)
    kinds = generator.integers(2, size=rows)
    students = 0.5 + 0.05 * np.outer(2 * kinds - 1, generator.choice([-1, 1], features))
    students += generator.uniform(-0.15, 0.15, students.shape)
    return make(students=students, outcomes=kinds, horizon=rows, **arguments)


@pytest.mark.parametrize("kind", [RHT, DSRHT])
def test_learnt_cells_tell_wide_students_apart(kind):
    env = two_kinds()
    assert regret(env, kind(env, seed=0)) < 0.2 < 0.45 < regret(env, kind(env, seed=0, cells=1))


def test_cells_come_from_the_students_met_and_then_stay_fixed():
    env, generator = two_kinds(), np.random.default_rng(1)
    agent, action = RHT(env, seed=0, cells=2), env.unwrapped.catalog.action(0)
    low, high = np.full((2, 40), 0.5)
    low[7], high[7] = 0.1, 0.9
    agent.update(np.tile([low, high], (70, 1)), np.tile(action, (140, 1)), np.zeros(140))
    later = generator.random((500, 40))
    agent.update(later, np.tile(action, (500, 1)), np.zeros(500))
    assert [agent.tree(low).count, agent.tree(high).count] == [
        (later[:, 7] < 0.5).sum(),
        (later[:, 7] > 0.5).sum(),
    ]


def test_equal_students_stay_in_one_cell():
    env = make(students=np.full((600, 6), 0.5), outcomes=np.tile([0.0, 1.0], (600, 1)), horizon=600)
    agent = RHT(env, seed=0, cells=9)
    assert regret(env, agent) < 0.05 and agent.tree(np.zeros(6)).count == 600


@pytest.mark.parametrize("kind", [RHT, DSRHT, TreeAgent])
def test_while_cells_are_nearly_empty_it_recommends_from_several_together(kind):
    env = two_kinds(rows=40_000)
    agent, students = kind(env, seed=0, cells=200), np.array([env.reset(seed=n)[0] for n in range(100)])
    play(env, agent, 2200)
    paid = [env.unwrapped.expected_reward(each, agent.recommend(each)[0].course) for each in students]
    assert np.mean(paid) > 0.95


def test_just_after_cells_are_learnt_it_recommends_from_the_shared_tree():
    students = np.random.default_rng(0).random((50_000, 12))
    env = make(students=students, outcomes=np.tile([0.1, 0.9, 0.2], (50_000, 1)), horizon=50_000)
    agent = RHT(env, seed=0, cells=500)
    play(env, agent, 3200)
    assert {agent.recommend(student)[0].course for student in students[:50]} == {1}


def test_what_other_cells_play_well_does_not_mislead_a_recommendation():
    generator = np.random.default_rng(0)
    kinds = generator.integers(8, size=4000)
    students = np.eye(8)[kinds] + generator.uniform(0, 0.4, (4000, 8))
    env = make(students=students, outcomes=kinds, horizon=4000)
    play(env, agent := RHT(env, seed=0), 700)
    found = [(each, *agent.recommend(each)[0]) for each in (env.reset(seed=n)[0] for n in range(100))]
    paid = np.mean([env.unwrapped.expected_reward(student, course) for student, course, _ in found])
    assert paid > 0.8 and paid > np.mean([estimate for *_, estimate in found]) - 0.1


@pytest.mark.parametrize("rounds", [50, 600])
@pytest.mark.parametrize("kind", [RHT, DSRHT, ACR])
def test_it_goes_on_exactly_whether_saved_before_or_after_the_cells_are_learnt(kind, rounds, tmp_path):
    env = two_kinds()
    agent = kind(env, seed=0)
    play(env, agent, rounds)
    agent.save(tmp_path / "agent.npz")
    others = load(tmp_path / "agent.npz", env), copy.copy(agent)
    assert all(play(env, other, 600) == expected for expected in [play(env, agent, 600)] for other in others)


def test_slices_and_cells_exclude_each_other():
    with pytest.raises(ValueError, match="only one of them"):
        RHT(make(), n_slices=2, cells=4)


def test_seven_features_do_no_more_harm_than_ignoring_them():
    envs = [make(context_dim=7, horizon=20_000, world_seed=seed) for seed in range(3)]
    default, blind = (
        sum(regret(env, RHT(env, seed=0, **own)) for env in envs) for own in ({}, {"n_slices": 1})
    )
    assert default < 1.1 * blind


@pytest.mark.parametrize("kind", [RHT, DSRHT, HCT, ACR])
def test_they_learn_on_frontier(kind):
    env = make(scenario="frontier", horizon=20_000)
    assert regret(env, kind(env, seed=0)) < 0.9 * regret(env, Random(env, seed=0))


@pytest.mark.parametrize("exact", [False, True])
def test_acr_tells_apart_the_courses_of_a_small_catalogue_even_if_their_features_are_equal(exact):
    students, outcomes = np.random.default_rng(0).random((2000, 16)), np.tile(np.arange(9) == 5, (2000, 1))
    env = make(students=students, outcomes=1.0 * outcomes, catalog=np.eye(2)[np.arange(9) % 2], horizon=2000)
    agent = ACR(env, seed=0, exact=exact, radius=3)
    assert regret(env, agent) < 0.05 and agent.recommend(students[0])[0].course == 5
    node = agent.tree(students[0])
    while node.children:
        node = max(node.children, key=lambda child: child.estimate)
    assert (node.region.size, node.region.course(0), node.mean) == (1, 5, 1)
    assert regret(env, ACR.theory(env, seed=0)) > 0.7


@pytest.mark.parametrize("sample", [1, 3])
def test_a_cluster_plays_its_sample_for_an_epoch_and_then_draws_another(sample):
    env = make(context_dim=100, horizon=600)  # With so many features there is one cluster.
    courses = [info["course"] for info in play(env, ACR(env, seed=0, min_depth=0, sample=sample), 511)]
    assert [len(set(part)) for part in (courses[127:255], courses[127:])] == [sample, 2 * sample]


def test_acr_recommends_the_courses_whose_rewards_it_has_seen():
    env = make(scenario="frontier", horizon=8000)
    play(env, agent := ACR(env, seed=0), 8000)
    found = [(each, *agent.recommend(each)[0]) for each in np.random.default_rng(0).random((100, 4))]
    paid = np.mean([env.unwrapped.expected_reward(student, course) for student, course, _ in found])
    assert paid == pytest.approx(np.mean([estimate for *_, estimate in found]), abs=0.04)


def test_acr_by_course_takes_in_courses_that_are_added():
    env = make(catalog=np.random.default_rng(0).random((3, 2)), context_dim=30, horizon=500)
    agent = ACR(env, seed=0)
    play(env, agent, 100)
    (added, *_) = env.unwrapped.add_courses(np.random.default_rng(1).random((4, 2)))
    student, action = np.full(30, 0.5), env.unwrapped.catalog.action(added + 3)
    for _ in range(100):
        agent.update(student, action, 1.0)
    assert agent.recommend(student)[0] == (added + 3, pytest.approx(1, abs=0.03))


def test_the_default_world_keeps_the_settings_of_the_reproduction():
    env = make(horizon=100_000)
    assert repr(DSRHT(env)).startswith(
        "<DSRHT(k1=1, m=0.6, k2=0.003, n_slices=3, cells=1, horizon=100000, z=5)"
    )
    assert repr(ACR(env)).startswith(
        "<ACR(A=0.0005, radius=0.6, per_course=1024, min_depth=0, sample=0, exact=False)"
    )
    assert HCT(env).settings.c == 0.06
