"""The locks of a recommender, which a fork must never inherit while another thread holds them."""

import os
import threading
import weakref
from typing import Any

from numba.core.compiler_lock import global_compiler_lock

from mooc_agents.recommender.progress import BAR_LOCK


class Locks:
    """``state`` guards all that a request reads. ``teaching`` is for long work, and is taken first."""

    def __init__(self) -> None:
        self.state, self.teaching = threading.RLock(), threading.RLock()
        with _REGISTRY:
            _ALL.add(self)


_ALL, _REGISTRY = weakref.WeakSet[Locks](), threading.RLock()
_held: list[Any] = []


def _before_fork() -> None:
    """Wait until no state is half changed and no kernel half compiled."""
    _REGISTRY.acquire()
    _held[:] = [*(each.state for each in _ALL), global_compiler_lock, BAR_LOCK]
    for lock in _held:
        lock.acquire()


def _after_fork() -> None:
    while _held:
        _held.pop().release()
    _REGISTRY.release()


def _in_child() -> None:
    for each in _ALL:  # The thread that was teaching is gone. What it had left is still queued.
        each.teaching = threading.RLock()
    _after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_after_fork, after_in_child=_in_child)
