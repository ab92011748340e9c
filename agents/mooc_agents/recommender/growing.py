"""An array to which rows are added in time that does not depend on its length."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class Growing:
    def __init__(self, rows: NDArray[Any]) -> None:
        self.rows = self._room = rows

    def __len__(self) -> int:
        return len(self.rows)

    def __reduce__(self) -> tuple[Any, ...]:
        return Growing, (self.rows,)

    def extend(self, rows: NDArray[Any]) -> None:
        old, new = len(self.rows), len(self.rows) + len(rows)
        if new > len(self._room) or not self._room.flags.writeable:
            self._room = np.concatenate([self.rows, np.zeros(len(rows) + old // 4 + 8, self.rows.dtype)])
        self._room[old:new] = rows
        self.rows = self._room[:new]
