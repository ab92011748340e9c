"""CSV files that are safe to open in a spreadsheet."""

import os

import polars as pl

from mooc_bandit_env.storage import atomic_file


def write_csv(frame: pl.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write ``frame`` atomically, with an apostrophe before text that would be run as a formula."""
    safe = frame.with_columns(pl.col(pl.String).str.replace(r"^(\s*[=+\-@]|[\t\r])", "'${1}"))
    with atomic_file(path) as file:
        # Through Python, so that a full disk raises an OSError with its cause.
        for index, part in enumerate(safe.iter_slices(100_000) if len(safe) else [safe]):
            file.write(part.write_csv(include_header=index == 0).encode())
