"""The world that a fit becomes, and its file."""

import itertools
import math
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from log_kit import matching, simulated
from mooc_agents.logs import LogRequest
from mooc_bandit_env.rewards import lipschitz_constants, make_curves
from mooc_bandit_env.storage.archive import read_archive, write_archive
from mooc_bandit_env.worlds import load_world, save_world
from mooc_experiments.fitting import encode_log, fit_log, world_of
from mooc_experiments.fitting.ridge import basis, predict


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    log = simulated(matching, 1500)
    fit, path = fit_log(log), tmp_path_factory.mktemp("world") / "world.npz"
    save_world(world_of(log, fit.knots, fit.weights), path)
    return log, fit, path


def test_the_environment_draws_the_students_and_pays_the_fit(saved):
    log, fit, path = saved
    env = gym.make("mooc_bandit_env:MOOCCourse-v0", world=path)
    assert env.unwrapped.student_features == ("age", "town=p", "town=q", "town=r")
    student, _ = env.reset(seed=0)
    for course in itertools.islice(itertools.cycle(range(3)), 60):
        point = log.students[(log.student_encoder.features(log.students) == student).all(axis=1)][0]
        means = predict(fit.weights, basis(np.tile(point, (3, 1)), fit.knots), np.arange(3))
        assert env.unwrapped.best_course(student) == means.argmax()
        student, reward, _, _, info = env.step(env.unwrapped.catalog.action(course))
        assert (info["expected_reward"], info["best_reward"]) == pytest.approx((means[course], means.max()))
        assert reward in (0, 1) and (info["regret"] == 0) == (course == means.argmax())


def test_the_lipschitz_constants_hold_and_are_not_loose(saved):
    env = gym.make("mooc_bandit_env:MOOCCourse-v0", world=saved[2]).unwrapped
    rng, points = np.random.default_rng(0), env.catalog.features(np.arange(3))
    by_student = by_course = 0
    for x, y in rng.random((400, 2, 4), np.float32):
        y = x + (y - x) / 10
        f = [env.expected_reward(x, course) for course in range(3)]
        by_student = max(by_student, abs(f[1] - env.expected_reward(y, 1)) / np.linalg.norm(x - y))
        by_course = max(by_course, abs(f[0] - f[1]) / np.linalg.norm(points[0] - points[1]))
    assert env.lipschitz.student / 2 < by_student <= env.lipschitz.student
    assert env.lipschitz.course / 2 < by_course <= env.lipschitz.course


def test_courses_that_share_a_point_yet_differ_have_no_finite_constant(saved):
    log, fit, _ = saved
    twins = replace(log, courses=replace(log.courses, points=np.zeros((3, 1))))
    assert world_of(twins, fit.knots, fit.weights).lipschitz[1] == math.inf


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("weights", lambda array: array[:, 1:]),
        ("weights", lambda array: array * np.nan),
        ("knots", lambda array: array[::-1]),
        ("starts", lambda array: array + 50),
        ("students", lambda array: array[:0]),
        ("points", lambda array: array[1:]),
    ],
)
def test_a_damaged_world_is_refused(saved, tmp_path, name, damage):
    header, arrays = read_archive(saved[2], "world", 1)
    write_archive(tmp_path / "bad.npz", "world", 1, header, {**arrays, name: damage(arrays[name])})
    with pytest.raises(ValueError, match="not a valid world"):
        load_world(tmp_path / "bad.npz")


def test_a_world_of_format_version_1_still_opens():
    # Made up: students at 0.25 and 1; one course pays 0.2 + 0.6 x, and the other 0.5.
    env = gym.make("mooc_bandit_env:MOOCCourse-v0", world=Path(__file__).with_name("world_version_1.npz"))
    core = env.unwrapped
    assert (core.student_features, core.catalog.feature_names) == (("age",), ("level",))
    assert [core.catalog.title(course) for course in range(core.catalog.size)] == ["Rising", "Level"]
    paid = [core.expected_reward([x], course) for x in (0.25, 1) for course in (0, 1)]
    assert paid == pytest.approx([0.35, 0.5, 0.8, 0.5])
    assert {env.reset(seed=seed)[0].item() for seed in range(20)} == {0.25, 1}


def test_a_world_from_a_later_release_is_refused(saved, tmp_path):
    write_archive(tmp_path / "new.npz", "world", 2, *read_archive(saved[2], "world", 1))
    with pytest.raises(ValueError, match="upgrade"):
        load_world(tmp_path / "new.npz")


def test_a_world_names_its_files_and_not_their_folders(tmp_path):
    (tmp_path / "private").mkdir()
    (path := tmp_path / "private" / "log.csv").write_text("item,stars\na,1\nb,\n" + "a,2\nb,5\n" * 3)
    log = encode_log(LogRequest(path, course="item", reward="stars"))
    fit = fit_log(log)
    save_world(world_of(log, fit.knots, fit.weights), tmp_path / "world.npz")
    content = (tmp_path / "world.npz").read_bytes()
    assert b"log.csv, row 3" in content and b"private" not in content


def test_any_altered_world_is_refused_or_safe_to_index(saved, tmp_path):
    header, arrays = read_archive(saved[2], "world", 1)
    rng, refused = np.random.default_rng(0), 0

    def poked(array):
        array = array.copy()
        values = [-1, 0, 2, 2**62] + [np.nan, np.inf, 1e-320] * (array.dtype.kind == "f")
        array.flat[rng.integers(array.size)] = values[rng.integers(len(values))]
        return array

    changes = [poked] * 12 + [np.ravel, np.transpose, np.flip, np.negative, np.sum, np.zeros_like]
    changes += [
        lambda a: a[1:],
        lambda a: a[..., :-1],
        lambda a: a[:0],
        lambda a: a[None],
        lambda a: a.repeat(2, 0),
    ]
    changes += [lambda a, kind=kind: a.astype(kind) for kind in ("f2", ">f8", "u8", "c16", "?", "U3")]
    cases = [(header, {**arrays, name: change(arrays[name])}) for name in arrays for change in changes]
    cases += [(header, {key: arrays[key] for key in arrays if key != name}) for name in arrays]
    cases += [
        ({**header, key: odd}, arrays) for key in header for odd in (None, 3, "ab", [], [[1]], {"a": 1})
    ]
    for parts in cases:
        write_archive(tmp_path / "odd.npz", "world", 1, *parts)
        try:
            world = load_world(tmp_path / "odd.npz")
        except ValueError as error:
            refused += "not a valid world" in str(error)
            continue
        # NumPy checks the indices that the kernels will use unchecked.
        curves, count = world.reward, len(world.courses.points)
        design = basis(world.students[:count], np.split(curves.knots, curves.starts[1:-1]))
        assert np.isfinite(predict(curves.weights, design, np.arange(count))).all()
        assert curves.weights.shape == (count, design.shape[1]) and min(world.lipschitz) >= 0
        assert (world.students.dtype, curves.weights.dtype, curves.starts.dtype) == ("f4", "f8", "i8")
    assert len(cases) / 2 < refused < len(cases)


@pytest.mark.parametrize("axes", [1, 3])
def test_the_steepest_pair_of_courses_is_that_of_brute_force(axes):
    rng = np.random.default_rng(0)
    points, levels = rng.random((60, axes)), rng.random(60)
    places = points * 0.5 ** np.arange(axes)
    pairs = itertools.combinations(range(60), 2)
    slopes = [abs(levels[a] - levels[b]) / np.linalg.norm(places[a] - places[b]) for a, b in pairs]
    curves = make_curves([np.array([0.0, 1])], np.column_stack([levels, np.zeros((60, 2))]))
    assert lipschitz_constants(curves, points)[1] == pytest.approx(max(slopes))
