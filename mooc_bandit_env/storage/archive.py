"""Versioned files of arrays with a JSON header: no pickle, written atomically, checked on reading."""

import json
import os
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]


@contextmanager
def atomic_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that replaces ``path`` once it is whole; on any failure the old file stays."""
    target = Path(path)
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(target)) from error
    finally:
        if draft.exists():
            draft.unlink()


def write_archive(
    path: str | os.PathLike[str],
    kind: str,
    version: int,
    header: Mapping[str, Any],
    arrays: Mapping[str, NDArray[Any]],
) -> None:
    """Write an ``.npz`` file whose member ``header`` holds ``header``, the kind and the version as JSON."""
    text = json.dumps({**header, "format": f"mooc-bandit {kind}", "format_version": version})
    with atomic_file(path) as file:
        np.savez(file, allow_pickle=False, header=np.frombuffer(text.encode(), np.uint8), **arrays)


def read_archive(path: str | os.PathLike[str], kind: str, newest: int) -> tuple[dict[str, Any], Arrays]:
    """The header and arrays of a file from ``write_archive``. ``newest`` is the last version known."""
    with Path(path).open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                arrays = {
                    name.removesuffix(".npy"): _read_member(archive, name) for name in archive.namelist()
                }
            header = json.loads(arrays.pop("header").tobytes())
            found, version = header["format"], int(header["format_version"])
        except Exception as error:  # Damage surfaces as nearly any error of zipfile, NumPy or json.
            raise ValueError(
                f"{path} is damaged or is not a saved {kind} ({error}); restore it or make it again"
            ) from error
    if found != f"mooc-bandit {kind}":
        raise ValueError(f"{path} holds a {found}, not a saved {kind}; give the path of one")
    if version > newest:
        raise ValueError(
            f"{path} has format version {version} and this release reads up to {newest}; "
            "upgrade mooc-bandit-env"
        )
    return header, arrays


def _read_member(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    with archive.open(name) as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        # zipfile verifies the checksum only on reaching the end of a member.
        if member.read():
            raise ValueError(f"{name} is longer than it declares")
    return array
