"""Different values stay different, and what a frame declares is believed. All tables are made up."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from mooc_agents import Recommender
from mooc_bandit_env import MOOCCourseEnv
from mooc_bandit_env.listings import load_courses
from table_kit import point_of


def kinds_of_rows(table):
    """How many different rows a catalogue, a table of students and a recommender each see."""
    courses = load_courses(table).points
    env = MOOCCourseEnv(students=table, outcomes=np.eye(len(courses)))
    students = [env.reset(seed=0)[0], *(env.step([0])[0] for _ in courses)]
    served = Recommender({"id": [1]}, table, agent="lints").__getstate__().students.encoder
    rows = table.to_dict("records") if hasattr(table, "iloc") else pl.DataFrame(table).to_dicts()
    records = [served.features(point_of(served, row)) for row in rows]
    return [len(np.unique(each, axis=0)) for each in (courses, students, records)]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("paid", ["yes", None]),
        ("paid", ["TRUE", None, None, None, None, None]),
        ("paid", [1, None]),
        ("experience", ["none", "low", "medium", "high"]),
        ("support", ["none", "tutor", None]),
        ("region", ["NA", "EU", "APAC", None]),
        ("sign", ["+", "-", None]),
        ("level", ["beginner", "elementary", "intermediate"]),
        ("level", ["beginner", "advanced"] * 5 + ["upper intermediate"]),
        ("missed", ["Under-5", "Above-5"]),
        ("room", ["01", "001", "1"]),
        ("PhaseID", ["primary", "middle", "upper"]),
        ("school_id", [101, 205, 307]),
        ("user_id", ["a", "b", "c"]),
        ("part", ["1.1", "1.10", "1.2"]),
        ("notes", ["late", "early"]),
    ],
    ids=str,
)
def test_values_stay_apart_in_every_reader(name, values):
    table = {"other": [2] * 6 * len(values), name: values * 6}
    assert kinds_of_rows(table) == [len(set(values))] * 3


@pytest.mark.parametrize(
    "values", [["A", "a"], ["NA", "unknown", "?"], ["1-9", "4-6"], ["y", "yes", "n"]], ids=str
)
def test_declared_categories_stay_apart(values):
    assert (
        kinds_of_rows(pl.DataFrame({"x": pl.Series(values * 3, dtype=pl.Categorical)})) == [len(values)] * 3
    )


def test_declared_categories_are_no_amounts_unless_their_role_needs_that():
    frame = pd.DataFrame({"room": pd.Categorical([1, 2, 9] * 2), "stars": pd.Categorical([1, 2, 5] * 2)})
    assert MOOCCourseEnv(students=frame, outcomes="stars").student_features == ("room=1", "room=2", "room=9")
    assert load_courses(frame, quality="stars").points[:3, 1].tolist() == [0, 0.25, 1]


def test_words_of_one_step_that_stand_together_keep_the_order():
    assert load_courses({"x": ["Beginner", "Basic", "Advanced"]}).points[:, 0].tolist() == [0, 0.5, 1]
    assert (
        len(set(load_courses(pl.DataFrame({"x": pl.Series([*"CcD"], dtype=pl.Enum([*"CcD"]))})).points[:, 0]))
        == 3
    )


def test_none_is_the_lowest_step_and_no_answer_is_missing():
    cells = ["none", "low", "high", "high", "low", "prefer not to say"]
    assert load_courses({"x": cells}).points[:, 0].tolist() == [0, 0.5, 1, 1, 0.5, 0.5]


def test_a_student_of_whom_nothing_is_known_keeps_their_row():
    env = MOOCCourseEnv(students=pd.DataFrame({"x": [0.0, None, 1.0, 0.25]}), outcomes=np.eye(4))
    assert env.best_course([[0], [1]]).tolist() == [0, 2]


def test_nested_objects_give_columns_or_are_refused_by_name():
    rows = [
        {"id": n, "about": {"level": level, "art": {"url": f"https://example.org/{n}"}}}
        for n, level in enumerate(["Easy", "Hard"])
    ]
    for table in (rows, pl.DataFrame(rows), pd.DataFrame(rows)):
        courses = load_courses(table)
        assert (courses.feature_names, courses.points.tolist()) == (("about.level",), [[0], [1]])
    for staff in (
        [[{"name": "Ada"}, {"name": "Bo"}], [{"name": "Bo"}]],
        ['{"a": 1, "b": 2}', '{"b": 2, "a": 3}'],
    ):
        assert load_courses({"staff": staff, "price": [1, 2]}).feature_names == ("price",)
        with pytest.raises(ValueError, match=r"column 'staff'.*nested objects"):
            load_courses({"staff": staff}, "staff")
