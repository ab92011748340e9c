"""Finds, downloads, checks and reads the files of the public data sets."""

import functools
import hashlib
import os
from pathlib import Path
from typing import Any

import platformdirs

from mooc_bandit_env.checks import unknown_name
from mooc_bandit_env.data.declarations import TABLES
from mooc_bandit_env.data.downloading import fetch
from mooc_bandit_env.data.embedding import embedded_world
from mooc_bandit_env.data.large_declarations import LARGE

DATASETS = TABLES | LARGE


def is_embedded(name: object) -> bool:
    """Whether this names one of the large data sets, which load as an ``EmbeddedWorld``."""
    return isinstance(name, str) and name in LARGE


def tuning_tables() -> list[str]:
    """The small data sets on which agents may be designed and tuned."""
    return [name for name, source in TABLES.items() if source.for_tuning]


def data_folder() -> Path:
    """``MOOC_BANDIT_DATA``, or else a folder in the user's cache."""
    chosen = os.environ.get("MOOC_BANDIT_DATA")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("mooc-bandit") / "data"


def dataset_files(name: object) -> list[Path]:
    """Where a data set's files are, or will be."""
    if not isinstance(name, str) or name not in DATASETS:
        raise unknown_name("dataset", name, DATASETS)
    return [data_folder() / (DATASETS[name].folder or name) / file for file in DATASETS[name].files]


def is_downloaded(name: str) -> bool:
    """Whether all its files are there. Their hashes are checked when they are read."""
    return all(path.is_file() for path in dataset_files(name))


def unsound_files(name: str) -> list[Path]:
    """The files of a data set that are missing, or do not have the pinned hash."""
    return [
        path
        for path, pinned in zip(dataset_files(name), DATASETS[name].files.values(), strict=True)
        if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != pinned
    ]


def download(name: str, progress: bool = False) -> None:
    """Fetch the unsound files of a data set. One that fails to come is left as it was, and costs no other."""
    faults = []
    for path in unsound_files(name):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OSError(f"{error}; set MOOC_BANDIT_DATA to a folder that you can write to") from None
        try:
            fetch(DATASETS[name].addresses(path.name), DATASETS[name].files[path.name], path, progress)
        except OSError as error:
            faults.append(f"({error}); try again, or save that file as {path} yourself")
    if faults:
        others = f". {len(faults) - 1} more of its files did not come either" * (len(faults) > 1)
        raise OSError(f"could not download {name} {faults[0]}{others}")


def load_dataset(name: Any) -> Any:
    """Its ``OutcomeTable``, or its ``EmbeddedWorld``."""
    stamps = []
    for path in dataset_files(name):
        if not path.is_file():
            raise MissingDataError(
                f"the data set {name} is not at {path}; run `mooc-bandit data {name}`, "
                "or set MOOC_BANDIT_DATA to the folder that holds it"
            )
        status = path.stat()
        stamps.append((path, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return _parsed(name, tuple(stamps))


class MissingDataError(FileNotFoundError, ValueError):
    """A missing file, which is also a bad argument."""


@functools.lru_cache(maxsize=len(DATASETS))
def _parsed(name: str, stamps: object) -> Any:
    """A study makes an environment for every run. ``stamps`` only tells changed files from the old ones."""
    for path in unsound_files(name):
        raise ValueError(
            f"{path} does not have the pinned SHA-256; run `mooc-bandit data {name}` to replace it"
        )

    def read() -> Any:
        return DATASETS[name].recipe({path.name: path.read_bytes() for path in dataset_files(name)})

    return embedded_world(name, list(DATASETS[name].files.values()), read) if is_embedded(name) else read()
