import pickle

import gymnasium as gym
import numpy as np
import pytest

from ecosystem_kit import IDS, KINDS, arguments_of
from mooc_bandit_env.envs.rendering.history import EpisodeHistory
from mooc_bandit_env.envs.rendering.scene import _lasting_sample, read_scene
from worlds import make


def check_rendering(name, mode, **arguments):
    """Frames change with the round, survive a pickle, and leave the episode as it would have been."""
    env, quiet = (gym.make(name, horizon=4, render_mode=each, **arguments) for each in (mode, None))
    env.reset(seed=0), quiet.reset(seed=0)
    env.action_space.seed(0)
    frames = [env.render()]
    for _ in range(4):
        action = env.action_space.sample()
        np.testing.assert_equal(env.step(action), quiet.step(action))
        frames.append(env.render())
    assert len({np.asarray(frame).tobytes() for frame in frames}) == 5
    assert np.array_equal(pickle.loads(pickle.dumps(env)).render(), frames[-1])
    env.reset(seed=0)
    assert np.array_equal(env.render(), frames[0])
    if mode == "rgb_array":
        assert {(frame.shape, frame.dtype.name) for frame in frames} == {((400, 960, 3), "uint8")}
    else:
        assert frames[-1].startswith("Round 4 of 4")


@pytest.mark.parametrize("mode", ["rgb_array", "ansi"])
@pytest.mark.parametrize("name", IDS)
def test_every_id_renders(name, mode):
    check_rendering(name, mode, **({"courses": 200} if "Late" in name else {}))


@pytest.mark.parametrize("mode", ["rgb_array", "ansi"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_world_renders(kind, mode, tmp_path):
    check_rendering("MOOCCourse-v0", mode, **arguments_of(kind, tmp_path))


def test_the_largest_world_renders():
    check_rendering("MOOCCourse-v0", "rgb_array", courses=2**62, context_dim=1000)


@pytest.mark.parametrize("kind", ["table", "fitted", "own reward", "own students"])
def test_the_landscape_is_what_actions_pay(kind, tmp_path):
    env = make(render_mode="ansi", horizon=10, **arguments_of(kind, tmp_path)).unwrapped
    env.reset(seed=0)
    for _ in range(5):
        student = env.step(np.zeros(env.action_space.shape))[0]
    landscape = read_scene(env._simulator, env.catalog, env._history, "", (3, 5)).landscape
    point = env.catalog.features(env.best_course(student))
    for (row, column), value in np.ndenumerate(landscape):
        point[:2] = (column + 0.5) / 5, 1 - (row + 0.5) / 3
        assert value == env.expected_reward(student, env.catalog.resolve(2 * point - 1))


def test_the_text_tells_the_regret_and_places_a_pick():
    env = make(render_mode="ansi")
    env.reset(seed=0)
    infos = [env.step(np.array([-1.0, 1.0] + [0.0] * 8, np.float32))[4] for _ in range(30)]
    text = env.render()
    assert f"Regret {sum(info['regret'] for info in infos):.1f}," in text
    assert text.splitlines()[4].startswith("|o")


def test_the_picture_places_a_pick():
    env = make(render_mode="rgb_array")
    env.reset(seed=0)
    env.step(np.array([-0.8, 0.8] + [0.0] * 8, np.float32))
    rows, columns = np.nonzero((env.render()[66:338, 36:308] == (0xD5, 0x5E, 0x00)).all(axis=2))
    assert (rows.mean(), columns.mean()) == pytest.approx((27, 27), abs=6)


@pytest.mark.parametrize("mode", ["rgb_array", "ansi"])
def test_a_title_stays_text(mode):
    title = "$x_1$ <b>\x07\u202e\n" + "long " * 10_000
    env = make(catalog={"a": [1, 2], "name": [title] * 2}, features="a", title="name", render_mode=mode)
    env.reset(seed=0)
    frame = env.render()
    if mode == "ansi":
        assert "$x_1$ <b>" in frame
        assert all(line.isprintable() and len(line) < 80 for line in frame.splitlines())
    else:
        assert (frame[:, -5:] == 255).all()


def test_the_history_is_bounded_and_exact():
    history = EpisodeHistory()
    for _ in range(100_001):
        history.add(0, 0.5)
    curve = history.curve()
    assert 200 < len(curve) < 600
    assert all(regret == rounds / 2 for rounds, regret in curve)
    assert curve[-1][0] == 100_001


def test_the_sample_of_courses_is_uniform_and_lasts():
    sample, later = _lasting_sample(10**6), _lasting_sample(11 * 10**5)
    assert np.histogram(sample, 5, (0, 10**6))[0] == pytest.approx(300, abs=50)
    assert (sample == later).mean() == pytest.approx(1 / 1.1, abs=0.03)


def test_nothing_is_recorded_without_a_mode_and_misuse_is_named():
    env = make()
    env.reset(seed=0)
    assert env.unwrapped._history is None
    with pytest.warns(UserWarning, match="render_mode"):
        assert env.unwrapped.render() is None
    with pytest.raises(gym.error.ResetNeeded):
        make(render_mode="ansi").unwrapped.render()
