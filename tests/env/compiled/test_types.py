"""The remembered types of arguments are those that Numba finds."""

from collections import namedtuple

import numba
import numpy as np

from mooc_bandit_env.compiled.kernels import type_of


def test_values_that_look_alike_keep_their_own_types():
    square, fields = np.zeros((4, 4)), [("a", "f8"), ("b", "f8")]
    arrays = [square, square.T, square[::2], square[0], square.astype("f4"), np.frombuffer(bytes(8))]
    records = [np.zeros(2, np.dtype(fields, align=align)) for align in (False, True)]
    namesakes = [namedtuple("State", "x")(1) for _ in range(2)]
    for value in [*arrays, *records, *namesakes, (1,), 1, 1.0, True, 2**63, np.int32(1)] * 2:
        assert type_of(value) == numba.typeof(value)
        assert type_of((0, value)) == numba.typeof((0, value))
