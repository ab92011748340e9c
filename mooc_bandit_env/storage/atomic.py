"""Files that are replaced whole or not at all."""

import glob
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


@contextmanager
def atomic_file(path: str | os.PathLike[str], mode: int = 0o666) -> Iterator[BinaryIO]:
    """A binary file that replaces ``path`` once it is whole; on any failure the old file stays.

    As with ``open``, a link is followed and an existing file keeps its permissions. A new one gets ``mode``.
    """
    given = Path(path)
    if given.is_fifo() or given.is_char_device():  # Such as /dev/stdout, which must never be replaced.
        with given.open("wb") as file:
            yield file
        return
    target = Path(os.path.realpath(given))
    draft = target.with_name(f".{target.name[:100]}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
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


@contextmanager
def sole_writer(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Wait for others who write in the folder in this way, and remove the drafts of killed ones."""
    target = Path(os.path.realpath(path))
    with ExitStack() as stack:
        with suppress(OSError, ImportError):  # Windows has no such lock, and some file systems have none.
            import fcntl

            stack.callback(os.close, folder := os.open(target.parent, os.O_RDONLY))
            fcntl.flock(folder, fcntl.LOCK_EX)
            stack.callback(fcntl.flock, folder, fcntl.LOCK_UN)  # Closing would leave a fork with the lock.
        for draft in target.parent.glob(f".{glob.escape(target.name[:100])}.{'[0-9a-f]' * 8}.tmp"):
            with suppress(OSError):
                draft.unlink()
        yield target


def _pass_on_access(old: Path, new: Path) -> None:
    """Before anything is written, so that a private file's content is never open to others."""
    for owner in ({"group": old.stat().st_gid}, {"user": old.stat().st_uid}):
        with suppress(OSError, AttributeError):  # It takes rights, and Windows has none of it.
            shutil.chown(new, **owner)
    with suppress(OSError):  # Some file systems have no modes.
        shutil.copymode(old, new)
