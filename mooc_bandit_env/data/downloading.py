"""Fetches a pinned file from the first of its addresses that has it."""

import hashlib
import io
import time
from collections.abc import Sequence
from pathlib import Path

from mooc_bandit_env.storage import atomic_file

_PAUSES = 0.5, 2.0
"""The seconds before each further try of an address."""
_TRY_LATER = 408, 429
"""The only errors of the client, in HTTP's terms, that may pass."""


def fetch(addresses: Sequence[str], sha256: str, path: Path, progress: bool) -> None:
    """Raises ``OSError`` with the fault of each address, and leaves ``path`` as it was."""
    faults = []
    for address in addresses:
        try:
            data = _read_patiently(address, progress)
        except OSError as error:
            faults.append(f"{address}: {error}")
            continue
        if hashlib.sha256(data).hexdigest() == sha256:
            with atomic_file(path) as file:
                file.write(data)
            return
        faults.append(f"{address}: what came does not have the pinned SHA-256")
    raise OSError("; ".join(faults))


def _read_patiently(address: str, progress: bool) -> bytes:
    for pause in _PAUSES:
        try:
            return _read(address, progress)
        except OSError as error:
            status = getattr(getattr(error, "response", None), "status_code", 0)
            if 400 <= status < 500 and status not in _TRY_LATER:
                raise
        time.sleep(pause)
    return _read(address, progress)


def _read(address: str, progress: bool) -> bytes:
    import pooch

    data = io.BytesIO()
    pooch.HTTPDownloader(progressbar=progress, chunk_size=2**16, timeout=30)(address, data, None)
    return data.getvalue()
