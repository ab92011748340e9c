"""The public data sets: where they come from, and how each becomes students and outcomes."""

import functools
import hashlib
import io
import os
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from scipy.sparse import csr_array

from mooc_bandit_env.checks import unknown_name
from mooc_bandit_env.data.outcome_table import OutcomeTable, numbered, one_hot

_GITHUB = "https://raw.githubusercontent.com"
_WORDS = 500
_GAUGE = (5, 7, 8, 13, 15, 16, 17, 18, 19, 20)
"""The jokes that everyone in Jester was asked to rate."""


@dataclass(frozen=True)
class DataSet:
    url: str
    sha256: str
    parse: Callable[[bytes], OutcomeTable]
    summary: str
    credit: str
    terms: str


def _letter(data: bytes) -> OutcomeTable:
    cells = np.loadtxt(io.BytesIO(data), "U2", delimiter=",")
    students = (cells[:, 1:].astype(np.int64) / 15).astype(np.float32)
    return OutcomeTable(students, numbered("feature", 16), *one_hot(cells[:, 0]), are_labels=True)


def _mushroom(data: bytes) -> OutcomeTable:
    header, *rows = (line.split(",") for line in data.decode().split())
    labels, *columns = map(one_hot, np.array(rows).T)
    students = np.hstack([cells.toarray() for cells, _ in columns], dtype=np.float32)
    names = (f"{name}={kind}" for name, (_, kinds) in zip(header[1:], columns, strict=True) for kind in kinds)
    return OutcomeTable(students, tuple(names), labels[0], ("edible", "poisonous"), are_labels=True)


def _delicious(data: bytes) -> OutcomeTable:
    head, _, body = data.decode().partition("\n@data")
    names = re.findall(r"^@attribute (?:TAG_)?(.+) \{0,1\}", head, re.MULTILINE)
    rows = [re.findall(r"(\d+) 1", line) for line in body.strip().splitlines()]
    places = np.array([place for row in rows for place in row], np.int64)
    starts = np.cumsum([0, *map(len, rows)])
    cells = csr_array((np.ones(len(places), np.float32), places, starts), shape=(len(rows), len(names)))
    return OutcomeTable(cells[:, :_WORDS].toarray(), tuple(names[:_WORDS]), cells[:, _WORDS:], names[_WORDS:])


def _jester(data: bytes) -> OutcomeTable:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        lines = archive.read(archive.namelist()[0]).decode().split()
    ratings = np.loadtxt([line for line in lines if line.startswith("100,")], delimiter=",")[:, 1:] / 20 + 0.5
    names, is_gauge = np.array(numbered("joke", 100)), np.isin(np.arange(1, 101), _GAUGE)
    students, outcomes = ratings[:, is_gauge].astype(np.float32), csr_array(ratings[:, ~is_gauge])
    return OutcomeTable(students, tuple(names[is_gauge].tolist()), outcomes, names[~is_gauge].tolist())


DATASETS = {
    "letter": DataSet(
        f"{_GITHUB}/davidgasquez/letter-recognition/f93744cb7bb8d99b48c07e3ac2a1d4bd29df1429"
        "/letter-recognition.data",
        "2b89f3602cf768d3c8355267d2f13f2417809e101fc2b5ceee10db19a60de6e2",
        _letter,
        "20,000 images with 16 features; the right one of 26 letters pays 1",
        "UCI Letter Recognition; Slate (1991)",
        "CC BY 4.0, as others report it",
    ),
    "mushroom": DataSet(
        f"{_GITHUB}/Zanderax/ID3/abd54a75f990b84eb47a99d329a0b6d5f585c01b/agaricus-lepiota.data",
        "126abef844f76d8484681851a7d02e09e52dc0c6594fc49f1bc7854397c5ebda",
        _mushroom,
        "8,124 mushrooms with 117 one-hot features; the right one of edible and poisonous pays 1",
        "UCI Mushroom; Schlimmer (1987)",
        "licence not confirmed",
    ),
    "delicious": DataSet(
        f"{_GITHUB}/tsoumakas/mulan/43f6389095ad71984264db4387a8074b22bc7d4a"
        "/data/multi-label/delicious/delicious.arff",
        "b944de0bca910050c11d97eed57d17b073110ea3646a587f3d15d127cf581aab",
        _delicious,
        "16,105 web pages with 500 words; each of 983 tags pays 1 if people gave it to the page",
        "Tsoumakas, Katakis and Vlahavas (2008), from Mulan",
        "licence unknown",
    ),
    "jester": DataSet(
        f"{_GITHUB}/negi-soumya/eigentaste/0877aa8b2b16531cc806a77bae606ad2b8ee5122/jester-data-1.zip",
        "4adf783a1e03bd3be063315cb6e0a064fe63e983fd289d01b8e401a8e6c41e5f",
        _jester,
        "7,200 people with their ratings of 10 jokes; each of 90 other jokes pays their rating",
        "Goldberg, Roeder, Gupta and Perkins (2001)",
        "for research, with citation",
    ),
}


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
