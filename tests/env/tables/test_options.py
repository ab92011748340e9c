"""An option is used or refused, by every reader. All tables are made up."""

import polars as pl
import pytest

from mooc_agents import Recommender
from mooc_agents.logs import LogRequest
from mooc_bandit_env import MOOCCourseEnv
from mooc_experiments.fitting import encode_log

TABLE = pl.DataFrame({"code": ["a", "b", "c"], "price": [0, 5, 9], "hours": [3, 1, 2], "y": [0, 1, 1]})
READERS = {
    "catalogue": lambda path, **given: MOOCCourseEnv(catalog=path, features="price", **given),
    "outcomes": lambda path, **given: MOOCCourseEnv(students=path, outcomes="hours,y", **given),
    "fit": lambda path, **given: encode_log(
        LogRequest(path, None, "code", "y", student_features="price", **given)
    ),
    "recommender": lambda path, **given: Recommender(path, course_features="price", agent="lints", **given),
    "its log": lambda path, **given: Recommender(TABLE, agent="lints").learn_from(path, reward="y", **given),
}
IDLE = [
    ("csv", {"read": {"sheet": "2024"}}, "read.sheet"),
    ("csv", {"read": {"skip_rows": [2, 500]}}, "read.skip_rows"),
    ("csv", {"read": {"keep_rows": 500}}, "read.keep_rows"),
    ("csv", {"read": {"swap_dates": True}}, "read.swap_dates"),
    ("csv", {"read": {"missing": "prise:0"}}, "read.missing.*did you mean 'price'"),
    ("csv", {"read": {"other.csv:decimal": ","}}, "unknown file"),
    ("csv", {"columns": {"y": "rank"}}, "columns.y=rank has no effect"),
    ("parquet", {"read": {"encoding": "cp1252"}}, "read.encoding"),
    ("parquet", {"read": {"header_row": 2}}, "read.header_row"),
    ("ndjson", {"read": {"separator": ";"}}, "read.separator"),
]


@pytest.mark.parametrize("read", READERS.values(), ids=READERS)
def test_an_option_without_effect_is_refused(read, tmp_path):
    for form, options, words in IDLE:
        getattr(TABLE.with_columns(pl.col("hours") / 4), f"write_{form}")(path := tmp_path / f"table.{form}")
        read(path, read={"decimal": ".", "missing": "price:-1,none yet"})
        with pytest.raises(ValueError, match=words):
            read(path, **options)


def test_an_option_may_be_for_one_of_several_files(tmp_path):
    TABLE.write_excel(tmp_path / "courses.xlsx", worksheet="List")
    TABLE.write_csv(tmp_path / "students.csv")
    recommender = Recommender(
        tmp_path / "courses.xlsx", tmp_path / "students.csv", read={"sheet": "List"}, agent="lints"
    )
    assert recommender.update_courses(TABLE[:2]).retired == ("c",)


def test_a_rule_for_a_matrix_holds_for_all_its_courses_or_is_refused():
    grades = {"id": ["s1", "s2"], "law": [1, 2], "art": [4, 5]}
    for columns in ({"law": "reversed", "art": "reversed"}, {"reward": "reversed"}):
        log = encode_log(LogRequest(grades, matrix=True, columns=columns))
        assert log.rewards[log.taken == log.courses.titles.index("law")].tolist() == [1, 0.75]
    with pytest.raises(ValueError, match=r"columns.law=reversed must hold for every course.*'art'"):
        encode_log(LogRequest(grades, matrix=True, columns={"law": "reversed"}))
    assert encode_log(LogRequest(grades, matrix=True, read={"missing": "art:5"})).rewards.size == 3
