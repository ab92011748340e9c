import random
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

from ecosystem_kit import FROM_SB3, QUICK, agent_class
from mooc_agents import PPO, SAC
from worlds import make, play

torch = pytest.importorskip("torch")
sb3 = pytest.importorskip("stable_baselines3")
STUDENT = np.array([0.1, 0.9, 0.4, 0.6], np.float32)


def weights(model):
    return torch.nn.utils.parameters_to_vector(model.policy.parameters()).detach().numpy()


class Replay:
    """Stands in for an agent's generator, to give it the noise that the library drew."""

    def __init__(self, noises):
        self._noises = iter(noises)

    def standard_normal(self, size, dtype):
        return next(self._noises)

    def integers(self, limit):
        return 0


@pytest.mark.parametrize("name", ["ppo", "a2c"])
def test_three_trainings_equal_the_librarys_own_loop(name, monkeypatch):
    # One batch a rollout, so that the order of shuffling does not matter.
    settings = {
        "n_steps": 32,
        "learning_rate": 0.003,
        **({"batch_size": 32, "n_epochs": 3} if name == "ppo" else {}),
    }
    env = make()
    agent = agent_class(name)(env, seed=0, log_std_init=0.0, **settings)
    model = getattr(sb3, name.upper())(
        "MlpPolicy", make(), gamma=0, normalize_advantage=True, seed=5, **settings
    )
    model.policy.load_state_dict(agent.model.policy.state_dict())
    before, noises = weights(model), np.random.default_rng(0).standard_normal((96, 10), np.float32)
    draws = iter(torch.from_numpy(noises))
    monkeypatch.setattr(
        torch.distributions.Normal, "rsample", lambda self: self.loc + self.scale * next(draws)
    )
    model.learn(96)
    agent._generator = Replay(noises)
    play(env, agent, 96, seed=5)
    assert np.abs(weights(model) - before).max() > 0.01
    assert np.abs(weights(model) - weights(agent.model)).max() < 2e-4


def test_a_late_reward_keeps_the_draw_and_the_probability_of_the_policy_that_acted():
    agent = PPO(make(), seed=0, n_steps=8, log_std_init=0.5, learning_rate=0.05)
    old_policy = PPO(make(), seed=0, log_std_init=0.5).model.policy
    early = agent.act(STUDENT)
    for turn in range(8):
        agent.update(STUDENT, agent.act(STUDENT), turn / 8)
    agent.update(STUDENT.tolist(), early.tolist(), 0.25)
    buffer = agent.model.rollout_buffer
    draw = buffer.actions[0, 0]
    assert np.abs(draw).max() > 1
    assert np.array_equal(draw.clip(-1, 1), early)
    then, now = (
        policy.evaluate_actions(torch.tensor(STUDENT[None]), torch.tensor(draw[None]))[1].item()
        for policy in (old_policy, agent.model.policy)
    )
    assert buffer.log_probs[0, 0] == pytest.approx(then, abs=1e-4)
    assert abs(then - now) > 0.05
    assert (buffer.rewards[0, 0], len(agent._waiting)) == (0.25, 0)


def test_sac_acts_as_its_actor_does_and_stores_what_it_is_given():
    env = make()
    agent = SAC(env, seed=0, learning_starts=16, train_freq=2)
    play(env, agent, 40)
    mean, log_std, _ = agent.model.actor.get_action_dist_params(torch.tensor(STUDENT[None]))
    noise = np.linspace(-1, 1, 10, dtype=np.float32)
    agent._generator = Replay([noise])
    action = agent.act(STUDENT)
    assert action == pytest.approx((mean + log_std.exp() * torch.tensor(noise)).tanh()[0].tolist(), abs=1e-5)
    agent.update(STUDENT, action, 0.75)
    buffer = agent.model.replay_buffer
    np.testing.assert_equal(
        (buffer.observations[40, 0], buffer.actions[40, 0], buffer.rewards[40, 0]), (STUDENT, action, 0.75)
    )
    assert agent.model._n_updates == 12


@pytest.mark.parametrize("name", FROM_SB3)
def test_the_mode_is_the_librarys_prediction(name):
    env = make()
    agent = agent_class(name)(env, seed=0, **QUICK[name])
    play(env, agent, 64)
    expected = agent.model.predict(STUDENT, deterministic=True)[0]
    assert agent.predict(STUDENT, deterministic=True)[0] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", FROM_SB3)
def test_a_seed_decides_everything_and_the_process_is_left_alone(name):
    def process():
        return (
            random.getstate(),
            np.random.get_state(),
            torch.get_rng_state().numpy(),
            torch.get_num_threads(),
        )

    def trained(seed):
        env = make()
        agent = agent_class(name)(env, seed=seed, **QUICK[name])
        play(env, agent, 64)
        return weights(agent.model)

    threads = torch.get_num_threads()
    torch.set_num_threads(2)
    before, first = process(), trained(1)
    np.testing.assert_equal(process(), before)
    torch.set_num_threads(threads)
    torch.rand(1), np.random.random()
    with torch.no_grad():
        assert np.array_equal(trained(1), first)
    assert not np.array_equal(trained(2), first)


@pytest.mark.parametrize("wrap", ["discrete", "rescaled"])
def test_draws_are_found_again_in_other_action_spaces(wrap):
    env = (
        gym.make("MOOCCourseDiscrete-v0")
        if wrap == "discrete"
        else gym.wrappers.RescaleAction(make(), *np.float32([0, 7]))
    )
    agent = PPO(env, seed=0, **QUICK["ppo"])
    play(env, agent, 40)
    assert not agent._waiting
    assert env.action_space.contains(agent.act(STUDENT))


def test_settings_are_checked_and_reported():
    assert PPO(make(), n_steps=300).settings.n_steps == 384
    with pytest.raises(ValueError, match="did you mean 'learning_rate'"):
        PPO(make(), learningrate=0.1)


def test_without_the_extra_the_error_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    with pytest.raises(ModuleNotFoundError, match=r'pip install "\.\[sb3\]"'):
        PPO(make())


def test_listing_settings_loads_no_torch():
    code = "import sys; from mooc_agents import PPO; PPO.Settings(); sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("name", FROM_SB3)
def test_bad_feedback_is_refused_and_a_batch_counts(name):
    agent = agent_class(name)(make(), seed=0)
    action = agent.act(STUDENT)
    for bad in [(STUDENT * np.nan, action, 0.5), (STUDENT, action * np.inf, 0.5), (STUDENT, action, 2.0)]:
        with pytest.raises(ValueError, match="must be"):
            agent.update(*bad)
    agent.update([STUDENT] * 3, [action] * 3, [0.1, 0.2, 0.3])
    assert agent.rounds == 3
