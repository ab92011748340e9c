"""However an environment of any kind is copied, the copy works like the original and apart from it."""

import copy
import pickle

import cloudpickle
import gymnasium as gym
import joblib
import numpy as np
import pytest

from ecosystem_kit import arguments_of
from mooc_bandit_env.catalog import state_of

ROWS = np.random.default_rng(0).random((20, 4))
OTHERS = {
    "generated": {"courses": 8, "growth": 100},
    "discrete": {"id": "MOOCCourseDiscrete-v0"},
    "embeddings": {"catalog": ROWS, "course_dim": 2},
    "copied": {"catalog": ROWS, "growth": 50},
    "outcomes": {"students": ROWS, "outcomes": ROWS},
}
KINDS = [
    pytest.param(kind, marks=[pytest.mark.slow] * (kind in ("copied", "fitted")))
    for kind in (*OTHERS, "table", "fitted", "own reward")
]


def through_joblib(value, folder, **options):
    joblib.dump(value, folder / "value.joblib")
    return joblib.load(folder / "value.joblib", **options)


def read_only(value, folder):
    """As Ray and Dask hand objects over."""
    buffers = []
    pickled = pickle.dumps(value, 5, buffer_callback=buffers.append)
    return pickle.loads(pickled, buffers=[bytes(buffer) for buffer in buffers])


WAYS = (
    lambda value, _: copy.deepcopy(value),
    lambda value, _: pickle.loads(pickle.dumps(value)),
    lambda value, _: pickle.loads(cloudpickle.dumps(value)),
    through_joblib,
    read_only,
    lambda value, folder: through_joblib(value, folder, mmap_mode="r"),
)


def made(kind, folder, make=gym.make, **more):
    arguments = OTHERS[kind] if kind in OTHERS else arguments_of(kind, folder)
    env = make(**{"id": "MOOCCourse-v0", "horizon": 12} | arguments | more).unwrapped
    env.reset(seed=0)
    env.action_space.seed(0)
    env.step(env.action_space.sample())
    return env


def go_on(env):
    """Past the end of an episode, with all that the catalogue says on the way."""
    catalog, trace = env.catalog, []
    for _ in range(15):
        newest = catalog.resolve(catalog.action(catalog.size - 1))
        trace.append(
            (env.step(env.action_space.sample()), catalog.size, newest, state_of(catalog).is_detached)
        )
        trace.append(state_of(catalog).can_grow and state_of(catalog).round)
    return trace, env.reset(), catalog.size


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("copies", [None, 17])
def test_every_copy_goes_on_like_the_original(kind, copies, tmp_path):
    if copies and kind == "own reward":
        pytest.skip("these copies are single environments")
    env = made(kind, tmp_path, gym.make_vec, num_envs=copies) if copies else made(kind, tmp_path)
    twins = [copy.copy(env), *(way(env, tmp_path) for way in WAYS)]
    expected = go_on(env)
    for twin in twins:
        np.testing.assert_equal(go_on(twin), expected)


@pytest.mark.parametrize("way", WAYS)
def test_a_catalogue_follows_the_environment_that_was_copied_with_it_or_knows_it_has_none(way, tmp_path):
    env = made("generated", tmp_path)
    catalog, twin = way((env.catalog, env), tmp_path)
    assert catalog is twin.catalog
    twin.step(twin.action_space.sample())
    assert (state_of(catalog).is_detached, twin.progress) == (False, (2, catalog.size, 0))
    for alone in (copy.copy(env.catalog), way(env.catalog, tmp_path)):
        size = alone.size
        env.step(env.action_space.sample())
        assert (state_of(alone).is_detached, state_of(alone).can_grow, alone.size) == (True, True, size)
        assert alone.resolve(alone.action(range(size))).tolist() == list(range(size))
    assert not state_of(made("outcomes", tmp_path).catalog).can_grow


def test_a_read_only_copy_takes_more_courses(tmp_path):
    twin = read_only(made("embeddings", tmp_path), tmp_path)
    [added] = twin.add_courses(ROWS.mean(axis=0))
    assert twin.step(twin.catalog.action(added))[4]["course"] == 20


@pytest.mark.slow
def test_joblibs_workers_get_working_environments(tmp_path):
    def steps(env):
        return [env.step(env.action_space.sample()) for _ in range(15)]

    envs = [
        *(made(kind, tmp_path) for kind in OTHERS),
        made("generated", tmp_path, gym.make_vec, num_envs=17),
    ]
    there = joblib.Parallel(n_jobs=2, max_nbytes=0)(map(joblib.delayed(steps), envs))
    np.testing.assert_equal(there, list(map(steps, envs)))
