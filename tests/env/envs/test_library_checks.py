"""Gymnasium's and stable-baselines3's own tools, unchanged."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from ecosystem_kit import AGENTS, IDS, agent_class
from worlds import make, play


@pytest.fixture
def sb3():
    return pytest.importorskip("stable_baselines3")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", IDS)
def test_gymnasiums_checker(name):
    check_env(gym.make(name).unwrapped)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", IDS)
def test_stable_baselines_checker(name, sb3):
    from stable_baselines3.common import env_checker

    env_checker.check_env(gym.make(name, render_mode="rgb_array"), warn=True, skip_render_check=False)


@pytest.mark.filterwarnings("error")
def test_ppo_learns_and_renders_given_only_an_id(sb3):
    model = sb3.PPO("MlpPolicy", "mooc_bandit_env:MOOCCourse-v0", n_steps=64, n_epochs=1, seed=0).learn(128)
    assert model.num_timesteps == 128
    assert model.get_env().render().shape == (400, 960, 3)


def test_dqn_learns_though_it_ignores_the_mask(sb3):
    from stable_baselines3.common.evaluation import evaluate_policy
    from stable_baselines3.common.monitor import Monitor

    env = Monitor(gym.make("MOOCCourseDiscrete-v0", horizon=200, courses=8, growth=2))
    model = sb3.DQN("MlpPolicy", env, gamma=0, learning_rate=0.01, exploration_fraction=0.9, seed=0).learn(
        1000
    )
    at_random = sum(info["reward"] for info in play(env, agent_class("random")(env, seed=0), 200))
    assert evaluate_policy(model, env, n_eval_episodes=1)[0] > 1.2 * at_random


@pytest.mark.parametrize("method", ["fork", "forkserver", "spawn"])
def test_subprocesses_play_as_one_environment_does(method, sb3):
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import SubprocVecEnv

    envs = make_vec_env(
        "mooc_bandit_env:MOOCCourse-v0",
        seed=7,
        env_kwargs={"horizon": 3},
        vec_env_cls=SubprocVecEnv,
        vec_env_kwargs={"start_method": method},
    )
    env, action = make(horizon=3), np.zeros(10, np.float32)
    try:
        assert np.array_equal(envs.reset()[0], env.reset(seed=7)[0])
        rewards = [env.step(action)[1] for _ in range(3)]
        outcomes = [envs.step(action[None]) for _ in range(3)]
        assert [outcome[1][0] for outcome in outcomes] == rewards
        assert outcomes[-1][3][0]["episode"]["r"] == pytest.approx(sum(rewards), abs=1e-5)
        assert envs.get_images()[0].shape == (400, 960, 3)
    finally:
        envs.close()


@pytest.mark.parametrize("deterministic", [True, False])
@pytest.mark.parametrize("name", AGENTS)
def test_evaluate_policy_takes_our_agents(name, deterministic, sb3):
    from stable_baselines3.common.evaluation import evaluate_policy
    from stable_baselines3.common.monitor import Monitor

    env, other = Monitor(make(horizon=30)), make(horizon=30)
    agent, twin = agent_class(name)(env, seed=0), agent_class(name)(other, seed=0)
    play(env, agent, 30), play(other, twin, 30)
    student, total = other.reset()[0], 0.0
    for _ in range(30):
        student, reward, *_ = other.step(twin.predict(student, deterministic=deterministic)[0])
        total += reward
    found, _ = evaluate_policy(agent, env, n_eval_episodes=1, deterministic=deterministic)
    assert found == pytest.approx(total, abs=1e-5)
