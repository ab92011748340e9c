"""What a user of ``gym.make`` relies on."""

import copy
import subprocess
import sys

import numpy as np
import pytest
from gymnasium.spaces import Box
from scipy import stats

from worlds import made_up_table, make

ACTIONS = np.random.default_rng(0).uniform(-1, 1, (40, 10)).astype(np.float32)


def steps(env, actions=ACTIONS):
    results = (env.step(action[: env.action_space.shape[0]]) for action in actions)
    return [(student.tolist(), *rest) for student, *rest in results]


def test_spaces_info_and_episode_end():
    env = make(horizon=3)
    assert env.observation_space == Box(0, 1, (4,), np.float32)
    assert env.action_space == Box(-1, 1, (10,), np.float32)
    env.reset(seed=0)
    played = steps(env, ACTIONS[:3])
    assert [step[2:4] for step in played] == [(False, False), (False, False), (False, True)]
    assert {name: type(value) for name, value in played[0][4].items()} == {
        "course": int,
        "courses": int,
        "expected_reward": float,
        "best_reward": float,
        "regret": float,
    }


def test_what_was_handed_out_never_changes():
    env = make()
    handed = [env.reset(seed=0), env.step(ACTIONS[0])]
    kept = copy.deepcopy(handed)
    steps(env)
    env.reset()
    np.testing.assert_equal(handed, kept)


def test_an_unseeded_reset_keeps_the_world_and_brings_new_students():
    env = make(horizon=40)
    first, _ = env.reset(seed=0)
    value = env.unwrapped.expected_reward(first, 7)
    steps(env)
    second, info = env.reset()
    assert (first != second).all()
    assert info["courses"] == 11_352
    assert (
        env.unwrapped.expected_reward(first, 7)
        == value
        != make(world_seed=1).unwrapped.expected_reward(first, 7)
    )


def test_no_action_disturbs_arrivals_or_noise():
    runs = []
    for actions in (ACTIONS, -ACTIONS):
        env = make()
        env.reset(seed=4)
        runs.append(
            [
                [*student, reward - info["expected_reward"]]
                for student, reward, _, _, info in steps(env, actions)
            ]
        )
    np.testing.assert_allclose(*runs, atol=1e-15)


def test_students_are_uniform_and_independent():
    env = make()
    env.reset(seed=0)
    students = np.array([env.step(ACTIONS[0])[0] for _ in range(10_000)])
    assert stats.kstest(students.ravel(), "uniform").pvalue > 0.001
    assert abs(np.corrcoef(np.c_[students[1:], students[:-1]].T) - np.eye(8)).max() < 0.05


@pytest.mark.parametrize(
    "bad", [[np.nan] * 10, [0] * 9 + [np.inf], [0] * 9, 0.5, [[0] * 10], ["0"] * 10, None]
)
def test_a_bad_action_is_refused_and_changes_nothing(bad):
    env = make()
    env.reset(seed=0)
    steps(env)
    twin = copy.deepcopy(env)
    with pytest.raises(ValueError, match="action"):
        env.step(bad)
    assert steps(env) == steps(twin)


def test_an_action_outside_the_box_is_clipped():
    catalog = make().unwrapped.catalog
    for action in ACTIONS.astype(float) * 3:
        assert catalog.resolve(action) == catalog.resolve(action.clip(-1, 1))
    assert catalog.resolve([1e300] * 10) == catalog.resolve([1] * 10)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"horizon": 0}, "horizon"),
        ({"horizon": 2.5}, "horizon"),
        ({"courses": 0}, "courses"),
        ({"courses": True}, "courses"),
        ({"growth": 0.5}, "growth"),
        ({"growth": np.nan}, "growth"),
        ({"context_dim": 0}, "context_dim"),
        ({"noise": "bernouli"}, "did you mean 'bernoulli'"),
        ({"noise_width": 0.5}, "noise_width"),
        ({"world_seed": -1}, "world_seed"),
        ({"horizn": 5}, "did you mean 'horizon'"),
        ({"features": "a"}, "without catalog"),
        ({"catalog": made_up_table(9), "courses": 5}, "leave courses out"),
        ({"catalog": made_up_table(9), "features": "hours", "course_dim": 2}, "leave course_dim out"),
    ],
)
def test_a_bad_argument_is_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        make(**arguments)


def test_importing_and_help_load_nothing_heavy():
    script = (
        "import sys, mooc_bandit_env, mooc_agents, mooc_experiments.cli as cli\n"
        "cli.build_app()(['--help'], standalone_mode=False)\n"
        "loaded = {'numba', 'torch', 'matplotlib', 'polars', 'dask'} & sys.modules.keys()\n"
        "assert not loaded, loaded"
    )
    subprocess.run([sys.executable, "-c", script], check=True, stdout=subprocess.DEVNULL)
