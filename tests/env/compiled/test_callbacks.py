"""Calls from one piece of compiled code to another, against the same functions in Python."""

import pickle
from typing import NamedTuple

import numpy as np
import pytest
from numba import TypingError, float64, int64

from mooc_bandit_env.compiled import Callback, call, kernel
from mooc_bandit_env.compiled.kernels import dispatcher_for

SIGNATURE = float64(int64)


class Mixed(NamedTuple):
    flag: bool
    small: np.float32
    grid: np.ndarray
    records: np.ndarray
    pair: tuple


@kernel
def read_mixed(state, offset, index):
    state.records[index]["calls"] += 1
    return state.flag * state.small + state.grid[index, 1] * state.pair[1][index] + state.pair[0] + offset


@kernel
def doubled(inner, index):
    return 2 * inner(index)


@kernel
def below_two(index):
    if index == 2:
        raise ValueError("too far")
    return 0.0


def total(callback, count):
    result = 0.0
    for index in range(count):
        result += callback(index)
    return result


def mixed():
    backwards = np.arange(24.0).reshape(6, 4)[::-2, ::2]
    records = np.zeros(3, [("other", "u1"), ("calls", "i8")])
    return Mixed(True, np.float32(0.25), backwards, records, (-7, np.array([2, 3, 5], np.int32)))


def test_fixed_arguments_arrive_whole_and_uncopied_and_the_caller_is_compiled_once():
    state = mixed()
    expected = sum(read_mixed(mixed(), -1.5, index) for index in range(3))
    inner = Callback(read_mixed, SIGNATURE, state, -1.5)
    assert call(total, inner, 3) == expected
    assert call(total, Callback(doubled, SIGNATURE, inner), 3) == 2 * expected
    assert state.records["calls"].tolist() == [2, 2, 2]
    assert len(dispatcher_for(total).signatures) == 1


def test_a_copy_works_on_its_own_arrays():
    state = mixed()._replace(grid=np.ones((3, 2)))
    callback = Callback(read_mixed, SIGNATURE, state, 0.0)
    first = call(total, callback, 3)
    assert call(total, pickle.loads(pickle.dumps(callback)), 3) == first
    assert state.records["calls"].tolist() == [1, 1, 1]


def test_errors_in_running_and_in_compiling_reach_python():
    with pytest.raises(ValueError, match="too far"):
        call(total, Callback(doubled, SIGNATURE, Callback(below_two, SIGNATURE)), 3)
    with pytest.raises(TypingError, match="Unknown attribute 'records'"):
        call(total, Callback(read_mixed, SIGNATURE, 0, 0.0), 3)
