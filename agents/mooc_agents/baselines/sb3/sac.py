"""SAC. It learns off-policy, so a late reward is just one more row of its replay buffer."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mooc_agents.base import Settings, integer, real, require, stored
from mooc_agents.baselines.sb3.learner import PolicyAgent
from mooc_agents.baselines.sb3.library import weights_of
from mooc_bandit_env.compiled import Singles
from mooc_bandit_env.storage import Arrays

_ENDED = np.ones(1, np.bool_)
_REPLAY = ("observations", "actions", "rewards")


@dataclass(frozen=True)
class _Settings(Settings):
    learning_rate: float = real("Adam's step size", 0, 1, ends="(]", default=3e-3, search=(3e-4, 1e-2))
    ent_coef: float = real("the weight of the entropy bonus", 0, default=0.005, search=(5e-4, 0.05))
    train_freq: int = integer("rewards between gradient steps", 1, default=16)
    batch_size: int = integer("rewards in one gradient step", 1, 2**20, default=128)
    learning_starts: int = integer("rewards to gather with uniform actions first", 0, default=256)
    buffer_size: int = integer("the latest rewards that are kept", 1, 10**7, default=100_000)
    width: int = integer("units in each of the two hidden layers", 1, 4096, default=64)


class SAC(PolicyAgent):
    """stable-baselines3's SAC, with settings that suit a bandit."""

    Settings = _Settings
    _algorithm = "SAC"

    def _arguments(self) -> dict[str, Any]:
        self._check_allocation(20 * self.settings.width**2)
        arguments = dict(vars(self.settings))
        policy = {"net_arch": [arguments.pop("width")] * 2, "optimizer_kwargs": {"fused": True}}
        return {**arguments, "policy_kwargs": policy}

    def _copy_policy(self) -> None:
        from stable_baselines3.sac.policies import LOG_STD_MAX, LOG_STD_MIN

        actor = self.model.actor
        *self._hidden, self._mean_head, self._std_head = weights_of(
            [*actor.latent_pi, actor.mu, actor.log_std]
        )
        self._log_std_range = LOG_STD_MIN, LOG_STD_MAX

    def _gaussian(self, student: Singles) -> tuple[Singles, Singles]:
        """The mean and standard deviation of an action, before it is squashed."""
        signal = student
        for weight, bias in self._hidden:
            signal = np.maximum(weight.dot(signal) + bias, 0.0)
        mean, log_std = (weight.dot(signal) + bias for weight, bias in (self._mean_head, self._std_head))
        return mean, np.exp(log_std.clip(*self._log_std_range))

    def _mode(self, student: Singles) -> Singles:
        return np.tanh(self._gaussian(student)[0])

    def _sample(self, student: Singles) -> Singles:
        if self.rounds < self.settings.learning_starts:
            return self._generator.uniform(-1, 1, self._problem.course_dim).astype(np.float32)
        mean, std = self._gaussian(student)
        return np.tanh(mean + std * self._noise())

    def _learn_from(self, student: Singles, action: Singles, reward: float) -> None:
        self.model.replay_buffer.add(student, student, action, reward, _ENDED, [{}])
        if self.rounds > self.settings.learning_starts and self.rounds % self.settings.train_freq == 0:
            with self._isolated():
                self.model.train(gradient_steps=1, batch_size=self.settings.batch_size)
            self._copy_policy()

    def _value(self, student: Singles, action: Singles) -> float:
        tensors = (self.model.replay_buffer.to_torch(each[None]) for each in (student, action))
        return float(min(value.item() for value in self.model.critic(*tensors)))

    def snapshot_state(self) -> Arrays:
        buffer = self.model.replay_buffer
        rows = {f"replay.{name}": getattr(buffer, name)[: buffer.size()] for name in _REPLAY}
        return super().snapshot_state() | rows

    def restore_state(self, arrays: Arrays) -> None:
        super().restore_state(arrays)
        buffer = self.model.replay_buffer
        buffer.pos, buffer.full = self.rounds % buffer.buffer_size, self.rounds >= buffer.buffer_size
        used = buffer.size()
        for name in _REPLAY:
            rows = getattr(buffer, name)[:used]
            rows[:] = stored(arrays, f"replay.{name}", rows.dtype, rows.shape)
            require(f"'replay.{name}'", np.abs(rows) <= 1)
        buffer.next_observations[:used], buffer.dones[:used] = buffer.observations[:used], True
