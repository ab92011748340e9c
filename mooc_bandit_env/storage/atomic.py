"""Files that are replaced whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


@contextmanager
def atomic_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that replaces ``path`` once it is whole; on any failure the old file stays.

    As with ``open``, a link is followed and an existing file keeps its permissions.
    """
    given = Path(path)
    if given.is_fifo() or given.is_char_device():  # Such as /dev/stdout, which must never be replaced.
        with given.open("wb") as file:
            yield file
        return
    target = Path(os.path.realpath(given))
    draft = target.with_name(f".{target.name[:100]}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with draft.open("wb") as file:
            if target.exists():
                _pass_on_access(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(given)) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def _pass_on_access(old: Path, new: Path) -> None:
    """Before anything is written, so that a private file's content is never open to others."""
    for owner in ({"group": old.stat().st_gid}, {"user": old.stat().st_uid}):
        with suppress(OSError, AttributeError):  # It takes rights, and Windows has none of it.
            shutil.chown(new, **owner)
    with suppress(OSError):  # Some file systems have no modes.
        shutil.copymode(old, new)
