"""Nothing that an agent may read tells it of future students, of noise, or of the oracle's work."""

import gymnasium as gym
import numpy as np
import pytest

from mooc_bandit_env.catalog import state_of

ROWS = np.random.default_rng(0).random((40, 3))
ID = "mooc_bandit_env:MOOCCourse-v0"
WORLDS = [{}, {"catalog": ROWS}, pytest.param({"catalog": ROWS, "growth": 50}, marks=pytest.mark.slow)]


def memory_of(value):
    """The bytes of every array in a catalogue's state, and of all that those arrays are views of."""
    if isinstance(value, np.ndarray):
        return value.tobytes() + memory_of(value.base)
    return b"".join(map(memory_of, value)) if isinstance(value, tuple) else b""


@pytest.mark.parametrize("copies", [None, 3])
@pytest.mark.parametrize("world", WORLDS)
def test_a_catalogue_is_the_same_whatever_the_students_and_the_noise(world, copies):
    seen = []
    for seed in (0, 10):
        env = gym.make_vec(ID, copies, **world) if copies else gym.make(ID, **world)
        env.reset(seed=seed)
        env.step(np.zeros(env.action_space.shape))
        seen.append(memory_of(tuple(vars(state_of(env.unwrapped.catalog)).values())))
    assert seen[0] == seen[1] != b""


def test_the_public_attributes_are_the_documented_ones_and_give_out_no_shared_array():
    catalog = gym.make(ID, catalog=ROWS).unwrapped.catalog
    data = {"size", "weights", "feature_names", "unit_names", "is_real", "notes", "root", "shares_space"}
    methods = {"title", "features", "action", "resolve", "similarity", "nearest", "checked_id", "checked_ids"}
    assert {name for name in dir(catalog) if not name.startswith("_")} == data | methods
    before = catalog.weights.copy()
    catalog.weights[:] = 0
    assert (catalog.weights == before).all()
