"""Lets one agent follow a vector of environments in which each copy has a catalogue of its own.

These are Gymnasium's sync and async vectors and those of stable-baselines3. The copies may be in other
processes.
"""

import contextlib
import copy
from typing import Any

import gymnasium as gym

from mooc_bandit_env.catalog import Catalog, state_of


def is_from_sb3(env: Any) -> bool:
    """Whether ``env`` is a stable-baselines3 ``VecEnv``. It goes by the methods, to avoid importing torch."""
    return all(hasattr(env, name) for name in ("env_method", "step_async", "num_envs"))


def call_each(envs: Any, method: str, *arguments: Any) -> list[Any]:
    """Call a method of every copy in a vector, and return the results."""
    return list((envs.env_method if is_from_sb3(envs) else envs.call)(method, *arguments))


class CatalogMirror:
    """Holds a local ``catalog`` with the courses that all the copies in ``envs`` have published."""

    def __init__(self, envs: Any) -> None:
        self._envs = envs
        self._edition = call_each(envs, "get_wrapper_attr", "progress")[0][2]
        self.catalog = self._fetch()
        state_of(self.catalog).is_detached = False
        self.refresh()

    def _fetch(self) -> Catalog:
        catalogs: list[Catalog] = call_each(self._envs, "get_wrapper_attr", "catalog")
        if len({state_of(each).fingerprint(2**62) for each in catalogs}) > 1:
            raise ValueError(
                "the copies have different catalogues, and an agent serves one; give them the same "
                "world_seed or table, and add courses to all of them"
            )
        return copy.deepcopy(catalogs[0])

    def refresh(self) -> None:
        """Update the local catalogue. Does nothing if the workers are closed, or in the middle of a step."""
        envs = self._envs
        if envs is None or getattr(envs, "closed", False) or getattr(envs, "waiting", False):
            return
        with contextlib.suppress(gym.error.AlreadyPendingCallError):
            rounds, sizes, editions = zip(*call_each(envs, "get_wrapper_attr", "progress"), strict=True)
            state = state_of(self.catalog)
            if set(editions) != {self._edition}:
                fetched, self._edition = state_of(self._fetch()), editions[0]
                state.set_courses(fetched.tree, fetched.listing)
            state.round, state.published[0] = rounds[0], min(sizes)

    def __getstate__(self) -> dict[str, Any]:
        """Pickle without the environments, which may be processes. The copy then needs ``attach``."""
        return vars(self) | {"_envs": None}
