"""A workspace of Vowpal Wabbit that can be copied and stored as arrays."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from mooc_agents.base import stored
from mooc_bandit_env.checks import missing_extra
from mooc_bandit_env.compiled import Ints
from mooc_bandit_env.storage import Arrays


class StorableWorkspace:
    """A workspace with these ``options`` and 2^``bits`` weights, and the parsed ``examples`` of ``courses``.

    The library's model file is its options, then counters, then weights. Options can name files to write,
    so they are never stored: a restored model gets those of a fresh workspace.
    """

    def __init__(self, options: str, bits: int) -> None:
        self._options, self._bits = options, bits
        # The model file has a weight's index and value. The default optimiser adds two numbers of its own.
        self._record = np.dtype([("index", "<u4"), ("state", "<f4", (1 if "--invariant" in options else 3,))])
        self._open()
        self._fresh = self._model_file()
        # The options end with a zero byte, then the checksum's length and the checksum.
        self._header = self._fresh.index(b"\0", self._fresh.index(b"--squarecb")) + 9

    def _open(self, *more: str) -> None:
        try:
            from vowpalwabbit import Workspace
        except ModuleNotFoundError as error:
            raise missing_extra("VowpalWabbit needs the library vowpalwabbit", "vw", error.name) from error
        self.examples: list[Any] = []
        self.courses: Ints = np.empty(0, np.int64)
        self.workspace = Workspace(arg_list=[*self._options.split(), "-b", str(self._bits), "--quiet", *more])

    def _model_file(self) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            self.workspace.save(Path(folder, "model"))
            return Path(folder, "model").read_bytes()

    def snapshot(self) -> Arrays:
        data, start = self._model_file(), len(self._fresh)
        weights = np.frombuffer(data, self._record, offset=start)
        counters = np.frombuffer(data[self._header : start], np.uint8)
        return {"counters": counters, "indices": weights["index"], "weights": weights["state"]}

    def restore(self, arrays: Arrays) -> None:
        counters = stored(arrays, "counters", np.uint8, (len(self._fresh) - self._header,))
        indices = stored(arrays, "indices", np.uint32, (None,))
        if (indices >> self._bits).any():
            raise ValueError(f"the stored 'indices' pass the model's {2**self._bits:,} weights")
        weights = np.empty(len(indices), self._record)
        weights["index"] = indices
        weights["state"] = stored(arrays, "weights", np.float32, weights["state"].shape)
        data = self._fresh[: self._header] + counters.tobytes() + weights.tobytes()
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "model").write_bytes(data)
            try:
                self._open("-i", str(Path(folder, "model")), "--preserve_performance_counters")
            except RuntimeError as error:
                raise ValueError(f"Vowpal Wabbit cannot read the stored model: {error}") from error
        if self._model_file() != data:
            raise ValueError("Vowpal Wabbit does not read the stored model as it was written")
