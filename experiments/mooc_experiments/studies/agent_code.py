"""An agent's class, from a built-in name, ``module:Class``, ``file.py:Class`` or the class itself."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mooc_agents.registry import BUILT_IN
from mooc_bandit_env.checks import unknown_name
from mooc_experiments.studies.formatting import one_line
from mooc_experiments.studies.user_modules import OUR_PACKAGES, Sources, collect, find_root, is_installed
from mooc_experiments.studies.user_values import fingerprint


@dataclass(frozen=True)
class AgentCode:
    """All that a worker needs to get an agent's class. ``digest`` covers a user's code; ours has none."""

    target: str
    digest: str = ""
    sources: Sources = field(default_factory=lambda: Sources({}))
    given: type | None = None

    @property
    def is_built_in(self) -> bool:
        return not self.digest

    @contextmanager
    def loaded(self) -> Iterator[Any]:
        """The class. A user's modules stay importable until the block ends."""
        with self.sources.importable():
            yield self.given or self._import()

    def _import(self) -> Any:
        module_name, _, class_name = self.target.partition(":")
        try:
            module = self.sources.load(module_name)
        except (Exception, SystemExit) as error:
            if self.is_built_in:
                raise
            raise ValueError(f"importing {module_name!r} failed with {one_line(error)}") from error
        if not hasattr(module, class_name):
            classes = [name for name, member in vars(module).items() if isinstance(member, type)]
            if not classes:
                raise ValueError(f"{module_name!r} has no class at all; define {class_name!r} in it")
            raise unknown_name(f"class of {module_name!r}:", class_name, classes)
        return getattr(module, class_name)


def find_agent(name: str | type, folders: Sequence[Path] = ()) -> AgentCode:
    """The code behind a name. A module is sought in the current folder, ``folders``, then Python's path."""
    if isinstance(name, type):
        target = f"{name.__module__}:{name.__qualname__}"
        return (
            AgentCode(target)
            if target in BUILT_IN.values()
            else AgentCode(target, fingerprint(name), given=name)
        )
    if name.casefold() in BUILT_IN:
        return AgentCode(BUILT_IN[name.casefold()])
    module, _, class_name = (part.strip() for part in name.rpartition(":"))
    if not module or not class_name:
        raise unknown_agent(name)
    if module.partition(".")[0] in OUR_PACKAGES:
        return AgentCode(f"{module}:{class_name}")
    module, root = _locate(module, [Path.cwd(), *folders])
    sources = collect(module, root)
    return AgentCode(
        f"{module}:{class_name}", sources.digest(), Sources({}) if is_installed(root) else sources
    )


def unknown_agent(name: str, labels: Sequence[str] = ()) -> ValueError:
    """The error for a name that is neither built in, nor one of ``labels``, nor ``module:Class``."""
    return ValueError(f"{unknown_name('agent', name, [*BUILT_IN, *labels])}; write your own as module:Class")


def _locate(module: str, folders: Sequence[Path]) -> tuple[str, Path]:
    if module.endswith(".py"):
        for path in (folder / Path(module).expanduser() for folder in folders):
            if path.is_file():
                return path.stem, path.parent
    elif root := find_root(module, folders):
        return module, root
    nearby = [path.stem for folder in folders for path in sorted(folder.glob("*.py"))]
    if nearby:
        raise unknown_name("module", module, nearby)
    raise ValueError(
        f"no module {module!r} in {folders[0]} or on Python's path; run from the folder that holds it"
    )


def check_interface(cls: Any, settings: Mapping[str, Any]) -> None:
    """Refuse, without building it, a user's class that cannot be played with these settings."""
    for method in ("act", "update"):
        if not callable(getattr(cls, method, None)):
            raise ValueError(
                f"it has no method {method!r}; an agent needs act(student) and "
                "update(student, action, reward)"
            )
    signature = inspect.signature(cls)
    parameters = list(signature.parameters.values())
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        valid = [parameter.name for parameter in parameters[1:] if parameter.name != "seed"]
        for name in settings:
            if name not in valid:
                raise unknown_name("setting", name, valid)
    try:
        signature.bind(None, seed=0, **settings)
    except TypeError as error:
        raise ValueError(f"its constructor must take (env, *, seed=None, **settings): {error}") from None


def build_agent(cls: Any, env: Any, seed: int, settings: Mapping[str, Any], *, theory: bool) -> Any:
    """An agent with its own defaults, or with the constants of its proof, under ``settings``."""
    if theory and not hasattr(cls, "theory"):
        raise ValueError(f"{cls.__name__} has no constants from a proof; leave out theory = true")
    return (cls.theory if theory else cls)(env, seed=seed, **settings)
