"""Batches of students, vector environments and tensors."""

import copy
import functools

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import vector as vector_wrappers

from ecosystem_kit import AGENTS, COMPILED, build
from mooc_agents import HCT, RHT, FrozenCatalogWarning
from worlds import make, make_listed, play

ID = "mooc_bandit_env:MOOCCourse-v0"
GROWING = {"horizon": 40, "courses": 8, "growth": 100}
STUDENT = np.full(4, 0.3, np.float32)


def documented_loop(envs, agent, steps):
    """Returns the courses played in each step that was a round."""
    students, _ = envs.reset(seed=0)
    live, courses = np.ones(envs.num_envs, bool), []
    for _ in range(steps):
        actions = agent.act(students)
        assert envs.action_space.contains(actions)
        following, rewards, terminated, truncated, info = envs.step(actions)
        agent.update(students[live], actions[live], rewards[live])
        courses += [info["course"].tolist()] if live.all() else []
        students, live = following, ~(terminated | truncated)
    return courses


@pytest.mark.filterwarnings("error::mooc_agents.FrozenCatalogWarning")
@pytest.mark.parametrize("name", AGENTS)
def test_every_agent_sees_a_vectors_catalogue_grow_and_skips_the_autoreset(name):
    played = []
    for mode in ("vector_entry_point", "sync"):
        envs = gym.make_vec(ID, 4, mode, **GROWING)
        agent = build(name, envs)
        played.append(documented_loop(envs, agent, 55))
        assert agent.rounds == 4 * 54
    assert played[0] == played[1]
    assert np.max(played) >= 8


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
        copy.deepcopy(agent).act(STUDENT)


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


@pytest.mark.parametrize("name", AGENTS)
def test_batches_and_tensors_are_their_rounds_one_by_one(name):
    torch, env = pytest.importorskip("torch"), make(growth=1)
    students = np.random.default_rng(0).random((40, 8, 4), np.float32)
    batched, single = build(name, env), build(name, env)
    assert batched.act([]).shape == (0, 10)
    for batch in students[:8]:
        tensor = torch.tensor(batch, requires_grad=True)
        actions = batched.act(tensor)
        assert np.array_equal(actions, [single.act(student) for student in tensor])
        batched.update(tensor, torch.tensor(actions), tensor[:, :1])
        for student, action in zip(tensor, torch.tensor(actions, requires_grad=True), strict=True):
            single.update(student, action, student[0] if single.rounds % 2 else student[:1])
    assert batched.rounds == single.rounds == 64
    np.testing.assert_equal(batched.recommend(tensor[0], 3), single.recommend(batch[0], 3))


@pytest.mark.parametrize("name", AGENTS)
def test_a_bad_batch_or_setting_is_refused(name):
    agent = build(name, make())
    with pytest.raises(ValueError, match="row 1 of the students"):
        agent.act([STUDENT, STUDENT * np.nan])
    with pytest.raises(ValueError, match=r"rewards for a batch of students must have shape \(2,\)"):
        agent.update([STUDENT] * 2, np.zeros((2, 10)), [0.5] * 3)
    assert agent.rounds == 0
    with pytest.raises(TypeError, match="from_pixels") as caught:
        type(agent)(make(), from_pixels=True)
    assert isinstance(caught.value, ValueError)
