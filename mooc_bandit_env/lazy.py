"""Names that are imported on first use, so that nobody loads Numba, Polars or matplotlib in vain."""

import functools
import importlib
import importlib.util
import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any


def imports_in(source: str) -> list[tuple[str, str]]:
    """(module, name) for each name of a ``from`` import that is at the top level, or relative."""
    statements = re.findall(
        r"^(?:from | +from (?=\.))([\w.]+) import (\([^)]*\)|[\w, ]+)", source, re.MULTILINE
    )
    return [(module, name) for module, names in statements for name in re.findall(r"\w+", names)]


@functools.cache
def homes_of(package: str) -> dict[str, str]:
    """The module behind each name that a package's ``__init__.py`` offers with a relative import."""
    imports = imports_in(Path(str(sys.modules[package].__file__)).read_text("utf-8"))
    return {name: importlib.util.resolve_name(home, package) for home, name in imports if home[0] == "."}


def lazy_names(
    package: str, more: Mapping[str, str] | None = None
) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """A package's ``__getattr__``, ``__dir__`` and ``__all__``, for ``homes_of`` it and any ``more``."""
    homes = {**homes_of(package), **(more or {})}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if homes[name] == package:
            return importlib.import_module(f"{package}.{name}")
        return getattr(importlib.import_module(homes[name]), name)

    return find, lambda: list(homes), sorted(homes)
