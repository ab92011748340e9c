"""Batches of students, vector environments and tensors."""

import copy
import functools

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import vector as vector_wrappers

from ecosystem_kit import COMPILED, build, documented_loop
from mooc_agents import HCT, RHT, FrozenCatalogWarning
from worlds import make, make_listed, play

ID = "mooc_bandit_env:MOOCCourse-v0"
GROWING = {"horizon": 40, "courses": 8, "growth": 100}
STUDENT = np.full(4, 0.3, np.float32)


@pytest.mark.parametrize("id_", [ID, "MOOCCourseDiscrete-v0"])
def test_async_workers_and_wrappers_change_no_choice(id_):
    bare = gym.make_vec(id_, 2, **GROWING)
    expected = documented_loop(bare, RHT(bare, seed=0), 50)
    remote = gym.make_vec(id_, 2, "async", {"context": "fork"}, **GROWING)
    wrapped = vector_wrappers.RescaleObservation(gym.make_vec(id_, 2, **GROWING), *np.float32([0, 8]))
    if id_ == ID:
        wrapped = vector_wrappers.ClipAction(wrapped)
    for envs in (remote, wrapped):
        agent = RHT(envs, seed=0)
        assert documented_loop(envs, agent, 50) == expected
    agent = RHT(remote, seed=0)
    remote.step_async(agent.act([STUDENT] * 2))
    assert len(agent.act([STUDENT] * 2)) == 2
    remote.step_wait(), remote.close()
    assert len(agent.recommend(STUDENT, 3)) == 3
    with pytest.warns(FrozenCatalogWarning, match="attach"):
        documented_loop(bare, copy.deepcopy(agent), 60)


@pytest.mark.parametrize("kind", ["DummyVecEnv", pytest.param("SubprocVecEnv", marks=pytest.mark.slow)])
def test_the_vectors_of_stable_baselines3_which_reset_before_the_reward_is_learnt(kind):
    vec_env = pytest.importorskip("stable_baselines3.common.vec_env")
    envs = vec_env.VecMonitor(getattr(vec_env, kind)([functools.partial(gym.make, ID, **GROWING)] * 2))
    agent, students, courses = RHT(envs, seed=0), envs.reset(), []
    for _ in range(45):
        actions = agent.act(students)
        following, rewards, _, infos = envs.step(actions)
        agent.update(students, actions, rewards)
        students, courses = following, courses + [info["course"] for info in infos]
    assert max(courses[78:80]) >= 8
    assert np.array_equal(np.trim_zeros(agent._rows.buffers.reward_counts, "b"), np.bincount(courses))
    with pytest.raises(ValueError, match="norm_obs=False"):
        RHT(vec_env.VecNormalize(envs))
    envs.close()


def test_copies_must_share_a_catalogue_and_may_be_given_more_courses():
    with pytest.raises(ValueError, match="different catalogues"):
        RHT(gym.vector.SyncVectorEnv([make, lambda: make(world_seed=1)]))
    envs = gym.vector.SyncVectorEnv([lambda: make_listed(launch=None)] * 2)
    agent = RHT(envs)
    envs.call("add_courses", [{"hours": 5, "level": "Beginner", "subject": "Art"}])
    assert len(agent.recommend(STUDENT, 999)) == 301


def test_a_vector_of_another_environment():
    envs = gym.make_vec("Pendulum-v1", 3, "sync")
    assert envs.action_space.contains(RHT(envs).act(envs.reset(seed=0)[0]))


@pytest.mark.parametrize("courses", [64, 10**6])
@pytest.mark.parametrize("name", COMPILED)
def test_a_thousand_like_students_are_not_all_sent_to_one_untried_course(name, courses):
    env = make(courses=courses, growth=1)
    agent, catalog = build(name, env), env.unwrapped.catalog
    for rounds in (0, 63):
        tried = [info["course"] for info in play(env, agent, rounds)]
        chosen = catalog.resolve(agent.act([STUDENT] * 1000))
        assert np.unique(chosen[~np.isin(chosen, tried)], return_counts=True)[1].max(initial=0) <= 250


def test_a_courses_capacity_grows_with_its_rewards():
    env = make(courses=1000, growth=1)
    agent, catalog = HCT(env, seed=0, c=100), env.unwrapped.catalog
    action = agent.act(STUDENT)
    for heard in (3, 50, 300):
        more = heard - agent.rounds
        agent.update([STUDENT] * more, [action] * more, [1.0] * more)
        wanted = catalog.resolve(agent.predict([STUDENT] * 1000)[0])
        assert len(set(wanted)) == 1  # The other half of the catalogue, which it has never tried.
        assert (catalog.resolve(agent.act([STUDENT] * 1000)) == wanted[0]).sum() == 8
    agent.update([STUDENT] * 20, catalog.action(wanted[:20]), [1.0] * 20)
    assert (catalog.resolve(agent.act([STUDENT] * 1000)) == wanted[0]).sum() == 8 + 4 * 20
