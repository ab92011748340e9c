"""Versioned files of arrays with a JSON header: no pickle, written atomically, checked on reading."""

import json
import math
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.checks import whole
from mooc_bandit_env.storage.atomic import atomic_file

Arrays = dict[str, NDArray[Any]]

MOST_INFLATION = 2**28
"""The bytes by which a file may grow on unpacking. Ours are not compressed, so this limits no real one."""
_MOST_MEMBERS = 10_000


def write_archive(
    path: str | os.PathLike[str],
    kind: str,
    version: int,
    header: Mapping[str, Any],
    arrays: Mapping[str, NDArray[Any]],
    mode: int = 0o666,
) -> None:
    """Write an ``.npz`` file whose member ``header`` holds ``header``, the kind and the version as JSON."""
    text = json.dumps({**header, "format": f"mooc-bandit {kind}", "format_version": version})
    with atomic_file(path, mode) as file:
        np.savez(file, allow_pickle=False, header=np.frombuffer(text.encode(), np.uint8), **arrays)


def read_archive(
    path: str | os.PathLike[str], kind: str, newest: int, *, only_header: bool = False
) -> tuple[dict[str, Any], Arrays]:
    """The header and arrays of a file from ``write_archive``. ``newest`` is the last version known."""
    with Path(path).open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                _check_index(archive.infolist(), os.fstat(file.fileno()).st_size)
                arrays = {
                    entry.filename.removesuffix(".npy"): _read_member(archive, entry)
                    for entry in archive.infolist()
                    if not only_header or entry.filename == "header.npy"
                }
            header = json.loads(arrays.pop("header").tobytes())
            found, version = header["format"], whole("its version", header["format_version"], 1)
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


def _check_index(entries: list[zipfile.ZipInfo], file_size: int) -> None:
    if len(entries) > _MOST_MEMBERS or len({entry.filename for entry in entries}) < len(entries):
        raise ValueError("it has too many members, or one twice")
    # The other methods inflate without a bound, whatever size a member declares.
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise ValueError("it is compressed in a way that NumPy never uses")
    if (size := sum(entry.file_size for entry in entries)) > file_size + MOST_INFLATION:
        raise ValueError(
            f"it unpacks to {size >> 20:,} MiB, and the limit is its own size plus {MOST_INFLATION >> 20} MiB"
        )


def _read_member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> NDArray[Any]:
    npy = np.lib.format
    with archive.open(entry) as member:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(member) == (1, 0) else npy.read_array_header_2_0
        )
        shape, _, dtype = read_header(member)
        # Equal sizes also make the read reach the member's end, where zipfile verifies the checksum.
        size = member.tell() + math.prod(shape) * dtype.itemsize
        if size != entry.file_size or not dtype.itemsize or max(shape, default=0) >= 2**32:
            raise ValueError(f"{entry.filename} is not as long as it declares")
        member.seek(0)
        return np.asarray(npy.read_array(member, allow_pickle=False), order="C")
