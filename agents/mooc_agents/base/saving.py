"""Saves and loads agents.

A file is an archive of an agent's arrays, with a header naming the agent, its settings and its catalogue. A
change to those arrays needs a new ``_format_version`` of that agent and a migration, unless it only adds one
that ``upgrades.py`` can fill in.
"""

import inspect
import os
import pkgutil
import warnings
from contextlib import suppress
from typing import Any

from mooc_agents.base.compatibility import adapted
from mooc_agents.base.problem import read_problem
from mooc_agents.base.upgrades import ADDED_SETTINGS, upgraded
from mooc_agents.registry import BUILT_IN
from mooc_bandit_env.encoding import read_encodings
from mooc_bandit_env.storage import Arrays, read_archive, write_archive

_KIND, _NEWEST_VERSION = "agent", 2
_CLASSES = BUILT_IN | {"regressor": "mooc_agents.models.regressor_agent:RegressorAgent"}
_HEADER = {"agent": str, "settings": dict, "context_dim": int, "courses": int, "catalog": str}


def header_of(kind: Any, settings: dict[str, Any], signature: dict[str, Any]) -> dict[str, Any]:
    header = {"agent": _name(kind), "settings": settings, **signature, "format_version": kind._format_version}
    return header | ({} if kind.__module__.startswith("mooc_agents.") else {"subclass": kind.__name__})


def write_agent(path: str | os.PathLike[str], header: dict[str, Any], arrays: Arrays) -> None:
    write_archive(path, _KIND, header["format_version"], header, arrays)


def load(path: str | os.PathLike[str], env: Any, *, cls: type | None = None, regressor: Any = None) -> Any:
    """Read the agent that `agent.save(path)` wrote. It goes on exactly as that one would.

    Args:
        path: The file. It holds no code, and every count and index in it is checked.
        env: An environment, or a vector of them, with the catalogue in which the agent learnt. That may
            have grown since, or been reset. Its students may come from another table with the same
            features, as for `attach`.
        cls: Your own subclass of the saved agent, which is built as `cls(env, **settings)`. A file never
            makes Python import anything, so without this a saved subclass loads as its built-in
            parent, with a warning.
        regressor: For a `RegressorAgent`, the regressor that it was given, unless `cls` makes its own.

    Raises:
        ValueError: The file is damaged, or does not fit `env`.
    """
    return restored(path, *read_archive(path, _KIND, _NEWEST_VERSION), env, cls, regressor)


def restored(
    path: str | os.PathLike[str], header: dict[str, Any], arrays: Arrays, env: Any, cls: Any, regressor: Any
) -> Any:
    """Return the agent of a header and arrays that were read from ``path``. ``load`` explains the others."""
    for key, kind in _HEADER.items():
        if type(header.get(key)) is not kind or (kind is int and header[key] < 1):
            raise ValueError(f"{path} is damaged (its header lacks {key!r}); restore it or make it again")
    _check_descriptions(path, header)
    name, subclass = header["agent"], header.get("subclass")
    if name not in _CLASSES:
        raise ValueError(f"{path} holds an agent {name!r}, which this release cannot load; upgrade it")
    parent, problem = pkgutil.resolve_name(_CLASSES[name]), read_problem(env)
    if header["format_version"] > parent._format_version:
        raise ValueError(f"{path} holds a {parent.__name__} from a newer release; upgrade mooc-bandit-env")
    if cls is not None and not (isinstance(cls, type) and issubclass(cls, parent) and _name(cls) == name):
        raise ValueError(f"{path} holds a {parent.__name__}; cls must be that or a subclass, got {cls!r}")
    if name == "regressor" and cls is None and regressor is None:
        raise ValueError(
            f"{path} holds a RegressorAgent, whose regressor is not saved; give it as regressor="
        )
    if name != "regressor" and regressor is not None:
        raise ValueError(f"{path} holds a {parent.__name__}, which takes no regressor; leave it out")
    own = {} if regressor is None else {"regressor": regressor}
    settings = ADDED_SETTINGS.get(name, {}) | header["settings"]
    if cls is not None:
        _check_constructor(cls, own | settings)
    problem, arrays = adapted(f"{path} was saved", header, problem), upgraded(parent, arrays)
    advice = f"{path} was saved by the subclass {subclass}; give load that class as cls=" if subclass else ""
    try:
        if cls is None and not own:
            agent = object.__new__(parent)
            agent.settings = parent.Settings.checked(parent.__name__, settings)
            agent._build(problem, 0, sum(array.nbytes for array in arrays.values()))
        else:
            agent = (cls or parent)(env, **own, **settings)
        if problem.encoding == agent._problem.encoding:
            agent._resume(arrays, header["courses"])
        else:  # The constructor saw only `env`, and not the features with which the agent learnt.
            state = agent.__getstate__() | {"problem": problem, "arrays": arrays, "met": header["courses"]}
            agent = object.__new__(type(agent))
            agent.__setstate__(state)
    except (ValueError, TypeError, ArithmeticError, MemoryError) as error:
        remedy = advice if advice and cls is None else "restore it"
        raise ValueError(
            f"{path} is damaged, or from a newer release, so this one cannot load it ({error}); {remedy}"
        ) from error
    if advice and cls is None:
        warnings.warn(f"{advice}, or it acts as a plain {parent.__name__}", stacklevel=3)
    return agent


def _check_descriptions(path: str | os.PathLike[str], header: dict[str, Any]) -> None:
    """Check the encoding of the students and the titles of the courses, which a file may lack."""
    titles = header.get("titles", [])
    with suppress(ValueError):
        features = len(read_encodings(header.get("student_encoding", [])))
        are_texts = isinstance(titles, list) and all(isinstance(title, str) for title in titles)
        if are_texts and features in (0, header["context_dim"]):
            return
    raise ValueError(f"{path} is damaged (its names of features or courses); restore it or make it again")


def _check_constructor(cls: type, keywords: dict[str, Any]) -> None:
    signature = inspect.signature(cls)
    if "regressor" in keywords and "regressor" not in signature.parameters:
        raise ValueError(f"{cls.__name__} makes its own regressor; leave regressor= out")
    try:
        signature.bind(None, **keywords)
    except TypeError as error:
        raise ValueError(f"load must be able to call {cls.__name__}(env, **settings): {error}") from None


def _name(kind: type) -> str:
    """Return the registered name of the built-in agent that a class is, or derives from."""
    names = {home: name for name, home in _CLASSES.items()}
    for base in kind.__mro__:
        if name := names.get(f"{base.__module__}:{base.__qualname__}"):
            return name
    raise ValueError(
        f"save writes built-in agents, and {kind.__name__} is none; pickle it, or give it a save of its own"
    )
