"""Vectors whose copies each have a catalogue: Gymnasium's sync and async ones, and stable-baselines3's."""

import contextlib
import copy
from typing import Any

import gymnasium as gym

from mooc_bandit_env.catalog import Catalog, state_of


def is_from_sb3(env: Any) -> bool:
    """Told by its methods, so that asking loads no torch."""
    return all(hasattr(env, name) for name in ("env_method", "step_async", "num_envs"))


def ask(envs: Any, method: str, *arguments: Any) -> list[Any]:
    """Call a method of every copy, in whatever process it is."""
    return list((envs.env_method if is_from_sb3(envs) else envs.call)(method, *arguments))


class Mirror:
    """Keeps a catalogue of its own at the courses that every copy has published."""

    def __init__(self, envs: Any) -> None:
        self._envs = envs
        self._rows = ask(envs, "get_wrapper_attr", "progress")[0][2]
        self.catalog = self._fetch()
        state_of(self.catalog).is_detached = False
        self.refresh()

    def _fetch(self) -> Catalog:
        catalogs: list[Catalog] = ask(self._envs, "get_wrapper_attr", "catalog")
        if len({state_of(each).fingerprint(2**62) for each in catalogs}) > 1:
            raise ValueError(
                "the copies have different catalogues, and an agent serves one; give them the same "
                "world_seed or table, and add courses to all of them"
            )
        return copy.deepcopy(catalogs[0])

    def refresh(self) -> None:
        """Workers that are closed, or in the middle of a step, are not asked."""
        envs = self._envs
        if envs is None or getattr(envs, "closed", False) or getattr(envs, "waiting", False):
            return
        with contextlib.suppress(gym.error.AlreadyPendingCallError):
            rounds, sizes, rows = zip(*ask(envs, "get_wrapper_attr", "progress"), strict=True)
            state = state_of(self.catalog)
            if set(rows) != {self._rows}:
                fetched, self._rows = state_of(self._fetch()), rows[0]
                state.set_courses(fetched.tree, fetched.listing)
            state.round, state.published[0] = rounds[0], min(sizes)

    def __getstate__(self) -> dict[str, Any]:
        """A copy goes without the workers, and its agent will ask to be attached."""
        return vars(self) | {"_envs": None}
