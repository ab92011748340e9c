"""Compressed files and archives of one table."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable
from pathlib import PurePosixPath
from typing import IO, Any

from mooc_bandit_env.checks import unknown_name
from mooc_bandit_env.data.reading.options import MAX_BYTES, MAX_UNPACKED

_STREAMS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ\x00": lzma.open}
_STREAMS |= {b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)}
_OTHERS = {
    b"\x28\xb5\x2f\xfd": "Zstandard",
    b"7z\xbc\xaf": "7-Zip",
    b"Rar!\x1a": "RAR",
    b"\x04\x22M\x18": "LZ4",
}
_FAULTS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, RuntimeError)
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml", "xl/workbook.xml"}
_BLOCK = 2**24
_MOST_LAYERS = 3


def unpacked(name: str, data: bytes, member: str | int | None) -> bytes:
    """The table inside ``data``, or ``data`` itself. ``member`` picks one of an archive's files."""
    for _ in range(_MOST_LAYERS):
        try:
            inner = _inner(name, data, member)
        except _FAULTS as error:
            raise ValueError(
                f"{name} is compressed, and damaged or locked ({error}); download or pack it again"
            ) from None
        if inner is None:
            return data
        data = inner
    raise ValueError(f"{name} is compressed several times over; unpack it first")


def _inner(name: str, data: bytes, member: str | int | None) -> bytes | None:
    for mark, opener in _STREAMS.items():
        if data.startswith(mark):
            return _within_limit(name, opener(io.BytesIO(data)))
    for mark, method in _OTHERS.items():
        if data.startswith(mark):
            raise ValueError(f"{name} is compressed with {method}; unpack it, or use gzip, bzip2, xz or zip")
    if data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if _WORKBOOK_PARTS & set(archive.namelist()):
            _check(name, sum(part.file_size for part in archive.infolist()), MAX_BYTES)
            return None
        part = archive.getinfo(_table_among(name, archive.namelist(), member))
        _check(name, part.file_size, MAX_UNPACKED)
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # Python unpacks these without regard to the size asked for, so memory could not be bounded.
            raise ValueError(f"{name} is a zip file of an unusual method; unpack it first")
        return _within_limit(name, archive.open(part))
    if data[257:263] in (b"ustar\x00", b"ustar "):
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tape:
            files = {part.name: part for part in tape if part.isfile()}
            stream = tape.extractfile(files[_table_among(name, files, member)])
            return _within_limit(name, stream or io.BytesIO())
    return None


def _table_among(name: str, paths: Iterable[str], member: str | int | None) -> str:
    files = [
        path for path in paths if not path.endswith("/") and not PurePosixPath(path).name.startswith(".")
    ]
    remarks = ("readme", "licen", "citation")
    tables = [path for path in files if not PurePosixPath(path).name.lower().startswith(remarks)] or files
    if len(tables) == 1:
        return tables[0]
    if not tables:
        raise ValueError(f"{name} is an empty archive; give the file of a table")
    if member is None:
        raise ValueError(
            f"{name} holds several files ({', '.join(tables[:10])}); pick one, as in read.sheet={tables[0]}"
        )
    for path in files:
        if str(member) in (path, PurePosixPath(path).name):
            return path
    raise unknown_name(f"file in {name}:", member, files)


def _within_limit(name: str, stream: IO[bytes]) -> bytes:
    """A large stream is measured before it is kept, so that refusing it takes little memory."""
    with stream:
        first = stream.read(_BLOCK)
        size = len(first)
        while block := stream.read(_BLOCK):
            size += len(block)
            _check(name, size, MAX_UNPACKED)
        if size == len(first):
            return first
        stream.seek(0)
        return stream.read(size)


def _check(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(
            f"{name} unpacks to more than the limit of {limit // 2**20:,} MiB; give a part of it"
        )
