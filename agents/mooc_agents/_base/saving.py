"""Agents in files.

Format 1 is an archive of the state's fields, with a header naming the agent, its settings and its
catalogue. A change to any state's fields needs a new version, and a migration here.
"""

import os
import pkgutil
from dataclasses import asdict
from typing import Any

import gymnasium as gym

from mooc_agents._base.agent import Agent
from mooc_agents._registry import BUILT_IN
from mooc_bandit_env._archive import read_archive, write_archive

_KIND, _VERSION = "agent", 1


def save(agent: Agent, path: str | os.PathLike[str]) -> None:
    homes = {home.split(":")[1]: name for name, home in BUILT_IN.items()}
    catalog = agent._catalog
    # After a reset fewer courses are published than the agent has met, but the first ones must agree.
    header = {
        "agent": next(homes[kind.__name__] for kind in type(agent).__mro__ if kind.__name__ in homes),
        "settings": asdict(agent.settings),
        "context_dim": agent._problem.context_dim,
        "courses": catalog.size,
        "catalog": catalog._fingerprint(catalog.size),
    }
    write_archive(path, _KIND, _VERSION, header, agent._snapshot())


def load(path: str | os.PathLike[str], env: gym.Env[Any, Any]) -> Any:
    """The agent that ``agent.save(path)`` wrote, ready to go on in ``env``.

    ``env`` must have the catalogue in which the agent learnt; it may have grown since.
    """
    header, arrays = read_archive(path, _KIND, _VERSION)
    try:
        agent = pkgutil.resolve_name(BUILT_IN[header["agent"]])(env, **header["settings"])
        context_dim, fingerprint = header["context_dim"], agent._catalog._fingerprint(header["courses"])
        is_same_catalog = fingerprint == header["catalog"]
        agent._restore(arrays)
    except (KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged, or from a newer release ({error!r}); restore it") from error
    if not is_same_catalog:
        raise ValueError(
            f"{path} was saved with another catalogue; make the environment with the same world_seed and "
            "course_dim, or the same table, features and added courses"
        )
    if context_dim != agent._problem.context_dim:
        raise ValueError(f"{path} was saved with students of {context_dim} features; set context_dim to that")
    return agent
