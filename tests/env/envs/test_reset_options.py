"""A reset that draws another world, against an environment that was made with that world."""

import gymnasium as gym
import numpy as np
import pytest

from mooc_agents import RHT
from worlds import make, make_labelled

ID, ROWS = "mooc_bandit_env:MOOCCourse-v0", np.random.default_rng(0).random((40, 3))
MAKERS = {
    "generated": lambda **world: make(horizon=30, **world),
    "listed": lambda **world: make(horizon=30, catalog=ROWS, **world),
    "discrete": lambda **world: gym.make("mooc_bandit_env:MOOCCourseDiscrete-v0", horizon=30, **world),
    "vector": lambda **world: gym.make_vec(ID, 3, horizon=20, **world),
    "sync": lambda **world: gym.make_vec(ID, 2, "sync", horizon=20, **world),
}


def episode(env, **options):
    env.action_space.seed(0)
    env.reset(seed=1, options=options)
    return np.array([env.step(env.action_space.sample())[1] for _ in range(30)]).tolist()


@pytest.mark.parametrize("make_env", MAKERS.values(), ids=MAKERS)
def test_the_new_world_is_that_of_its_seed_and_stays(make_env):
    env, other = make_env(), make_env(world_seed=3)
    first = episode(env)
    assert first != episode(env, world_seed=3) == episode(env) == episode(other)
    assert getattr(env.unwrapped, "lipschitz", None) == getattr(other.unwrapped, "lipschitz", None)
    assert episode(env, world_seed=0) == first


@pytest.mark.parametrize("kind", ["generated", "vector", "sync"])
def test_an_agent_follows_the_new_catalogue(kind):
    env, other = MAKERS[kind](), MAKERS[kind](world_seed=3)
    agents = RHT(env, seed=0), RHT(other, seed=0)
    student, _ = env.reset(seed=0, options={"world_seed": 3})
    other.reset(seed=0)
    np.testing.assert_array_equal(*(agent.act(student) for agent in agents))


def test_added_courses_stay():
    env = MAKERS["listed"]()
    env.unwrapped.add_courses(ROWS[:2] / 2)
    assert env.reset(options={"world_seed": 3})[1]["courses"] == 42


@pytest.mark.parametrize(
    ("make_env", "options", "message"),
    [
        (MAKERS["generated"], {"worldseed": 3}, "did you mean 'world_seed'"),
        (MAKERS["vector"], {"seed": 3}, "option of reset"),
        (MAKERS["generated"], {"world_seed": -1}, "whole number"),
        (MAKERS["generated"], 3, "must be a dict"),
        (MAKERS["vector"], {"world_seed": 3, "reset_mask": np.array([True, False, True])}, "share one world"),
        (make_labelled, {"world_seed": 3}, "these rewards are observed"),
    ],
)
def test_what_it_cannot_do_is_refused(make_env, options, message):
    with pytest.raises(ValueError, match=message):
        make_env().reset(options=options)
