"""The progress bar of a long log."""

import threading
from contextlib import AbstractContextManager, nullcontext
from types import SimpleNamespace
from typing import Any

from tqdm import tqdm

BAR_LOCK = threading.RLock()
_SHORT_LOG, _LONG_LOG, _PATIENCE = 256, 25_000, 2.0
"""A progress bar appears never, at once, or else after so many seconds."""
_NO_BAR = nullcontext(SimpleNamespace(update=int))


class _Bar(tqdm):  # type: ignore[misc]
    monitor_interval, _lock = 0, BAR_LOCK


def progress(task: str, rows: int) -> AbstractContextManager[Any]:
    if rows <= _SHORT_LOG:
        return _NO_BAR
    return _Bar(
        desc=task, total=rows, unit=" rows", delay=_PATIENCE * (rows < _LONG_LOG), mininterval=1, leave=False
    )
