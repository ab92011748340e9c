"""A recommender finds, keeps and forgets its students, and saves nothing else of them."""

import hashlib
import uuid

import numpy as np
import polars as pl
import pytest

from mooc_agents import Recommender
from recommender_kit import COURSES, ROLES, STUDENTS, estimates, log, new, trained

TABLE = pl.DataFrame(STUDENTS)


def saved(recommender, folder):
    recommender.save(folder / "saved.npz")
    return (folder / "saved.npz").read_bytes()


def favourites(recommender, records):
    return "".join(recommender.recommend(record)[0].course[0] for record in records)


@pytest.mark.parametrize("rows", [6, 60])
@pytest.mark.parametrize("columns", [None, {"email": "skip"}])
def test_the_file_holds_no_column_that_is_not_used(rows, columns, tmp_path):
    private = {
        "email": [f"s{n}@example.org" for n in range(rows)],
        "full name": [f"Learner Number{n}" for n in range(rows)],
        "parent": [f"p{n % 2}@example.org" for n in range(rows)],
        "last_name": ["Quillfeather", "Oddbody"] * (rows // 2),
        "password": [f"hunter{n}!" for n in range(rows)],
        "session": [hashlib.md5(bytes(n)).hexdigest() for n in range(rows)],
    }
    table = pl.DataFrame(private | {"phone": range(7_700_900_000, 7_700_900_000 + rows)}).hstack(TABLE[:rows])
    recommender = Recommender(COURSES, table, columns=columns, agent="lints")
    data = saved(recommender, tmp_path).lower()
    assert [cell for cells in private.values() for cell in cells if cell.lower().encode() in data] == []
    assert "students with interest, age>" in repr(recommender)
    assert (tmp_path / "saved.npz").stat().st_mode & 0o077 == 0
    with pytest.raises(ValueError, match="student_id='email'"):
        recommender.recommend({"email": "s1@example.org"})


def test_an_id_in_doubt_is_asked_for():
    with pytest.raises(ValueError, match=r"\(user, learner_id\).*student_id="):
        Recommender(COURSES, TABLE.with_columns(learner_id=pl.col("user") + 500))


@pytest.mark.parametrize(
    ("listed", "logged"),
    [
        ("{:06d}".format, int),
        ("U{}@X.org".format, "u{}@x.org".format),
        (lambda n: str(uuid.UUID(int=n**12)), lambda n: str(uuid.UUID(int=n**12)).upper()),
        (int, float),
    ],
)
def test_an_id_that_learning_finds_a_request_finds(listed, logged):
    recommender = Recommender(COURSES, [each | {"user": listed(each["user"])} for each in STUDENTS], seed=0)
    rows = [
        row | {"learner": logged(row.pop("user")), "code": row["code"].lower()} for row in log(900).to_dicts()
    ]
    assert recommender.learn_from(rows, **ROLES | {"student": "learner"}).notes == ()
    for key, spelt in (("user", listed), ("user", logged), ("learner", logged)):
        assert favourites(recommender, [{key: spelt(user)} for user in (100, 101, 102)]) == "ALM"
    assert recommender.recommend({}, among="a2")[0].course == "A2"


def test_a_new_id_that_resembles_a_known_one_is_another_student():
    recommender = Recommender(COURSES, {"user": ["ann_lee", "bob"], "age": [20, 30]}, agent="lints")
    assert recommender.update_students({"user": ["annlee", "BOB"], "age": [40, 50]})[:2] == (1, 1)


@pytest.mark.parametrize("first", [STUDENTS[:6], None])
def test_students_who_come_with_a_log_are_kept(first, tmp_path):
    ways = [(log(900), {"students": STUDENTS}), *[(log(900).join(TABLE, "user"), {})] * bool(first)]
    for rows, more in ways:
        recommender = Recommender(COURSES, first, seed=0)
        recommender.learn_from(rows, **ROLES, **more)
        recommender.save(tmp_path / "saved")
        assert (
            favourites(Recommender.load(tmp_path / "saved"), [{"user": 157 + n} for n in range(3)]) == "ALM"
        )


def test_students_are_added_and_edited_and_an_old_log_undoes_no_edit():
    recommender = trained()
    assert (
        str(recommender.update_students({"user": [100, 101, 900], "interest": ["Law"] * 3}))
        == "1 added, 1 edited"
    )
    recommender.learn_from(log(200, 1).join(TABLE, "user"), **ROLES)
    assert favourites(recommender, [{"user": user} for user in (100, 900, 103)]) == "LLA"
    assert estimates(recommender, {"user": 100}) == estimates(recommender, {"interest": "Law", "age": 20})
    with pytest.raises(ValueError, match="needs the column of the students' ids, 'user'"):
        recommender.update_students({"age": [20]})
    with pytest.raises(ValueError, match="'#N/A' is no id"):
        recommender.update_students({"user": ["100", "#N/A"], "age": [20, 21]})


@pytest.mark.parametrize("agent", ["mentor", "kernelucb"])
def test_nothing_of_a_forgotten_student_is_saved(agent, tmp_path):
    odd = {"user": 7654321, "interest": "Falconry", "age": 87.654}
    recommender = Recommender(COURSES, [*STUDENTS, odd], agent=agent, seed=0)
    recommender.learn_from(log(300), **ROLES)
    for record in (odd, {"user": odd["user"]}, odd | {"user": None}):
        recommender.learn(record, "A1", 1)
    traces = b"7654321", b"falconry", b"87.654", np.float64(87.654).tobytes()
    assert all(trace in saved(recommender, tmp_path) for trace in traces)

    recommender.forget("7654321")
    assert not any(trace in saved(recommender, tmp_path) for trace in traces)
    loaded = Recommender.load(tmp_path / "saved.npz")
    assert "after 300 rewards" in repr(loaded) and loaded.__getstate__().agent.rounds == 300
    assert estimates(loaded, {"user": 7654321}) == estimates(loaded, {})
    with pytest.raises(ValueError, match="no student has the id 7654321"):
        new().forget(7654321)
