"""Calls into stable-baselines3, kept from touching the rest of the process."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from mooc_agents.base import require, stored
from mooc_bandit_env.checks import missing_extra
from mooc_bandit_env.compiled import Singles
from mooc_bandit_env.storage import Arrays

_LOCK = threading.Lock()
_MOMENTS = {"Adam": ("exp_avg", "exp_avg_sq"), "RMSprop": ("square_avg",)}
_LARGEST = 1e12


def algorithm(name: str) -> Any:
    """The library's class, or an error that says how to install it."""
    try:
        import stable_baselines3
    except ModuleNotFoundError as error:
        raise missing_extra(f"{name} needs stable-baselines3", "sb3", error.name) from error
    return getattr(stable_baselines3, name)


@contextmanager
def isolated(seed: int) -> Iterator[None]:
    """One torch thread, and the global generators that the library draws from seeded; all put back after."""
    import torch

    with _LOCK, torch.enable_grad():
        threads, numpy_state, torch_state = (
            torch.get_num_threads(),
            np.random.get_state(),
            torch.get_rng_state(),
        )
        try:
            torch.set_num_threads(1)
            np.random.seed(seed)
            torch.default_generator.manual_seed(seed)
            yield
        finally:
            torch.set_num_threads(threads)
            np.random.set_state(numpy_state)
            torch.set_rng_state(torch_state)


def make_model(kind: Any, context_dim: int, course_dim: int, **arguments: Any) -> Any:
    """A model with no seed of its own, which would reseed the whole process, and no log folder."""
    from stable_baselines3.common.logger import Logger

    model = kind("MlpPolicy", _Spaces(context_dim, course_dim), gamma=0.0, device="cpu", **arguments)
    model.set_logger(Logger(None, []))
    return model


class _Spaces(gym.Env[Any, Any]):
    """All that the library learns of the environment."""

    def __init__(self, context_dim: int, course_dim: int) -> None:
        self.observation_space = gym.spaces.Box(0.0, 1.0, (context_dim,), np.float32)
        self.action_space = gym.spaces.Box(-1.0, 1.0, (course_dim,), np.float32)


def weights_of(modules: Iterable[Any]) -> list[tuple[Singles, Singles]]:
    """A copy of (weight, bias) of each linear layer, for a forward pass in NumPy."""
    layers = [module for module in modules if hasattr(module, "weight")]
    return [(layer.weight.detach().numpy().copy(), layer.bias.detach().numpy().copy()) for layer in layers]


def _optimizers(model: Any) -> dict[str, Any]:
    parts = ("actor", "critic") if hasattr(model, "actor") else ("policy",)
    return {part: getattr(model, part).optimizer for part in parts}


def arrays_of(model: Any) -> Arrays:
    """The networks' weights and the optimisers' moments."""
    arrays = {f"policy.{name}": tensor.numpy() for name, tensor in model.policy.state_dict().items()}
    for part, optimizer in _optimizers(model).items():
        for index, moments in optimizer.state_dict()["state"].items():
            arrays |= {f"optimizer.{part}.{index}.{name}": tensor.numpy() for name, tensor in moments.items()}
    return arrays


def restore(model: Any, arrays: Arrays) -> None:
    """Write ``arrays_of`` into a new model of the same settings."""
    import torch

    def read(name: str, shape: tuple[int, ...]) -> Any:
        array = stored(arrays, name, np.float32, tuple(shape))
        is_signed = name.startswith("policy.") or name.endswith(".exp_avg")
        require(repr(name), np.abs(array) <= _LARGEST, is_signed or array >= 0)
        return torch.from_numpy(array)

    weights = model.policy.state_dict()
    model.policy.load_state_dict({name: read(f"policy.{name}", own.shape) for name, own in weights.items()})
    for part, optimizer in _optimizers(model).items():
        if any(
            name.startswith(f"optimizer.{part}.") for name in arrays
        ):  # It has none before its first step.
            whole, kinds = optimizer.state_dict(), _MOMENTS[type(optimizer).__name__]
            for index, parameter in enumerate(optimizer.param_groups[0]["params"]):
                shapes = {"step": (), **dict.fromkeys(kinds, parameter.shape)}
                whole["state"][index] = {
                    name: read(f"optimizer.{part}.{index}.{name}", shape) for name, shape in shapes.items()
                }
            optimizer.load_state_dict(whole)
