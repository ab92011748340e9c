"""Cells as people really fill them: codes for no value, marks, dates, vectors, tags and ids."""

import datetime

import numpy as np
import polars as pl
import pytest

from mooc_agents.logs import LogRequest
from mooc_bandit_env.listings import load_courses
from mooc_experiments.fitting import encode_log
from table_kit import measured


@pytest.mark.parametrize(
    ("cells", "code"),
    [
        ([1, 2, 3, 4, 5, 99], "99"),
        ([1, 2, 3, 4, 5, 9], "9"),
        ([-7.5, 3.2, 9.9, 99], "99"),
        ([20, 35, 61, -999], "-999"),
        ([-3.5, 2, 4, -9999], "-9999"),
        ([1, 2, -1, 4], "-1"),
        ([3.9, 4.2, 4.8, "0.0"], "0"),
        ([0] * 30 + [1, 2, 3, 3, 4, 4, 5, 5], "0"),
        (["2020-01-01", "2021-05-01", "2022-01-01", "9999-12-31"], "9999-12-31"),
    ],
    ids=str,
)
def test_a_code_for_no_value_is_named_with_its_option(cells, code):
    with pytest.raises(ValueError, match=f"read.missing=stars:{code} .* columns.stars="):
        measured(cells, "stars")
    assert not np.isnan(measured(cells, "stars", "date" if len(code) > 5 else "number")[0]).any()
    values, notes = measured(cells, "stars", missing=f"stars:{code}")
    assert np.isnan(values).sum() == sum(str(cell) in (code, "0.0") for cell in cells) and "code" not in notes


@pytest.mark.parametrize(
    "cells",
    [
        [0, 1, 2, 3, 4, 5],
        [-2, -1, 0, 1, 2],
        [-1, 1],
        [0, 1],
        [10, 60, 99],
        [0, 50, 100],
        [1, 5, 7, 9],
        [0, 1, -1],
        [55, 70, 82, 98, 0],
        [5, 9, 6],
        [49, 44, 41, 98, 65],
        [88, 89, 90, 99],
    ],
    ids=str,
)
def test_ordinary_scales_have_no_codes(cells):
    assert measured(cells, "score")[1] == ""


@pytest.mark.parametrize("gap", ["Not rated yet", "keine Bewertung", "---", "New!"])
@pytest.mark.parametrize("gaps", [1, 20])
def test_words_among_numbers_mean_none(gap, gaps):
    values, notes = measured([gap] * gaps + [3.5, 4, 4.5])
    np.testing.assert_array_equal(values, [np.nan] * gaps + [3.5, 4, 4.5])
    assert gap in notes


@pytest.mark.parametrize(
    "cells", [["17/20", "8 / 20"], ["17 out of 20", "8 sur 20"], ["17/20", "4/10", "17/20"]]
)
def test_marks(cells):
    assert measured(cells)[0][:2].tolist() == [17, 8]


@pytest.mark.parametrize("pattern", ["%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y"])
@pytest.mark.parametrize("as_serial", [False, True])
def test_dates_that_a_spreadsheet_half_converted(pattern, as_serial):
    days = [datetime.datetime(2023, 1, 5, tzinfo=datetime.UTC) + datetime.timedelta(7 * n) for n in range(12)]

    def stored(day):
        swapped = day.replace(month=day.day, day=day.month, tzinfo=None)
        return (swapped - datetime.datetime(1899, 12, 30)).days if as_serial else swapped

    cells = [stored(day) if day.day <= 12 else day.strftime(pattern) for day in days]
    with pytest.raises(ValueError, match=r"row 1.*read.swap_dates=true"):
        measured(cells)
    assert measured(cells, swap_dates=True)[0].tolist() == [day.timestamp() for day in days]
    assert measured(cells, swap_dates=False)[0][0] == days[0].replace(month=5, day=1).timestamp()


def test_mixed_dates_without_that_pattern_stay():
    values, notes = measured(["2023-02-01", "2023-03-01", "2023-04-20", "2023-05-01", "25/06/2023"])
    assert (np.diff(values) > 0).all() and not notes


@pytest.mark.parametrize("cells", [[43831, 43832], [20200101, 20200102], [1577836800, 1577923200]], ids=str)
def test_bare_numbers_are_dates_where_the_name_says_so(cells):
    values, notes = measured(cells, "start_date")
    assert values.tolist() == [1_577_836_800, 1_577_923_200] and "read as a date" in notes
    assert measured(cells, "enrolled")[0].tolist() == cells


VECTORS = np.array([[0, -1.5, 2], [1, 0.5, 0], [0.25, 2.5, 1]])


@pytest.mark.parametrize(
    "spell",
    [
        list,
        np.array,
        str,
        lambda row: str(tuple(row)),
        lambda row: " ".join(map(str, row)),
        lambda row: ",".join(map(str, row)),
        lambda row: "{" + ",".join(f"{x:e}" for x in row) + "}",
        lambda row: ";".join(map(str, row)).replace(".", ","),
    ],
)
def test_a_vector_in_a_cell(spell):
    courses = load_courses(
        {"e": [*map(spell, VECTORS), None], "stars": [1, 2, 3, 3]}, "e,stars", quality="stars"
    )
    expected = [[0, 0, 1, 0], [1, 0.5, 0, 0.5], [0.25, 1, 0.5, 1], [0.25, 0.5, 0.5, 1]]
    assert (courses.points.tolist(), courses.quality_axis) == (expected, 3)
    later = courses.encode([{"e": [0.5, 9, 0], "id": 1}, {"e": None, "id": 2}])
    assert later.points[:, :3].tolist() == [[0.5, 1, 0], expected[3][:3]]
    with pytest.raises(ValueError, match=r"row 1, column 'e'.* is not 3 numbers"):
        courses.encode([{"e": [1, 2]}])


@pytest.mark.parametrize("spell", [list, set, str, ";".join, " | ".join, ", ".join, "/".join, pl.Series])
def test_tags_in_a_cell(spell):
    tags = [["Art", "web design"], ["web design", "art"], ["law"], ["art"], ["law", "Art"]]
    cells = [spell(row) for row in tags]
    courses = load_courses(pl.DataFrame({"t": cells}) if spell is pl.Series else {"t": cells})
    assert courses.feature_names == ("t[art]", "t[law]", "t[web design]")
    assert courses.points.tolist() == [[1, 0, 1], [1, 0, 1], [0, 1, 0], [1, 0, 0], [1, 1, 0]]
    added = courses.encode([{"t": ["law", "music"]}])
    assert added.points.tolist() == [[0, 1, 0]] and "'music'" in added.notes[0]


@pytest.mark.parametrize(
    "cells",
    [
        ["Paris, France", "Lyon, France", "Bonn, Germany"],
        ["Tech|Web", "Tech|Data", "Art|Clay"],
        ["2019/20", "2020/21", "2021/22"],
    ],
)
def test_a_category_with_a_mark_in_it_is_one_category(cells):
    assert load_courses({"t": cells}).feature_names == ("t",)


def test_lists_share_the_limit_on_features():
    table = {"e": np.random.default_rng(0).random((5, 100)).tolist(), "x": range(5)}
    courses = load_courses(table, "e,x")
    assert courses.feature_names[-2:] == ("e[62]", "x") and "of which 63 are used" in courses.notes[0]


def test_the_words_of_a_wide_table_are_found_among_its_numbers():
    table = {f"e{k}": [k + 0.5, "NA", 2.25] for k in range(200)} | {"z": ["Hard", "Easy", "Hard"]}
    courses = load_courses(table)
    assert courses.feature_names == ("z", *(f"e{k}" for k in range(9))) and "186 more" in courses.notes[0]


def test_a_new_column_of_later_rows_is_mentioned():
    added = load_courses({"price": [1, 2]}).encode({"title": "New", "price": 1, "level": "Hard"})
    unused = "the new rows: columns that are no feature of the catalogue are not used: level"
    assert added.notes == (f"{unused}; spare_features keeps axes for new ones",)


@pytest.mark.parametrize(
    ("ids", "side", "count"),
    [
        (["dQw4", "dqW4"], None, 2),
        (["aB", "Ab", "ab"], None, 3),
        (["CS101", "cs101"], None, 1),
        (["JavaScript", "Javascript", "javascript"], None, 1),
        (["a", "A"], {"c": ["a", "A"], "hours": [1, 2]}, 2),
        (["xY7p", "m2Rt"], {"c": ["XY7P", "M2RT"], "hours": [1, 2]}, 2),
    ],
    ids=str,
)
def test_case_parts_generated_ids_and_not_typed_ones(ids, side, count):
    log = encode_log(LogRequest({"c": ids, "r": range(len(ids))}, course="c", reward="r", courses=side))
    assert len(log.courses.points) == count
    assert any("read.match_case" in note.text for note in log.notes) == (side is None)


@pytest.mark.parametrize(
    "content",
    [
        "2:-1:0.5 |u age:20 new\n1:0:0.25 'tag|u age:40 |place town=b\n2:0:0.5 |u age:30 new |place town=a\n",
        "shared |u age:20 new\n|a x\n0:-1:0.5 |a y\n\nshared |u age:40\n0:0:0.25 |a x\n|a y\n\n"
        "shared |u age:30 new\n0:0:0.5 |a y\n|a x\n",
    ],
    ids=["a line an example", "a line an action"],
)
def test_logs_of_vowpal_wabbit(content, tmp_path):
    (tmp_path / "log").write_text(content)
    log = encode_log(LogRequest(tmp_path / "log", student_features="age,new"))
    assert (log.taken.tolist(), log.rewards.tolist()) == ([1, 0, 1], [1, 0, 0])
    assert (log.propensities.tolist(), log.students.tolist()) == (
        [0.5, 0.25, 0.5],
        [[0, 1], [1, 0], [0.5, 1]],
    )


def test_a_log_with_one_row_a_student_is_not_taken_for_a_matrix():
    log = {"user": range(12), "item": [101, 102] * 6, "stars": [1, 5, 3] * 4, "age": range(20, 32)}
    log["time"] = range(10**9, 10**9 + 12)
    with pytest.raises(ValueError, match=r"course= and reward=.*matrix=True"):
        encode_log(LogRequest(log))
