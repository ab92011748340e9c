"""Which code made a result."""

import functools
import hashlib
import importlib.metadata
import platform
from contextlib import suppress
from pathlib import Path

_LIBRARIES = (
    "mooc-bandit-env",
    "numpy",
    "numba",
    "gymnasium",
    "polars",
    "stable-baselines3",
    "torch",
    "vowpalwabbit",
    "lightgbm",
)


@functools.cache
def versions() -> dict[str, str]:
    """The versions of Python, this project and the libraries that may touch a result."""
    found = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(importlib.metadata.PackageNotFoundError):
            found[name] = importlib.metadata.version(name)
    return found | {"source": source_digest()}


@functools.cache
def source_digest() -> str:
    """A digest of our code that decides results, so that an edit counts even where the version stays."""
    here = Path(__file__).parent
    files = [here / "spec.py", here / "playing.py"]
    for folder in (_folder_of("mooc_bandit_env"), _folder_of("mooc_agents"), here / "play"):
        files += sorted(folder.rglob("[!.]*.py"), key=Path.as_posix)
    digest = hashlib.sha256()
    for file in files:
        digest.update(file.name.encode() + file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def _folder_of(package: str) -> Path:
    return Path(str(importlib.import_module(package).__file__)).parent
