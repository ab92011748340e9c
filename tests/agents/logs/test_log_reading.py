"""Reading a log and its side tables."""

from dataclasses import replace

import pytest

from mooc_agents.logs import LogRequest
from mooc_experiments.fitting import encode_log, fit_log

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
    return encode_log(LogRequest(log, **{"student": "user", "course": "item", "reward": "stars", **changes}))


def test_a_log_alone():
    log = small()
    assert (log.people.tolist(), log.taken.tolist()) == ([0, 0, 1, 2], [1, 0, 0, 1])
    assert log.rewards.tolist() == [0, 1, 0.5, 0.25]
    assert log.students.tolist() == [[0], [0], [1], [0.5]]
    for note in (
        "1 row without a student, from row 6",
        "1 row without a reward, from row 5",
        "not used: ease",
    ):
        assert note in "\n".join(map(str, log.notes))


def test_side_tables_are_joined_by_id():
    log = small(students=USERS, courses=ITEMS, reward_range="0,10")
    assert log.students[:, 0].tolist() == [0, 0, 1, 0]
    assert (log.courses.titles, log.courses.points.tolist()) == (("Nine", "Ten"), [[1], [0]])
    assert log.rewards.tolist() == [0.1, 0.5, 0.3, 0.2]
    assert "row 4, column 'user': 'u3' is a student that the students lacks" in "\n".join(map(str, log.notes))


def test_ids_match_however_a_program_formatted_them():
    log = {"user": ["1e+05", "100,000", "100000.0", "1e5"], "item": list("abab"), "stars": [1, 2, 3, 4]}
    assert small(log).people.tolist() == [0, 0, 0, 1]


def test_words_as_rewards():
    log = {"item": list("aabb"), "result": ["pass", "Fail", "Left", "Merit"]}
    request = LogRequest(log, course="item", reward="result")
    with pytest.raises(ValueError, match=r"columns\.result=ordered:"):
        encode_log(request)
    ordered = replace(request, columns={"result": "ordered:Fail|Left,Pass,Merit"})
    assert encode_log(ordered).rewards.tolist() == [0.5, 0, 0, 1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reward": "strs"}, "did you mean 'stars'"),
        ({"course": None}, "course= and reward="),
        ({"course": "stars"}, "two roles"),
        ({"reward_range": "1,4"}, "row 2, column 'stars': '5' is outside"),
        ({"reward_range": "5"}, "worst and the best"),
        ({"propensity": "ease"}, "row 2, column 'ease': '2' is not a propensity"),
        ({"student_features": "age,stars"}, "not known before"),
        ({"course_features": "ease"}, "'ease', a column of the log.*'2' in row 2 and '3' in row 3"),
        ({"students": {"user": ["u1", "u1"], "years": [1, 2]}}, "row 2.*describes differently"),
        ({"students": {"user": ["x", "y"], "years": [1, 2]}}, "same ids"),
        ({"students": USERS, "student": None}, "needs student="),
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
    ("name", "cells", "kind", "rewards"),
    [
        ("cost", [1, 2, 3, 5], "reversed", [1, 0.75, 0.5, 0]),
        ("loss", ["no", "yes", "no", "no"], "reversed", [1, 0, 1, 1]),
        ("clicked", [1, None, None, 1], "number", [1, 1]),
        ("result", [1, 2, 3, 99], "number", [0, 1 / 98, 2 / 98, 1]),
    ],
)
def test_a_doubtful_reward_is_refused_until_its_kind_is_given(name, cells, kind, rewards):
    request = LogRequest({"item": list("abab"), name: cells}, course="item", reward=name)
    with pytest.raises(ValueError, match=f"columns.{name}={kind}"):
        encode_log(request)
    assert encode_log(replace(request, columns={name: kind})).rewards.tolist() == rewards
