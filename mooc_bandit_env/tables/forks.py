"""Reading in a forked process.

A fork copies Polars' pool of threads without the threads, so the next use of the pool waits for ever.
A forked process therefore hands its reading to a fresh interpreter, which lives as long as it does.
"""

import functools
import io
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, ParamSpec, TypeVar, cast

import cloudpickle
import polars as pl

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_IMPORTED_BY = os.getpid()
_FORKED_WITHOUT_EXEC = 0x40
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_helpers: dict[int, "_Helper"] = {}


def fork_safe(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Let a function that uses Polars run in a fork. Its result must hold nothing of Polars."""

    @functools.wraps(function)
    def safe(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        if not _is_fork():
            return function(*args, **kwargs)
        return cast("_Result", _helpers.setdefault(os.getpid(), _Helper()).call(safe, args, kwargs))

    return safe


def _is_fork() -> bool:
    """The fork may have come before this module was imported, and after the user's own use of Polars."""
    if os.getpid() != _IMPORTED_BY:
        return True
    if multiprocessing.parent_process() and multiprocessing.get_start_method(allow_none=True) == "fork":
        return True
    with suppress(OSError):  # Linux also knows of a bare os.fork().
        return bool(
            int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6]) & _FORKED_WITHOUT_EXEC
        )
    return False


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Frames travel as lists, since Polars' own pickling uses the pool."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, pl.Series):
            return pl.Series, (value.name, value.to_list(), value.dtype)
        if isinstance(value, pl.DataFrame):
            return pl.DataFrame, (value.get_columns(),)
        if isinstance(value, pl.LazyFrame):
            raise ValueError(
                "a LazyFrame cannot be read in a forked process; "
                "collect it before the fork, or use the start method 'spawn'"
            )
        return super().reducer_override(value)


class _Helper:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def call(self, function: Callable[..., Any], args: Any, kwargs: Any) -> Any:
        request = io.BytesIO()
        _Pickler(request).dump((Path.cwd(), function, args, kwargs))
        with self._lock:
            process, self._process = self._process, None
            process = process or subprocess.Popen(
                [sys.executable, "-c", _START, *sys.path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
            )
            try:
                _send(request.getvalue(), process.stdin)
                result, error = pickle.load(cast("IO[bytes]", process.stdout))
                self._process = process
            except (EOFError, BrokenPipeError, pickle.UnpicklingError):
                raise OSError(
                    "the process that reads tables for this forked one ended early, perhaps for lack of "
                    "memory; use the start method 'spawn'"
                ) from None
            finally:
                if self._process is None:  # Its late answer must not be taken for that of the next call.
                    process.kill()
        if error:
            raise error
        return result


def _send(value: Any, pipe: Any) -> None:
    pickle.dump(value, pipe)
    pipe.flush()


def serve() -> None:
    """Answer the calls on standard input until it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    with suppress(EOFError, BrokenPipeError):
        while request := pickle.load(sys.stdin.buffer):
            try:
                folder, function, args, kwargs = pickle.loads(request)
                os.chdir(folder)
                answer: tuple[Any, Exception | None] = function(*args, **kwargs), None
            except Exception as error:
                answer = None, error
            _send(answer, answers)
