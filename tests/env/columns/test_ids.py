"""An id finds only its own course or student. All tables are made up."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from mooc_agents import Recommender
from mooc_agents.logs import LogRequest
from mooc_bandit_env import MOOCCourseEnv
from mooc_bandit_env.columns import Key, match
from mooc_bandit_env.tables import Table
from mooc_experiments.fitting import encode_log


@pytest.mark.parametrize(
    ("wanted", "known", "rows"),
    [
        (["9.004", "9.35"], ["9.04", "9.35"], [-1, 1]),
        (["9.004"], ["9.04", "9.4"], [-1]),
        (["-1", "2"], ["1", "2"], [-1, 1]),
        (["1-1", "1.1", "A-"], ["11", "A"], [-1, -1, -1]),
        (["C.", "j.smith"], ["C", "jsmith"], [-1, -1]),
        (["CS7", "CS08"], ["CS07", "CS08"], [-1, 1]),
        (["0101", "205"], ["101", "205"], [-1, 1]),
        (["ann-a", "bo-b"], ["anna", "bo-b"], [-1, 1]),
        (["Ab3X", "xY7p"], ["aB3x", "xY7p"], [-1, 1]),
        (["NA", "N/A", "na", ""], ["EU", "NA", ""], [1, -1, -1, -1]),
        (["7", "10", "100"], ["007", "010", "100"], [0, 1, 2]),
        (["CS-007", "ma 12"], ["cs7", "MA12"], [0, 1]),
        (["1,000", "2000.0", "1e+05", "-3.0"], ["1000", "2000", "100000", "-3"], [0, 1, 2, 3]),
        (["6", "6.01"], ["6.00", "6.01"], [-1, 1]),
        (["1"], ["01", "001"], [-1]),
    ],
    ids=str,
)
def test_which_ids_are_found(wanted, known, rows):
    assert match(Key.of(Table("a"), "id", wanted), Key.of(Table("b"), "id", known)).rows.tolist() == rows


@pytest.mark.parametrize("code", ["NA", "none", "null", "-", "INF"])
def test_a_listed_id_is_no_gap(code):
    courses, log = {"code": ["eu 1", code], "price": [1, 2]}, {"code": ["eu 1", code] * 9, "y": [0, 1] * 9}
    assert Recommender(courses, agent="lints").learn_from(log, course="code", reward="y").used == 18
    assert encode_log(LogRequest(log, None, "code", "y", courses=courses)).courses.titles == tuple(
        sorted(courses["code"], key=str.lower)
    )


@pytest.mark.parametrize(("others", "rows"), [(["EU", "AS"], 6), (["c1", "c2"], 4)])
def test_without_a_list_na_counts_among_codes_of_letters(others, rows):
    log = {"code": [*others, "NA"] * 2, "y": [0, 1] * 3}
    assert len(encode_log(LogRequest(log, None, "code", "y")).taken) == rows


IDS = np.arange(20_310_000, 20_310_012)
ROUNDED = {
    "array": IDS.astype(np.float32),
    "list": list(IDS.astype(np.float32)),
    "nullable": pd.Series(IDS).astype("Float32"),
    "double": (IDS * 10**10).astype(np.float64),
    "spreadsheet": ["2.031E+15"] * 12,
    "German": ["2,031E+15"] * 12,
    "written": [f"{2**53 + each}.0" for each in range(12)],
    "half": pd.Series(np.arange(2048, 2060), dtype=np.float16),
    "printed": [f"{each:.7e}" for each in IDS.astype(np.float32)],
}


@pytest.mark.parametrize("ids", ROUNDED.values(), ids=ROUNDED)
def test_rounded_ids_are_refused_by_every_reader(ids):
    marks, log = {"id": ids, "a": [0.5] * 12, "b": [0.25] * 12}, {"id": ids, "c": IDS % 2, "y": IDS % 3}
    for read in (
        lambda: MOOCCourseEnv(students={"id": IDS, "x": IDS % 5}, outcomes=marks, student_id="id"),
        lambda: encode_log(LogRequest(log, "id", "c", "y")),
        lambda: Recommender({"id": ids}, course_id="id"),
    ):
        with pytest.raises(ValueError, match=r"row 1, column 'id'.*too little precision"):
            read()


def test_a_rounded_id_in_a_request_is_refused():
    recommender = Recommender({"id": IDS}, {"user": IDS, "age": IDS % 5}, agent="lints")
    for request in (
        lambda: recommender.learn({}, np.float32(IDS[1]), 1),
        lambda: recommender.recommend({}, among=IDS.astype(np.float32)),
        lambda: recommender.recommend({"user": np.float32(IDS[1])}),
    ):
        with pytest.raises(ValueError, match="too little precision"):
            request()
    assert recommender.recommend({}, among=[float(IDS[1])])[0].course == IDS[1]


def test_named_outcomes_go_in_order_only_to_courses_without_names():
    given = {"students": [0.0, 1.0], "outcomes": {"law": [0.1] * 2, "art": [0.9] * 2}}
    for names in ({"title": ["Oils", "Contracts"]}, {"course_id": ["X1", "X2"]}):
        with pytest.raises(ValueError, match=r"have names.*course_id=False"):
            MOOCCourseEnv(**given, catalog={"price": [1, 5], **names})
    assert MOOCCourseEnv(**given, catalog={"price": [1, 5]}).best_course([0.0]) == 1


def test_long_ids_in_a_workbook_must_be_text(tmp_path):
    ids = [1234567890123456789 + each for each in range(3)]
    for kind, path in ((float, tmp_path / "numbers.xlsx"), (str, tmp_path / "text.xlsx")):
        pl.DataFrame({"id": list(map(kind, ids)), "price": [1, 2, 3]}).write_excel(path)
    assert len(Recommender(tmp_path / "text.xlsx", course_id="id", agent="lints").recommend({}, 9)) == 3
    with pytest.raises(ValueError, match="too little precision"):
        Recommender(tmp_path / "numbers.xlsx", course_id="id")


def test_students_with_other_ids_are_not_paired_in_order():
    students, marks = {"h": [1, 5, 9]}, {"a": [0.1, 0.2, 0.3], "b": [0.3, 0.4, 0.5]}
    for one, other in (
        (students | {"Matr.-Nr.": [101, 102, 103]}, marks | {"Matr.-Nr.": [203, 201, 202]}),
        (pd.DataFrame(students, [101, 102, 103]), pd.DataFrame(marks, [203, 201, 202])),
    ):
        with pytest.raises(ValueError, match="0 in common"):
            MOOCCourseEnv(students=one, outcomes=other)
