"""Reading logs, fitting them, and the worlds that result."""

import itertools
import math
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from mooc_bandit_env.data.fitted_world import load_world, save_world
from mooc_bandit_env.data.logs import assessment, fitting
from mooc_bandit_env.data.logs.assessment import assess
from mooc_bandit_env.data.logs.fitting import fit_log, population_of, world_of
from mooc_bandit_env.data.logs.log import read_log
from mooc_bandit_env.data.logs.products import Products
from mooc_bandit_env.data.logs.request import LogRequest, with_preset
from mooc_bandit_env.data.logs.ridge import Moments, Penalties, basis, predict
from mooc_bandit_env.rewards import lipschitz_constants, make_curves
from mooc_bandit_env.storage.archive import read_archive, write_archive

# Made up.
TAKEN = {
    "user": ["u1", "U1 ", "u2", "u3", "u2", None],
    "item": ["10", "9", "9.0", "10", "10", "9"],
    "stars": [1, 5, 3, 2, "N/A", 4],
    "ease": [1, 2, 3, 4, 5, 1],
    "age": [20, 20, 40, 30, 40, 50],
}
USERS = {" User": ["u2", "u1", "u9", "u1"], "years": [60, 20, 99, 20]}
ITEMS = {"item": [9, 10], "title": ["Nine", "Ten"], "level": ["Advanced", "Beginner"]}


def small(log=TAKEN, **changes):
    return read_log(LogRequest(log, **{"student": "user", "course": "item", "reward": "stars", **changes}))


def test_a_log_alone():
    log = small()
    assert (log.people.tolist(), log.taken.tolist()) == ([0, 0, 1, 2], [1, 0, 0, 1])
    assert log.rewards.tolist() == [0, 1, 0.5, 0.25]
    assert log.students.tolist() == [[0], [0], [1], [0.5]]
    for note in (
        "1 row without a student, from row 6",
        "1 row without a reward, from row 5",
        "student: ease",
    ):
        assert note in "\n".join(log.notes)


def test_side_tables_are_joined_by_id():
    log = small(students=USERS, courses=ITEMS, reward_range="0,10")
    assert log.students[:, 0].tolist() == [0, 0, 1, 0]
    assert (log.courses.titles, log.courses.points.tolist()) == (("Nine", "Ten"), [[1], [0]])
    assert log.rewards.tolist() == [0.1, 0.5, 0.3, 0.2]
    assert "row 4, column 'user': 'u3' is a student that the students lacks" in "\n".join(log.notes)


def test_ids_match_however_a_program_formatted_them():
    log = {"user": ["1e+05", "100,000", "100000.0", "1e5"], "item": list("abab"), "stars": [1, 2, 3, 4]}
    assert small(log).people.tolist() == [0, 0, 0, 1]


def test_words_as_rewards():
    log = {"item": list("aabb"), "result": ["pass", "Fail", "Left", "Merit"]}
    request = LogRequest(log, course="item", reward="result")
    with pytest.raises(ValueError, match=r"columns\.result=ordered:"):
        read_log(request)
    ordered = replace(request, columns={"result": "ordered:Fail|Left,Pass,Merit"})
    assert read_log(ordered).rewards.tolist() == [0.5, 0, 0, 1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reward": "strs"}, "did you mean 'stars'"),
        ({"course": None}, "--course and --reward"),
        ({"course": "stars"}, "two roles"),
        ({"reward_range": "1,4"}, "row 2, column 'stars': '5' is outside"),
        ({"reward_range": "5"}, "LOW,HIGH"),
        ({"propensity": "ease"}, "row 2, column 'ease': '2' is not a propensity"),
        ({"student_features": "age,stars"}, "not known before"),
        ({"course_features": "ease"}, "'ease', a column of the log.*'2' in row 2 and '3' in row 3"),
        ({"students": {"user": ["u1", "u1"], "years": [1, 2]}}, "row 2.*describes differently"),
        ({"students": {"user": ["x", "y"], "years": [1, 2]}}, "same ids"),
        ({"students": USERS, "student": None}, "needs --student"),
        ({"log": {"user": range(10_001), "item": range(10_001), "stars": range(10_001)}}, "limit is 10,000"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_faults_in_a_log_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        small(**changes)


def test_too_few_students_for_five_folds():
    with pytest.raises(ValueError, match="needs 5 students"):
        fit_log(small())


@pytest.mark.parametrize(
    "penalties",
    [Penalties(), Penalties(2), Penalties(2, 3), Penalties(2, 3, interaction=5), Penalties(interaction=5)],
)
@pytest.mark.parametrize("few", [0, 1, 4])
def test_the_block_solver_matches_plain_ridge(penalties, few):
    rng = np.random.default_rng(0)
    students, courses, rewards = rng.random((80, 2), np.float32), rng.integers(0, 3, 80), rng.random(80)
    courses[:few] = 3  # A course with fewer rows than knots.
    knots = [np.array([0, 0.3, 1]), np.array([0.0, 1])]
    hats = [np.interp(students[:, j], k, one) for j, k in enumerate(knots) for one in np.eye(len(k))]
    shared = np.column_stack([np.ones(80), *hats])
    design = np.hstack([shared, *(shared * (courses == course)[:, None] for course in range(4))])
    ridge = np.array([0, *[penalties.student] * 5, *[penalties.course, *[penalties.interaction] * 5] * 4])
    free, flat = np.isfinite(ridge), np.zeros(30)
    x = design[:, free]
    flat[free] = np.linalg.solve(x.T @ x + np.diag(ridge[free]), x.T @ rewards)

    moments = Moments.of(basis(students, knots), courses, rewards, 4)
    weights = moments.solve(penalties)
    np.testing.assert_allclose(weights, flat[:6] + flat[6:].reshape(4, 6), atol=1e-10)
    assert moments.loss(weights) - moments.loss(0 * weights) == pytest.approx(
        ((design @ flat - rewards) ** 2).sum() - rewards @ rewards
    )
    if penalties.interaction == math.inf:
        assert moments.losses(penalties, [moments]) == pytest.approx([moments.loss(weights)])
    else:
        given = rng.random((4, 6))
        left = Moments.of(basis(students, knots), courses, rewards - (shared * given[courses]).sum(axis=1), 4)
        np.testing.assert_allclose(moments.solve(penalties, given), left.solve(penalties), atol=1e-10)


@pytest.mark.parametrize("penalties", [Penalties(2, 3, 4, 5), Penalties(product=5), Penalties(2, 3, 4)])
def test_the_weights_of_course_features_match_plain_ridge(penalties):
    rng = np.random.default_rng(0)
    students, courses, rewards = rng.random((90, 1), np.float32), rng.integers(0, 6, 90), rng.random(90)
    design, terms = (
        basis(students, [np.array([0, 0.3, 1])]),
        rng.normal(size=(7, 2)),
    )  # One course has no row.
    curves = design.toarray()[:, 1:] - design.toarray()[:, 1:].mean(axis=0)
    products = (terms[courses, :, None] * curves[:, None]).reshape(90, 6)
    x = np.column_stack([np.ones(90), np.eye(7)[courses], curves, terms[courses], products])
    ridge = np.repeat([0, *penalties[:4]], [1, 7, 3, 2, 6])
    x, ridge = x[:, np.isfinite(ridge)], ridge[np.isfinite(ridge)]
    expected = x @ np.linalg.solve(x[:60].T @ x[:60] + np.diag(ridge), x[:60].T @ rewards[:60])

    folds = [
        Moments.of(design[rows], courses[rows], rewards[rows], 7) for rows in np.arange(90).reshape(3, 30)
    ]
    weights = sum(Products(folds, terms).solve([0, 1], penalties))
    np.testing.assert_allclose((weights[courses] * design.toarray()).sum(axis=1), expected, atol=1e-10)


@pytest.mark.parametrize("effect", [0.0, 0.25])
def test_the_gain_is_found_where_each_course_has_too_few_rows_to_show_it(effect):
    rng, subjects = np.random.default_rng(0), np.array(["art", "law", "maths", "music"])
    course, subject = rng.integers(600, size=9000), np.arange(600) % 4
    # Students mostly take their own subject, so a course's mean reward hides whom it suits.
    interest = np.where(rng.random(9000) < 0.6, subject[course], rng.integers(4, size=9000))
    chance = 0.2 + effect * (interest == subject[course]) + 0.1 * (subject[course] == 0)
    table = {"course": course, "interest": subjects[interest], "click": rng.random(9000) < chance}
    courses = {"course": range(600), "subject": subjects[subject]}
    result = assessed(read_log(LogRequest(table, course="course", reward="click", courses=courses)))
    assert result.checked_gain == pytest.approx(0.75 * max(effect - 0.1, 0), abs=0.03)
    assert ("pays" in result.verdict) == (effect > 0)


def simulated(truth, rows=6000):
    """Three courses; ``truth(age, course)`` is the chance to pass, for ages 0 to 4."""
    rng = np.random.default_rng(1)
    age, course = rng.integers(0, 5, rows), rng.integers(0, 3, rows)
    table = {"age": age, "town": rng.choice(list("pqr"), rows), "course": course}
    table["passed"] = rng.random(rows) < truth(age, course)
    return read_log(LogRequest(table, course="course", reward="passed", student_features="age,town"))


def matching(age, course):
    return np.where(age == 2 * course, 0.8, 0.3)


def assessed(log):
    return assess(log, fit_log(log), population_of(log))


def test_a_real_gain_is_found():
    result = assessed(simulated(matching))
    assert result.errors["personalised"] == pytest.approx(0.2 * 0.16 + 0.8 * 0.21, abs=0.006)
    assert (result.single, result.personal) == pytest.approx((0.4, 0.6), abs=0.03)
    assert result.checked_gain == pytest.approx(0.2, abs=0.03)
    assert "pays" in result.verdict


def test_no_gain_is_claimed_when_students_differ_but_their_best_course_does_not():
    result = assessed(simulated(lambda age, course: 0.1 + 0.15 * age + 0.1 * course))
    assert result.errors["additive"] < result.errors["course only"] - 0.03
    assert result.single_course == 2 and abs(result.checked_gain) < 0.005
    assert "little to gain" in result.verdict


def test_no_reward_reaches_the_predictions_for_its_own_student():
    log = simulated(matching, 600)
    log = replace(log, people=np.arange(600) // 4)
    fit = fit_log(log)
    assert (fit.folds.reshape(-1, 4) == fit.folds[::4, None]).all()
    inside = fit.folds == 0
    other = fit_log(replace(log, rewards=np.where(inside, 1 - log.rewards, log.rewards)))
    for model, predictions in fit.held_out.items():
        np.testing.assert_allclose(other.held_out[model][inside], predictions[inside], atol=1e-9)
        assert not np.allclose(other.held_out[model][~inside], predictions[~inside])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    log = simulated(matching, 1500)
    fit, path = fit_log(log), tmp_path_factory.mktemp("world") / "world.npz"
    save_world(world_of(log, fit.knots, fit.weights), path)
    return log, fit, path


def test_the_environment_draws_the_students_and_pays_the_fit(saved):
    log, fit, path = saved
    env = gym.make("mooc_bandit_env:MOOCCourse-v0", world=path)
    student, _ = env.reset(seed=0)
    for course in itertools.islice(itertools.cycle(range(3)), 60):
        assert (log.students == student).all(axis=1).any()
        means = predict(fit.weights, basis(np.tile(student, (3, 1)), fit.knots), np.arange(3))
        assert env.unwrapped.best_course(student) == means.argmax()
        student, reward, _, _, info = env.step(env.unwrapped.catalog.action(course))
        assert (info["expected_reward"], info["best_reward"]) == pytest.approx((means[course], means.max()))
        assert reward in (0, 1) and (info["regret"] == 0) == (course == means.argmax())


def test_the_lipschitz_constants_hold_and_are_not_loose(saved):
    env = gym.make("mooc_bandit_env:MOOCCourse-v0", world=saved[2]).unwrapped
    rng, points = np.random.default_rng(0), env.catalog.features(np.arange(3))
    by_student = by_course = 0
    for x, y in rng.random((400, 2, 2), np.float32):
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


def test_oulad(real_data):
    log = read_log(with_preset(LogRequest(real_data / "oulad"), "oulad"))
    assert (len(log.taken), len(log.courses.points), log.rewards.sum()) == (32_593, 22, 12_361 + 3_024)
    result = assessed(log)
    assert [result.errors["mean only"], result.errors["course only"]] == pytest.approx(
        [0.2492, 0.244], abs=2e-4
    )
    assert result.errors["personalised"] <= 0.237
    assert "little to gain" in result.verdict


def test_a_world_names_its_files_and_not_their_folders(tmp_path):
    (tmp_path / "private").mkdir()
    (path := tmp_path / "private" / "log.csv").write_text("item,stars\na,1\nb,\n" + "a,2\nb,5\n" * 3)
    log = read_log(LogRequest(path, course="item", reward="stars"))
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


def test_the_cheaper_search_of_large_logs_gives_the_same_world(monkeypatch):
    log = simulated(matching)
    full = fit_log(log)
    monkeypatch.setattr(fitting, "_MANY_WEIGHTS", 0)
    monkeypatch.setattr(assessment, "_MOST_VALUES", 20_000)
    np.testing.assert_allclose(fit_log(log).weights, full.weights)
    assert assessed(log).checked_gain == pytest.approx(0.2, abs=0.03)
