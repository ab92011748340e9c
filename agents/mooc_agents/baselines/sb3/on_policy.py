"""PPO and A2C.

The library learns from the Gaussian draw before it was clipped, and from its probability under the
policy that drew it. Both wait here until the reward comes, so a late reward gets the right ratio.
"""

import math
from collections import OrderedDict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mooc_agents.base import Settings, integer, real, require, stored
from mooc_agents.baselines.sb3.learner import PolicyAgent, clipped
from mooc_agents.baselines.sb3.library import weights_of
from mooc_bandit_env.compiled import Singles
from mooc_bandit_env.storage import Arrays

_MAX_WAITING = 2**18
"""Beyond this many unanswered actions the oldest is forgotten, and its reward is treated as a log's."""
_MAX_STEPS = 2**20
_ROLLOUT = ("observations", "actions", "rewards", "log_probs")
_LOG_STD = "the logarithm of the first standard deviation of an action"


class _OnPolicy(PolicyAgent):
    def _start(self) -> None:
        super()._start()
        self._latest = np.empty(0, np.float32), 0.0
        self._waiting: OrderedDict[bytes, list[tuple[Singles, float]]] = OrderedDict()

    def _copy_policy(self) -> None:
        policy = self.model.policy
        *self._hidden, self._head = weights_of([*policy.mlp_extractor.policy_net, policy.action_net])
        log_std = policy.log_std.detach().numpy()
        self._std = np.exp(log_std)
        self._log_peak = -float(log_std.sum()) - 0.5 * len(log_std) * math.log(2 * math.pi)

    def _mean(self, student: Singles) -> Singles:
        signal = student
        for weight, bias in self._hidden:
            signal = np.tanh(weight.dot(signal) + bias)
        return self._head[0].dot(signal) + self._head[1]  # type: ignore[no-any-return]

    def _mode(self, student: Singles) -> Singles:
        return clipped(self._mean(student))

    def _log_density(self, noise: Singles) -> float:
        return self._log_peak - 0.5 * float(noise.dot(noise))

    def _sample(self, student: Singles) -> Singles:
        noise = self._noise()
        draw = self._mean(student) + self._std * noise
        self._latest = draw, self._log_density(noise)
        return clipped(draw)

    def _note_play(self, student: Singles, action: Any) -> None:
        # The key is the action as update will see it, after the rounding of any other action space.
        returning = action if self._problem.native_actions else self._from_env(action)
        self._waiting.setdefault(student.tobytes() + returning.tobytes(), []).append(self._latest)
        if len(self._waiting) > _MAX_WAITING:
            self._waiting.popitem(last=False)

    def _value(self, student: Singles, action: Singles) -> float:
        policy = self.model.policy
        return float(policy.predict_values(policy.obs_to_tensor(student)[0]).item())

    def snapshot_state(self) -> Arrays:
        buffer, dim = self.model.rollout_buffer, self._problem.course_dim
        plays = [(key, *play) for key, plays in self._waiting.items() for play in plays]
        keys = np.frombuffer(b"".join(play[0] for play in plays), np.float32)
        return super().snapshot_state() | {
            **{f"rollout.{name}": getattr(buffer, name)[: buffer.pos] for name in _ROLLOUT},
            "waiting.keys": keys.reshape(-1, self._problem.context_dim + dim),
            "waiting.draws": np.array([play[1] for play in plays], np.float32).reshape(-1, dim),
            "waiting.densities": np.array([play[2] for play in plays], np.float64),
        }

    def restore_state(self, arrays: Arrays) -> None:
        super().restore_state(arrays)
        buffer, dim = self.model.rollout_buffer, self._problem.course_dim
        buffer.pos = self.rounds % buffer.buffer_size
        for name in _ROLLOUT:
            rows = getattr(buffer, name)[: buffer.pos]
            rows[:] = stored(arrays, f"rollout.{name}", rows.dtype, rows.shape)
            require(f"'rollout.{name}'", np.abs(rows) <= 1e6)
        keys = stored(arrays, "waiting.keys", np.float32, (None, self._problem.context_dim + dim))
        draws = stored(arrays, "waiting.draws", np.float32, (len(keys), dim))
        densities = stored(arrays, "waiting.densities", np.float64, (len(keys),))
        for key, draw, density in zip(keys, draws, densities.tolist(), strict=True):
            self._waiting.setdefault(key.tobytes(), []).append((draw, density))

    def _drawn(self, student: Singles, action: Singles) -> tuple[Singles, float]:
        """The draw behind an action, and its log density. Another's action counts as drawn just now."""
        key = student.tobytes() + action.tobytes()
        draws = self._waiting.get(key)
        if draws is None:
            return action, self._log_density((action - self._mean(student)) / self._std)
        if len(draws) == 1:
            del self._waiting[key]
        return draws.pop(0)

    def _learn_from(self, student: Singles, action: Singles, reward: float) -> None:
        buffer = self.model.rollout_buffer
        row = buffer.pos
        buffer.observations[row], buffer.rewards[row] = student, reward
        buffer.actions[row], buffer.log_probs[row] = self._drawn(student, action)
        buffer.pos += 1
        if buffer.pos == buffer.buffer_size:
            with self._isolated():
                self._train(buffer)
            self._copy_policy()

    def _train(self, buffer: Any) -> None:
        """With no discount a return is the reward, and an advantage is the reward less the critic's value."""
        values = self.model.policy.predict_values(buffer.to_torch(buffer.observations[:, 0]))
        buffer.values[:] = values.detach().numpy()
        buffer.returns[:], buffer.advantages[:] = buffer.rewards, buffer.rewards - buffer.values
        buffer.full = True
        try:
            self.model.train()
        finally:
            buffer.reset()


@dataclass(frozen=True)
class _PPOSettings(Settings):
    learning_rate: float = real("Adam's step size", 0, 1, ends="(]", default=1e-3, search=(1e-4, 5e-3))
    log_std_init: float = real(_LOG_STD, -10, 2, default=-1.0, search=(-2.5, -0.1))
    n_steps: int = integer(
        "rewards between trainings, rounded up to whole batches",
        2,
        _MAX_STEPS,
        default=512,
        search=(128, 4096),
    )
    batch_size: int = integer("rewards in one gradient step", 2, _MAX_STEPS, default=128)
    n_epochs: int = integer("passes over the rewards in one training", 1, 1000, default=5, search=(2, 10))
    clip_range: float = real("how far a training may move a probability", 0, ends="(]", default=0.2)
    ent_coef: float = real("the weight of the entropy bonus", 0, default=0.0)


class PPO(_OnPolicy):
    """stable-baselines3's PPO, with settings that suit a bandit."""

    Settings = _PPOSettings
    _algorithm = "PPO"

    def _with_defaults(self, settings: _PPOSettings) -> _PPOSettings:
        batch = min(settings.batch_size, settings.n_steps)
        return replace(settings, batch_size=batch, n_steps=batch * math.ceil(settings.n_steps / batch))

    def _arguments(self) -> dict[str, Any]:
        arguments = dict(vars(self.settings))
        adam = {"eps": 1e-5, "fused": True}  # The library's eps.
        policy = {"log_std_init": arguments.pop("log_std_init"), "optimizer_kwargs": adam}
        return {**arguments, "policy_kwargs": policy}


@dataclass(frozen=True)
class _A2CSettings(Settings):
    learning_rate: float = real("RMSprop's step size", 0, 1, ends="(]", default=7e-4, search=(1e-4, 5e-3))
    log_std_init: float = real(_LOG_STD, -10, 2, default=-1.5, search=(-2.5, -0.1))
    n_steps: int = integer("rewards in one gradient step", 2, _MAX_STEPS, default=32, search=(16, 256))
    ent_coef: float = real("the weight of the entropy bonus", 0, default=0.0)


class A2C(_OnPolicy):
    """stable-baselines3's A2C, with settings that suit a bandit. It does not correct for a stale policy."""

    Settings = _A2CSettings
    _algorithm = "A2C"

    def _arguments(self) -> dict[str, Any]:
        arguments = dict(vars(self.settings))
        policy = {"log_std_init": arguments.pop("log_std_init")}
        return {**arguments, "normalize_advantage": True, "policy_kwargs": policy}
