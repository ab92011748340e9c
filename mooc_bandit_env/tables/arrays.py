"""Users' numbers that need no reading of text: arrays, tensors, nested lists and ``.npy`` files."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.checks import untensored

MAX_CELLS = 200_000_000
_Result = TypeVar("_Result")


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def is_numeric(source: Any) -> bool:
    return isinstance(source, np.ndarray) and source.dtype.kind in "fiub"


def is_file(source: Any) -> bool:
    """Whether a file of that name exists. A long list of columns makes ``Path.is_file`` raise an error."""
    return os.path.isfile(Path(source).expanduser())  # noqa: PTH113


def cached_for_files(load: Callable[..., _Result]) -> Callable[..., _Result]:
    """Keep the last results of ``load(sources, *options)`` for sources that are all unchanged files.

    A study makes an environment for every run, and should not read its files each time.
    """

    @functools.lru_cache(maxsize=2)
    def remembered(stamps: object, *arguments: Any) -> _Result:
        return load(*arguments)

    @functools.wraps(load)
    def cached(sources: tuple[Any, ...], *options: Any) -> _Result:
        if all(map(is_path, sources)):
            return remembered(tuple(map(_stamp, sources)), tuple(map(os.fspath, sources)), *options)
        return load(sources, *options)

    return cached


def _stamp(source: Any) -> tuple[object, ...]:
    if not is_file(source):
        return ()
    path = Path(source).expanduser()
    status = path.stat()
    return path.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns


def as_array(name: str, source: Any) -> NDArray[Any] | None:
    """The array that ``source`` is, of whatever shape and type; None if it is a table or tables."""
    if is_path(source):
        return _read_npy(Path(source).expanduser()) if str(source).lower().endswith(".npy") else None
    if hasattr(source, "toarray"):
        check_cells(name, source.shape)
        source = source.toarray()
    is_rows = isinstance(source, list | tuple | range) and not any(map(_is_table, source[:1]))
    if not is_rows and (hasattr(source, "columns") or not hasattr(source, "__array__")):
        return None
    try:
        array = np.asarray(untensored(source))
    except ValueError:
        raise ValueError(f"the rows of {name} must be equally long") from None
    check_cells(name, array.shape)
    if is_rows and array.dtype.kind == "U":  # A NaN among words must not become the word "nan".
        array = np.asarray(source, object)
    if np.ma.is_masked(source):
        array = np.where(source.mask, np.array(np.nan if array.dtype.kind in "fiub" else None), array)
    return array


def check_cells(name: str, shape: tuple[int, ...]) -> None:
    if not 0 < np.prod(shape, dtype=np.float64) <= MAX_CELLS:
        raise ValueError(f"{name} has shape {shape}, and must hold from 1 to {MAX_CELLS:,} numbers")


def _is_table(source: Any) -> bool:
    return isinstance(source, dict) or hasattr(source, "columns")


def _read_npy(path: Path) -> NDArray[Any]:
    try:
        array: NDArray[Any] = np.lib.format.open_memmap(
            path, mode="r"
        )  # Its size is known before it is read.
    except (FileNotFoundError, PermissionError):
        raise
    except Exception:  # NumPy lets the errors of Python's own parser through.
        raise ValueError(
            f"{path} is not a whole .npy file without pickle; write it with numpy.save"
        ) from None
    check_cells(str(path), array.shape)
    return np.array(array)
