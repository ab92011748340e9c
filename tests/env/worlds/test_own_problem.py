import copy

import numpy as np
import pytest

from ecosystem_kit import beginners, closeness
from mooc_agents import RHT, Random
from worlds import make, make_listed, play

ACTION = np.zeros(10, np.float32)


def nearest_in_first_feature(student, catalog):
    return np.abs(catalog.features(np.arange(catalog.size))[:, 0] - student[0]).argmin()


def small(**arguments):
    return make(**{"reward": closeness, "courses": 5, "growth": 8, "horizon": 60, **arguments})


@pytest.mark.parametrize("oracle", [None, nearest_in_first_feature])
@pytest.mark.parametrize("world", [small, make_listed])
def test_regret_is_exact(world, oracle):
    env = world(reward=closeness, students=beginners, oracle=oracle, horizon=60)
    env.action_space.seed(0)
    student, catalog = env.reset(seed=0)[0], env.unwrapped.catalog
    for _ in range(60):
        values = 1 - np.abs(catalog.features(np.arange(catalog.size))[:, 0] - float(student[0]))
        assert values[env.unwrapped.best_course(student)] == values.max()
        student, reward, _, truncated, info = env.step(env.action_space.sample())
        assert (info["courses"], info["best_reward"]) == (len(values), values.max())
        assert info["regret"] == values.max() - values[info["course"]]
        assert abs(reward - info["expected_reward"]) <= 0.05
    assert truncated
    assert (env.unwrapped.rewards_are, env.unwrapped.lipschitz) == ("custom", None)


def test_an_oracle_lifts_the_limit_on_the_catalogue():
    def reward(student, course):
        return 1 / (1 + np.sum((0.5 ** np.arange(10) * (course - student[0])) ** 2))

    with pytest.raises(ValueError, match=r"100,000.*oracle="):
        make(reward=reward)
    env = make(
        reward=reward,
        oracle=lambda x, catalog: catalog.resolve(np.full(10, 2.0 * float(x[0]) - 1)),
        horizon=2000,
    )
    student, catalog = env.reset(seed=0)[0], env.unwrapped.catalog
    for _ in range(2000):
        following, _, _, _, info = env.step(ACTION)
        assert info["best_reward"] >= reward(student, catalog.features(info["courses"] - 1))
        assert info["regret"] == info["best_reward"] - reward(student, catalog.features(info["course"]))
        student = following
    assert (info["courses"], info["best_reward"]) == (11_352 * 45_000, pytest.approx(1, abs=1e-3))


def test_the_largest_catalogue_that_is_enumerated_plays_to_its_end_and_renders():
    env = make(reward=lambda x, c: c[0], courses=50_000, growth=2, horizon=2, render_mode="ansi")
    assert play(env, Random(env, seed=0), 2)[-1]["courses"] == 100_000
    assert "Round 2 of 2" in env.render()


def test_students_follow_their_distribution_and_the_seed_alone():
    def arrivals(seed, action):
        env = make(students=beginners)
        return np.array([env.reset(seed=seed)[0], *(env.step(action)[0] for _ in range(1500))])

    students = arrivals(0, ACTION)
    assert (students.mean(), students.var()) == pytest.approx((2 / 7, 10 / 392), rel=0.05)
    assert np.array_equal(students, arrivals(0, ACTION + 1))
    assert len(np.unique(np.vstack([students, arrivals(1, ACTION)]), axis=0)) == 3002


def test_own_students_meet_the_simulated_reward():
    env, plain = make(students=beginners, growth=1), make(growth=1).unwrapped
    student = env.reset(seed=0)[0]
    for _ in range(20):
        best = plain.expected_reward(student, plain.best_course(student))
        following, _, _, _, info = env.step(ACTION)
        assert info["expected_reward"] == plain.expected_reward(student, info["course"])
        assert info["best_reward"] == best
        student = following


@pytest.mark.parametrize("mean", [0, 0.02, np.float32(0.5), np.array(0.7), np.True_])
@pytest.mark.parametrize("noise", ["uniform", "bernoulli"])
def test_noise_keeps_the_mean_of_any_kind_of_number(mean, noise):
    env = small(reward=lambda student, course: mean, noise=noise, courses=1, growth=1, horizon=2000)
    rewards = [info["reward"] for info in play(env, Random(env, seed=0), 2000)]
    assert 0 <= min(rewards) <= max(rewards) <= 1
    assert np.mean(rewards) == pytest.approx(float(mean), abs=0.002 if noise == "uniform" else 0.03)


def test_functions_that_scribble_on_their_arguments_harm_nothing():
    def scribbling(student, course):
        value = closeness(student, course)
        student[:], course[:] = 0, 0
        return value

    traces = [play(env, RHT(env, seed=0), 60) for env in (small(), small(reward=scribbling))]
    assert traces[0] == traces[1]


@pytest.mark.parametrize(
    ("name", "answer", "message"),
    [
        *(("reward", value, r"one number in \[0, 1\]") for value in (1.5, np.nan, None, "1", np.ones(2))),
        *(("students", value, "students") for value in ([0.5] * 3, [2.0] * 4, [np.nan] * 4, None)),
        *(("oracle", value, "course id that oracle") for value in (-1, 10**6, 0.5, None)),
    ],
)
def test_a_bad_answer_is_named_and_loses_nothing(name, answer, message):
    sound = {"reward": closeness, "students": beginners, "oracle": nearest_in_first_feature}
    faults = [answer]

    def faulty(*arguments):
        return faults.pop() if faults and is_playing else sound[name](*arguments)

    env, twin, is_playing = small(**{**sound, name: faulty}).unwrapped, small(**sound), False
    env.reset(seed=0), twin.reset(seed=0)
    is_playing = True
    with pytest.raises(ValueError, match=message):
        env.step(ACTION)
    np.testing.assert_equal(env.step(ACTION), twin.step(ACTION))


def test_a_wrong_oracle_is_caught():
    env = small(oracle=lambda student, catalog: 0)
    with pytest.raises(ValueError, match="oracle must return the best"):
        play(env, Random(env, seed=0), 60)


def test_a_copy_goes_on_alike_and_added_courses_count():
    env = make_listed(reward=closeness, students=beginners, launch=None, rows=5).unwrapped
    env.reset(seed=0)
    env.step(ACTION[:3])
    twin = copy.deepcopy(env)
    np.testing.assert_equal(twin.step(ACTION[:3]), env.step(ACTION[:3]))
    (added,) = env.add_courses([{"hours": 13.5, "level": "Beginner", "subject": "Art"}])
    assert env.best_course([env.catalog.features(added)[0]] * 4) == added
