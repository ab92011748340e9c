"""A single record must get the features that the reader of tables gives to the same row."""

import json
from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

from mooc_agents.recommender.requests import StudentReader
from mooc_agents.recommender.tables import read_platform
from mooc_bandit_env.features import Encoder
from mooc_bandit_env.tables import ReadOptions
from table_kit import point_of, table_of

N = range(24)
COLUMNS = {
    "age": ([18 + 2 * n for n in N], [19, 19.5, "19", np.int8(40), 5, 500, "N/A", float("nan")]),
    "price": ([f"${n},500" for n in range(1, 25)], ["$3,000", 3000, "3000", "2.5k", "Free", "dear"]),
    "weight": ([f"{n},25" for n in N], ["3,5", 3.5, "7"]),
    "done": ([f"{4 * n}%" for n in N], ["50%", "12.5%", "200%"]),
    "joined": ([date(2024, 1 + n % 12, 1 + n) for n in N], [date(2024, 6, 1), "2024-06-01", "1999-01-01"]),
    "born": ([f"{5 + n}/03/{1980 + n}" for n in N], ["25/03/1990", "1990-03-25"]),
    "level": (["Beginner", "Intermediate", "Advanced"] * 8, ["advanced", " BEGINNER ", "guru"]),
    "city": (["Oslo", "Lima", "Pune", "Oslo"] * 6, ["oslo", "Lima ", "Rome", "", 7]),
    "paying": ([True, False] * 12, [True, "no", 0]),
    "tags": (["art;law", "law", "art;maths;law", "maths;art"] * 6, ["maths;law", "art", "law;golf"]),
    "vector": ([[n / 9, (n % 5) / 3, -n / 2] for n in N], [[0.5, 0.1, -3.0], [99.0, 0.0, 0.0]]),
}


def students_of(table, read=None):
    return read_platform(
        ({"id": [1, 2]}, "id", None),
        (table, None, list(getattr(table, "columns", table))),
        ReadOptions.of(read),
    )[1]


@pytest.mark.parametrize("name", COLUMNS)
def test_a_record_is_placed_as_the_row_of_a_table_would_be(name):
    cells, later = COLUMNS[name]
    encoder = students_of({name: cells}).encoder
    reader = Encoder.from_json(json.loads(json.dumps(encoder.as_json())))
    for cell in (None, *later):
        # Beside the first cells, as far as its type allows, since those show the column's conventions.
        column = [*cells, cell] if isinstance(cell, type(cells[0]) | None) else [cell]
        table = table_of({"row": range(len(column)), name: column})
        assert point_of(reader, {name: cell}) == pytest.approx(encoder.transform(table)[-1], abs=1e-6), cell
    first = encoder.transform(table_of({name: cells}))
    assert np.array([point_of(reader, {name: cell}) for cell in cells]) == pytest.approx(first, abs=1e-6)
    assert len(np.unique(first, axis=0)) > 1


def test_a_lone_date_is_read_in_the_order_that_the_table_showed():
    reader = students_of({"born": COLUMNS["born"][0]}).encoder
    assert point_of(reader, {"born": "01/12/1990"}) == point_of(reader, {"born": date(1990, 12, 1)})


def test_a_code_for_missing_values_holds_for_records():
    reader = students_of({"age": [*N, -9]}, {"missing": "-9"}).encoder
    coded, empty, other = (point_of(reader, {"age": age}).tolist() for age in (-9, None, -8))
    assert coded == empty != other


def test_no_value_stops_a_request():
    reader = students_of({name: both[0] for name, both in COLUMNS.items()}).encoder
    for cell in (object(), b"\xff", "\ud800", 10**400, -np.inf, 1j, {}, [], [None] * 3, [[1]], np.array(2)):
        places = point_of(reader, dict.fromkeys(COLUMNS, cell))
        assert ((places >= 0) & (places <= 1)).all(), cell


def test_keys_match_in_any_order_and_case_and_a_misspelt_one_is_told_once(caplog):
    reader, students = StudentReader(), students_of({name: COLUMNS[name][0] for name in ("age", "city")})

    def places(record):
        return students.encoder.points(reader.read(record, students)[0])

    assert (places({"City ": "Lima", "other": 1, "AGE": 30}) == places({"age": 30, "city": "Lima"})).all()
    assert caplog.messages == []
    for _ in range(2):
        assert (places({"age": 30, "citty": "Lima"}) == places({"age": 30, "city": None})).all()
    assert caplog.messages == ["a record has 'citty' but no 'city', so that value is not used"]


@pytest.mark.parametrize("first", [[False, True], [0, 1], ["No", "Yes"]], ids=str)
def test_a_flag_means_the_same_in_every_spelling(first):
    encoder = students_of({"paying": first * 6}).encoder
    reader = encoder
    for later in ([False, True], [0, 1], [0.0, 1.0], ["0", "1"], ["no", "TRUE"]):
        assert [point_of(reader, {"paying": cell})[0] for cell in later] == [0, 1]
        table = table_of({"paying": later})
        assert encoder.transform(table).ravel().tolist() == [0, 1]


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame])
def test_a_duration_is_a_number(frame):
    encoder = students_of(frame({"active": [timedelta(days=n) for n in range(5)]})).encoder
    assert point_of(encoder, {"active": timedelta(hours=36)}) == 1.5 / 4


def test_a_row_without_an_id_is_never_found():
    table = {"user": ["a", None], "age": [20, 30]}
    students = read_platform(({"id": [1]}, "id", None), (table, "user", "age"), ReadOptions())[1]
    assert [students.find({"user": id_})[1] for id_ in ("a", "None", None)] == [0, -1, -1]


def test_a_student_is_found_by_the_whole_of_an_id():
    table = {"school": [1, 1, 2, 2], "seat": [1, 2, 1, 2], "age": [20, 21, 22, 24]}
    students = read_platform(({"id": [1]}, "id", None), (table, ["school", "seat"], None), ReadOptions())[1]
    records = {"school": 1, "SEAT": "2"}, {"school": 2, "seat": 1.0}, {"school": 3, "seat": 1}, {"school": 1}
    ages = [StudentReader().read(record, students)[0][0] for record in records]
    assert ages == pytest.approx([21, 22, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("cells", "written", "given"),
    [
        (["01234", "11111"], "01234", 1234),
        (["yes", None], "yes", True),
        ([1, None], None, False),
        (["1 h", "5 h"], "2 h", timedelta(hours=2)),
    ],
)
def test_a_record_may_hold_the_value_that_a_table_wrote_otherwise(cells, written, given):
    encoder = students_of({"x": cells * 6}).encoder
    assert point_of(encoder, {"x": given}) == point_of(encoder, {"x": written})
