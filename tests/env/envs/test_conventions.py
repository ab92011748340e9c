"""The conventions on which other libraries rely, and those libraries themselves."""

import inspect

import gymnasium as gym
import numpy as np
import pytest

from mooc_agents import RHT
from mooc_bandit_env import MOOCCourseEnv
from mooc_bandit_env.envs.discrete import MOOCCourseDiscreteEnv

ID, DISCRETE = "MOOCCourse-v0", "MOOCCourseDiscrete-v0"


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
@pytest.mark.parametrize("name", [ID, DISCRETE])
def test_an_unknown_keyword_is_a_type_error_and_a_value_error(make, name):
    with pytest.raises(TypeError, match="unexpected keyword argument 'from_pixels'") as caught:
        make(name, from_pixels=False)
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize("kind", [MOOCCourseEnv, MOOCCourseDiscreteEnv])
def test_arguments_may_come_in_one_dict(kind):
    env = kind({"horizon": 100, "courses": 5}, noise="stars")
    assert (env.horizon, env.catalog.size, env.noise, env.noise_variance) == (100, 5, "stars", 1 / 16)
    with pytest.raises(TypeError, match="did you mean 'horizon'"):
        kind({"horizn": 100})
    with pytest.raises(TypeError, match="horizon"):
        kind({"horizon": 100}, horizon=50)


def test_the_docstring_names_every_argument():
    names = inspect.signature(MOOCCourseEnv).parameters.keys() - {"config", "unknown"}
    assert not [
        name for name in names if f"`{name}`" not in MOOCCourseEnv.__doc__.partition("## Arguments")[2]
    ]


@pytest.mark.parametrize("name", [ID, DISCRETE])
def test_reset_and_step_give_information_of_the_same_keys_and_types(name):
    env = gym.make(name)
    infos = env.reset(seed=0)[1], env.step(env.action_space.sample())[4]
    at_reset, at_step = ({key: type(value) for key, value in info.items()} for info in infos)
    assert at_reset == at_step


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_a_limit_past_the_horizon_is_remarked_on(make, recwarn):
    make(ID, horizon=5, max_episode_steps=5)
    assert not recwarn.list
    with pytest.warns(UserWarning, match="pass horizon=6") as remarks:
        make(ID, horizon=5, max_episode_steps=6)
    assert [remark.filename for remark in remarks] == [__file__]


def test_the_spec_gives_the_episodes_length_without_a_wrapper():
    env = gym.make(ID, horizon=7)
    assert "TimeLimit" not in repr(env)
    assert env.spec.max_episode_steps == gym.make(env.spec).spec.max_episode_steps == 7
    assert gym.make(ID, horizon=7, max_episode_steps=3).spec.max_episode_steps == 3
    assert gym.make_vec(ID, horizon=7, max_episode_steps=3).spec.max_episode_steps == 3
    assert gym.make_vec(ID, horizon=7).spec.max_episode_steps == 7


def test_a_vector_catalogue_holds_what_every_copy_has_published():
    envs = gym.make_vec(ID, 3, horizon=10, courses=4, growth=100, noise="bernoulli")
    assert (envs.catalog.size, envs.horizon, envs.noise, envs.noise_variance) == (4, 10, "bernoulli", 0.25)
    envs.reset(seed=0)
    for step in range(25):
        if step == 4:
            envs.reset(options={"reset_mask": np.array([False, True, False])})
        size = envs.catalog.size
        info = envs.step(envs.catalog.action([size - 1] * 3))[4]
        assert (info["course"][info["_course"]] == size - 1).all()
        assert info["courses"].min() == size or not info["_course"].all()


def test_tensors_serve_as_actions_students_and_ids():
    torch = pytest.importorskip("torch")
    env, envs, discrete = gym.make(ID).unwrapped, gym.make_vec(ID, 2), gym.make(DISCRETE)
    student = env.reset(seed=0)[0]
    envs.reset(seed=0), discrete.reset(seed=0)
    actions = torch.tensor(env.catalog.action(torch.tensor([5, 9])), requires_grad=True)
    assert envs.step(actions)[4]["course"].tolist() == env.catalog.resolve(actions).tolist() == [5, 9]
    expected = env.expected_reward(torch.tensor(student, requires_grad=True), torch.tensor(9))
    assert env.step(actions[1])[4]["expected_reward"] == expected
    assert discrete.step(torch.tensor(3))[4]["course"] == 3


@pytest.mark.slow
@pytest.mark.parametrize("name", [ID, DISCRETE])
def test_torchrl_makes_checks_and_plays_it(name):
    envs = pytest.importorskip("torchrl.envs")
    env = envs.GymEnv(name, horizon=20)
    envs.check_env_specs(env)
    assert len(env.rollout(50)) == 20


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [ID, DISCRETE])
def test_minari_records_an_episode_with_its_information(name, tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = minari.DataCollector(gym.make(name, horizon=5), record_infos=True)
    env.reset(seed=0)
    regrets = [env.step(env.action_space.sample())[4]["regret"] for _ in range(5)]
    dataset = env.create_dataset("mooc/random-v0")
    assert dataset[0].infos["regret"].tolist() == [0, *regrets]
    assert dataset.recover_environment().unwrapped.horizon == 5


@pytest.mark.slow
def test_sb3_contribs_masked_evaluation_takes_its_own_agent_and_ours():
    contrib = pytest.importorskip("sb3_contrib")
    from sb3_contrib.common.maskable.evaluation import evaluate_policy

    env = gym.make(DISCRETE, horizon=20)
    for agent in (contrib.MaskablePPO("MlpPolicy", env, n_steps=64, n_epochs=1).learn(64), RHT(env, seed=0)):
        assert 0 < evaluate_policy(agent, env, n_eval_episodes=1, warn=False)[0] <= 20
