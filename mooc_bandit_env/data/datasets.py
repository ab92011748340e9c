"""Finds, downloads, checks and reads the files of the public data sets."""

import functools
import hashlib
import os
from pathlib import Path
from typing import Any

import platformdirs

from mooc_bandit_env.checks import unknown_name
from mooc_bandit_env.data.declarations import DATASETS
from mooc_bandit_env.data.outcome_table import OutcomeTable


def data_folder() -> Path:
    """``MOOC_BANDIT_DATA``, or else a folder in the user's cache."""
    chosen = os.environ.get("MOOC_BANDIT_DATA")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("mooc-bandit") / "data"


def dataset_file(name: object) -> Path:
    """Where a data set's file is, or will be."""
    if not isinstance(name, str) or name not in DATASETS:
        raise unknown_name("dataset", name, DATASETS)
    return data_folder() / name / DATASETS[name].url.rpartition("/")[2]


def is_downloaded(name: str) -> bool:
    """Whether the file is there. Its hash is checked when it is read."""
    return dataset_file(name).is_file()


def is_sound(name: str) -> bool:
    """Whether the file is there and has the pinned hash."""
    path = dataset_file(name)
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == DATASETS[name].sha256


def download(name: str, progress: Any = False) -> None:
    """Fetch a data set, unless it is sound. A failure leaves the folder's files as they were."""
    import pooch

    path, source = dataset_file(name), DATASETS[name]
    if is_sound(name):
        return
    pooch.get_logger().setLevel("WARNING")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(f"{error}; set MOOC_BANDIT_DATA to a folder that you can write to") from None
    fetch = pooch.HTTPDownloader(progressbar=progress, chunk_size=2**16, timeout=30)
    try:
        pooch.retrieve(source.url, f"sha256:{source.sha256}", path.name, path.parent, downloader=fetch)
    except (OSError, ValueError) as error:
        reason = str(error) if isinstance(error, OSError) else "what came does not have the pinned SHA-256"
        raise OSError(
            f"could not download {name} ({reason}); try again, or save {source.url} as {path} yourself"
        ) from None


def load_dataset(name: Any) -> OutcomeTable:
    path = dataset_file(name)
    if not path.is_file():
        raise MissingDataError(
            f"the data set {name} is not at {path}; run `mooc-bandit data {name}`, "
            "or set MOOC_BANDIT_DATA to the folder that holds it"
        )
    status = path.stat()
    return _parsed(name, path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))


class MissingDataError(FileNotFoundError, ValueError):
    """A missing file, which is also a bad argument."""


@functools.lru_cache(maxsize=len(DATASETS))
def _parsed(name: str, path: Path, stamp: object) -> OutcomeTable:
    """A study makes an environment for every run. ``stamp`` only tells a changed file from the old one."""
    if not is_sound(name):
        raise ValueError(
            f"{path} does not have the pinned SHA-256; run `mooc-bandit data {name}` to replace it"
        )
    return DATASETS[name].parse(path.read_bytes())
