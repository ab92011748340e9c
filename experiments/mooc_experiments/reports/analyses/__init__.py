"""Sections that a study adds to its report: ``analysis = "paper"`` names the module ``paper`` here.

Such a module defines ``sections(results, out_dir) -> list[Section]``. If it sets ``REPLACES_FIGURES = True``,
the report leaves out the usual figures of each scenario. ``regret.png`` and ``average_regret.png`` are drawn
in any case, unless the analysis returns pictures with these stems.
"""

import importlib
import pkgutil
from types import ModuleType

from mooc_bandit_env.checks import unknown_name


def check_analysis(name: str) -> None:
    """Refuse a name that is neither empty nor that of an analysis."""
    names = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    if name and name not in names:
        raise unknown_name("analysis", name, names)


def load_analysis(name: str) -> ModuleType:
    check_analysis(name)
    return importlib.import_module(f"{__name__}.{name}")
