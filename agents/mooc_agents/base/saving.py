"""Agents in files.

Format 1 is an archive of the state's fields, with a header naming the agent, its settings and its
catalogue. A change to any state's fields needs a new version, and a migration here.
"""

import os
import pkgutil
from typing import Any

import gymnasium as gym

from mooc_agents.base.problem import Problem, read_problem
from mooc_agents.registry import BUILT_IN, COMPILED
from mooc_bandit_env.storage import Arrays, read_archive, write_archive

_KIND, _VERSION = "agent", 1
_HEADER = {"agent": str, "settings": dict, "context_dim": int, "courses": int, "catalog": str}


def write_agent(
    path: str | os.PathLike[str],
    kind: type,
    settings: dict[str, Any],
    problem: Problem,
    courses: int,
    state: Arrays,
) -> None:
    header = {
        "agent": _name(kind),
        "settings": settings,
        "context_dim": problem.context_dim,
        "courses": courses,
        "catalog": problem.catalog.fingerprint(courses),
    }
    write_archive(path, _KIND, _VERSION, header, state)


def load(path: str | os.PathLike[str], env: gym.Env[Any, Any]) -> Any:
    """The agent that ``agent.save(path)`` wrote, ready to go on in ``env``.

    ``env`` must have the catalogue in which the agent learnt; it may have grown since, or been reset.
    """
    header, arrays = read_archive(path, _KIND, _VERSION)
    for key, kind in _HEADER.items():
        if not isinstance(header.get(key), kind):
            raise ValueError(f"{path} is damaged (its header lacks {key!r}); restore it or make it again")
    name = header["agent"]
    if name not in COMPILED:
        raise ValueError(f"{path} holds an agent {name!r}, which this release cannot load; upgrade it")
    _check_fit(path, header, read_problem(env))
    try:
        agent = pkgutil.resolve_name(BUILT_IN[name])(env, **header["settings"])
        agent._restore(arrays)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path} is damaged, or from a newer release ({error}); restore it") from error
    agent._buffers.most_published[0] = header["courses"]
    return agent


def _name(kind: type) -> str:
    """The built-in agent that a class is, or derives from."""
    names = {home: name for name, home in BUILT_IN.items()}
    for base in kind.__mro__:
        if name := names.get(f"{base.__module__}:{base.__qualname__}"):
            return name
    raise ValueError(f"save writes built-in agents, and {kind.__name__} is none; give it a save of its own")


def _check_fit(path: str | os.PathLike[str], header: dict[str, Any], problem: Problem) -> None:
    if problem.catalog.fingerprint(header["courses"]) != header["catalog"]:
        raise ValueError(
            f"{path} was saved with another catalogue; make the environment with the same world_seed and "
            "course_dim, or the same table, features and added courses"
        )
    if header["context_dim"] != problem.context_dim:
        raise ValueError(
            f"{path} was saved with students of {header['context_dim']} features, and these have "
            f"{problem.context_dim}; set context_dim to that"
        )
