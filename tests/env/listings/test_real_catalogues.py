"""The public listings, through the environment. Python's csv module is the second opinion."""

import csv

import gymnasium as gym
import numpy as np
import pytest

from mooc_agents import DSRHT, RHT
from mooc_bandit_env.listings import load_courses

PLATFORMS = ("edx", "udemy", "coursera")


def make(catalog, **arguments):
    return gym.make("mooc_bandit_env:MOOCCourse-v0", catalog=catalog, **arguments)


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def play(env, agent, student, rounds):
    infos = []
    for _ in range(rounds):
        action = agent.act(student)
        following, reward, _, _, info = env.step(action)
        agent.update(student, action, reward)
        student = following
        infos.append(info)
    return student, infos


def test_edx_has_153_kinds_of_course(real_data):
    points = load_courses(real_data / "edx/courses.csv", "Level,subject,language,course_type").points
    assert (len(points), len(np.unique(points, axis=0))) == (975, 153)


@pytest.mark.parametrize("platform", PLATFORMS)
def test_a_listing_saved_by_a_european_spreadsheet(real_data, tmp_path, platform):
    rows = rows_of(real_data / platform / "courses.csv")
    with (tmp_path / "saved.csv").open("w", encoding="utf-16", newline="") as file:
        writer = csv.writer(file, delimiter=";")
        writer.writerows([["Kursliste"], [], list(rows[0])])
        for row in rows:
            writer.writerow(
                cell.translate(str.maketrans(",.", ".,")) if cell.strip("0123456789,.km") == "" else cell
                for cell in row.values()
            )
    clean, saved = load_courses(real_data / platform / "courses.csv"), load_courses(tmp_path / "saved.csv")
    np.testing.assert_allclose(saved.points, clean.points)


def test_udemy_grows_in_its_real_order(real_data):
    path = real_data / "udemy/courses.csv"
    env = make(path, launch="published_timestamp", horizon=500)
    _, infos = play(env, RHT(env, seed=0), env.reset(seed=0)[0], 500)
    sizes = [info["courses"] for info in infos]
    assert sizes == sorted(sizes) and sizes[0] < 100 and sizes[-1] == 3678
    by_date = sorted(rows_of(path), key=lambda row: row["published_timestamp"])
    titles = [env.unwrapped.catalog.title(course) for course in range(3678)]
    assert titles[:200] == [" ".join(row["course_title"].split()) for row in by_date[:200]]


def test_coursera_ratings_raise_the_reward(real_data):
    path = real_data / "coursera/courses.csv"
    env = make(path, quality="course_rating").unwrapped
    students = np.random.default_rng(0).random((10, 4))
    rewards = np.array([[env.expected_reward(x, course) for x in students] for course in range(891)])
    ratings = np.array([float(row["course_rating"]) for row in rows_of(path)])
    assert rewards[ratings >= 4.8].mean() > rewards[ratings <= 4.5].mean() + 0.1


@pytest.mark.parametrize("features", [None, "Level|course_difficulty,subject,price"])
def test_three_platforms_are_three_units_and_an_empty_one(real_data, features):
    env = make([real_data / name / "courses.csv" for name in PLATFORMS], features=features)
    catalog, agent = env.unwrapped.catalog, DSRHT(env, seed=0)
    units = [unit for half in catalog.root.children for unit in half.children]
    assert catalog.unit_names == PLATFORMS and agent.settings.z == 2
    assert sorted(unit.size for unit in units) == [0, 891, 975, 3678]
    _, infos = play(env, agent, env.reset(seed=0)[0], 300)
    assert set(np.digitize([info["course"] for info in infos], [975, 975 + 3678])) == {0, 1, 2}


def test_added_rows_move_nothing_and_get_recommended(real_data):
    rows = rows_of(real_data / "edx/courses.csv")
    env = make(rows[:100], features="subject,Level,n_enrolled,course_length")
    catalog, agent = env.unwrapped.catalog, RHT(env, seed=0)
    student, _ = play(env, agent, env.reset(seed=0)[0], 1000)
    before = catalog.features(np.arange(100))
    assert env.unwrapped.add_courses(rows[100:]) == range(100, 975)
    np.testing.assert_array_equal(catalog.features(np.arange(100)), before)
    assert (catalog.title(974), agent.rounds) == (rows[974]["title"], 1000)
    _, infos = play(env, agent, student, 1000)
    assert max(info["course"] for info in infos) >= 100
