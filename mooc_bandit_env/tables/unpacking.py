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
from typing import IO, Any, cast

from mooc_bandit_env.checks import unknown_name
from mooc_bandit_env.tables.messages import some_of
from mooc_bandit_env.tables.table import Table

MAX_BYTES, MAX_UNPACKED = 2 * 2**30, 2**29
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
_REMARKS = ("readme", "licen", "citation")
_BLOCK = 2**24
_MOST_LAYERS = 3


def unpacked(table: Table, data: bytes) -> bytes:
    """The table's file inside ``data``, or ``data`` itself. ``read.sheet`` picks among an archive's files."""
    for _ in range(_MOST_LAYERS):
        try:
            stream = _opened(table, data)
            if stream is None:
                return data
            data = _within_limit(table, stream)
        except _FAULTS as error:
            cause = f"it is compressed, and damaged or locked ({error})"
            raise table.error(f"{cause}; download or pack it again") from None
    raise table.error("it is compressed several times over; unpack it first")


def _opened(table: Table, data: bytes) -> IO[bytes] | None:
    for mark, opener in _STREAMS.items():
        if data.startswith(mark):
            return cast("IO[bytes]", opener(io.BytesIO(data)))
    for mark, method in _OTHERS.items():
        if data.startswith(mark):
            raise table.error(f"it is compressed with {method}; unpack it, or use gzip, bzip2, xz or zip")
    if data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if _WORKBOOK_PARTS & set(archive.namelist()):
            _check(table, sum(part.file_size for part in archive.infolist()), MAX_BYTES)
            return None
        part = archive.getinfo(_file_among(table, archive.namelist()))
        _check(table, part.file_size, MAX_UNPACKED)
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # Python unpacks these without regard to the size asked for, so memory could not be bounded.
            raise table.error("it is a zip file of an unusual method; unpack it first")
        return archive.open(part)
    if data[257:263] in (b"ustar\x00", b"ustar "):
        tape = tarfile.TarFile(fileobj=io.BytesIO(data))
        return tape.extractfile(_file_among(table, [part.name for part in tape if part.isfile()]))
    return None


def _file_among(table: Table, paths: Iterable[str]) -> str:
    names = {path: PurePosixPath(path).name for path in paths if not path.endswith("/")}
    files = [path for path, name in names.items() if not name.startswith(".")]
    for path in (path for path in files if str(table.options.sheet) in (path, names[path])):
        table.used.add("sheet")
        return path
    files = [path for path in files if not names[path].lower().startswith(_REMARKS)] or files
    if len(files) == 1:
        return files[0]
    if not files:
        raise table.error("it is an empty archive; give the file of a table")
    if table.options.sheet is None:
        raise table.error(f"it holds several files ({some_of(files)}); pick one, as in read.sheet={files[0]}")
    raise unknown_name(f"file in {table.name}:", table.options.sheet, files)


def _within_limit(table: Table, stream: IO[bytes]) -> bytes:
    """A large stream is measured before it is kept, so that refusing it takes little memory."""
    with stream:
        first = stream.read(_BLOCK)
        size = len(first)
        while block := stream.read(_BLOCK):
            size += len(block)
            _check(table, size, MAX_UNPACKED)
        if size == len(first):
            return first
        stream.seek(0)
        return stream.read(size)


def _check(table: Table, size: int, limit: int) -> None:
    if size > limit:
        raise table.error(f"it unpacks to more than the limit of {limit // 2**20:,} MiB; give a part of it")
