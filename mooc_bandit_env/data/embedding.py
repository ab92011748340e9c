"""From a corpus to an ``EmbeddedWorld``. Its arrays are kept in the user's cache, so it is built once."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from scipy.sparse import csr_array

from mooc_bandit_env.data.corpora import Corpus
from mooc_bandit_env.data.embedded_world import EmbeddedWorld
from mooc_bandit_env.storage import Arrays, read_archive, write_archive

_KIND, _VERSION = "built world", 1
_SOURCES = "data/corpora.py", "data/embedding.py", "features/text.py"
"""The code that decides what is built. A change to it makes the cache stale."""


def embedded_world(name: str, hashes: Sequence[str], read: Callable[[], Corpus]) -> EmbeddedWorld:
    """The world of the data set whose files have these ``hashes``. ``read`` is called unless it is cached."""
    code = b"".join((Path(__file__).parents[1] / source).read_bytes() for source in _SOURCES)
    key = hashlib.sha256(code + "".join(hashes).encode()).hexdigest()
    path = platformdirs.user_cache_path("mooc-bandit") / "worlds" / f"{name}.npz"
    with suppress(OSError, ValueError):
        header, arrays = read_archive(path, _KIND, _VERSION)
        if header.get("key") == key:
            return _world(header, arrays)
    from tqdm import tqdm

    with tqdm(
        desc=f"Building the world {name}", total=3, bar_format="{l_bar}{bar:20}| {elapsed}"
    ) as progress:
        corpus = read()
        progress.update()
        header, arrays = _embedded(corpus)
        progress.update()
        with suppress(OSError):  # Without a cache it is only slower.
            path.parent.mkdir(parents=True, exist_ok=True)
            write_archive(path, _KIND, _VERSION, header | {"key": key}, arrays)
        progress.update()
    return _world(header, arrays)


def _embedded(corpus: Corpus) -> tuple[dict[str, Any], Arrays]:
    """A student with a history is the sum of its courses."""
    from mooc_bandit_env.features import embed_texts

    keys = list(corpus.courses)
    if corpus.published is None:  # Files often list popular courses first, which an id must not give away.
        keys = [keys[place] for place in np.random.default_rng(0).permutation(len(keys))]
    ids, (titles, texts) = (
        {key: id_ for id_, key in enumerate(keys)},
        zip(*map(corpus.courses.__getitem__, keys), strict=True),
    )
    courses, students = np.split(embed_texts([*texts, *(corpus.texts or ())]), [len(keys)])
    arrays: Arrays = {"courses": courses, "outcomes": _pairs(corpus.paying, ids)}
    if corpus.taken is not None:
        arrays["taken"] = _pairs(corpus.taken, ids)
        students = _marks(arrays["taken"], (len(corpus.taken), len(keys))) @ courses
    if corpus.published is not None:
        arrays["published"] = np.array(corpus.published)
    return {"titles": titles, "texts": corpus.texts}, arrays | {"students": students}


def _pairs(lists: Sequence[Sequence[Any]], ids: Mapping[Any, int]) -> Any:
    """[student or course, cell]"""
    return np.array([(row, ids[key]) for row, keys in enumerate(lists) for key in keys], np.int32).T


def _marks(pairs: Any, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(pairs.shape[1], np.bool_), (pairs[0], pairs[1])), shape=shape)


def _world(header: Mapping[str, Any], arrays: Arrays) -> EmbeddedWorld:
    shape = len(arrays["students"]), len(arrays["courses"])
    tables = {name: _marks(arrays[name], shape) for name in ("outcomes", "taken") if name in arrays}
    return EmbeddedWorld(**arrays | tables, titles=header["titles"], texts=header["texts"])
