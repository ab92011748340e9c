"""Users' numbers that need no reading of text: arrays, tensors, nested lists and ``.npy`` files."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.checks import untensored

MAX_CELLS = 200_000_000


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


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
