"""Names that are imported on first use, so that nobody loads Numba, Polars or matplotlib in vain."""

import importlib
import importlib.util
import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any


def _homes_of(package: str) -> dict[str, str]:
    """The module behind each name that a package's ``__init__.py`` offers with a relative import."""
    source = Path(str(sys.modules[package].__file__)).read_text("utf-8")
    statements = re.findall(r"^ *from (\.[\w.]*) import (\([^)]*\)|[\w, ]+)", source, re.MULTILINE)
    return {
        name: importlib.util.resolve_name(home, package)
        for home, names in statements
        for name in re.findall(r"\w+", names)
    }


def lazy_names(
    package: str, more: Mapping[str, str] | None = None
) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """A package's ``__getattr__``, ``__dir__`` and ``__all__``, which import each name when it is first used.

    The names are those that its ``__init__.py`` imports under ``if TYPE_CHECKING``. ``more`` maps further
    names to the modules that define them.
    """
    homes = {**_homes_of(package), **(more or {})}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if homes[name] == package:
            return importlib.import_module(f"{package}.{name}")
        return getattr(importlib.import_module(homes[name]), name)

    return find, lambda: list(homes), sorted(homes)
