"""Students with their outcomes, and outcomes with a catalogue, held to the truth that was shuffled."""

import numpy as np
import pandas as pd
import pytest

from mooc_agents.logs import LogRequest
from mooc_bandit_env import MOOCCourseEnv
from mooc_experiments.fitting import encode_log

SKILL = np.linspace(0.01, 0.99, 40).round(3)
ROWS = np.arange(40)
ORDER = np.random.default_rng(0).permutation(40)
LOGINS = np.array([f"u{row:03}" for row in ROWS])
NAMES = np.array([f"{first} {last}" for first in ["Ada", "Bo", "Cy", "Di", "Ed"] for last in "KLMNOPQR"])
FIRST, LAST = np.array([name.split() for name in NAMES]).T


def students(**ids):
    return {"skill": SKILL, **ids}


def marks(order=ORDER, **ids):
    """The first course pays each student their skill. The ids stand between the courses."""
    return {name: np.asarray(cells)[order] for name, cells in {"law": SKILL, **ids, "art": 1 - SKILL}.items()}


def frame(columns, index):
    return pd.DataFrame(columns, index=index)


def assert_paired(env):
    assert env.student_features == ("skill",)
    assert [env.catalog.title(course) for course in range(env.catalog.size)] == ["law", "art"]
    assert env.expected_reward(SKILL[:, None], 0) == pytest.approx(SKILL)


PAIRS = {
    "other names": (students(login=LOGINS), marks(student=LOGINS)),
    "case": (students(login=np.char.upper(LOGINS)), marks(who=LOGINS)),
    "spaces": (students(login=np.char.center(LOGINS, 9)), marks(who=LOGINS)),
    "zeros": (students(roll_no=[f"{row + 7:05}" for row in ROWS]), marks(ID=ROWS + 7)),
    "floats": (students(matrikel=ROWS + 4700.0), marks(kennung=ROWS + 4700)),
    "thousands": (students(id=[f"{row + 1000:,}" for row in ROWS]), marks(user=ROWS + 1000)),
    "row numbers": (students(id=ROWS + 1), marks(student_id=ROWS + 1)),
    "own numbers": (students(id=ROWS, login=LOGINS), marks(user=LOGINS) | {"id": ROWS}),
    "further ids": (students(email=LOGINS), marks(name=NAMES, sis_id=ROWS + 900, mail=LOGINS)),
    "two columns": (students(first=FIRST, last=LAST), marks(first=FIRST, last=LAST)),
    "whole name": (
        students(first=FIRST, last=LAST),
        marks(student=np.char.add(np.char.add(LAST, ", "), FIRST)),
    ),
    "partner": (students(partner=LOGINS[::-1], login=LOGINS), marks(student=LOGINS)),
}


@pytest.mark.parametrize("kind", PAIRS)
@pytest.mark.parametrize(
    "saved", [None, {}, {"sep": ";", "decimal": ",", "encoding": "utf-16", "index": False}]
)
def test_rows_are_paired_by_ids(kind, saved, tmp_path):
    tables = dict(zip(("students", "outcomes"), PAIRS[kind], strict=True))
    if saved is not None:
        for name, table in tables.items():
            pd.DataFrame(table).to_csv(tmp_path / f"{name}.csv", **saved)
        tables = {name: tmp_path / f"{name}.csv" for name in tables}
    env = MOOCCourseEnv(**tables)
    assert_paired(env)
    assert "paired with their outcomes by" in " ".join(env.catalog.notes)


def test_the_index_of_a_frame_serves_as_ids():
    assert_paired(MOOCCourseEnv(students=frame(students(), LOGINS), outcomes=frame(marks(), LOGINS[ORDER])))
    assert_paired(MOOCCourseEnv(students=frame(students(), 2 * ROWS), outcomes=frame(marks(), 2 * ORDER)))
    assert_paired(MOOCCourseEnv(students=frame(students(), LOGINS), outcomes=marks(who=LOGINS)))
    assert_paired(
        MOOCCourseEnv(students=frame(students(id=LOGINS), ORDER), outcomes=frame(marks(id=LOGINS), ROWS))
    )
    labels = pd.Series((SKILL > 0.5) * 1.0, LOGINS).iloc[ORDER]
    env = MOOCCourseEnv(students=frame(students(), LOGINS), outcomes=labels)
    assert (env.best_course(SKILL[:, None]) == (SKILL > 0.5)).all() and env.catalog.title(1) == "1"


def test_the_user_names_the_key_or_asks_for_the_order():
    for key, people, outcomes in [
        ("seat", students(seat=ROWS + 1), marks(id=ROWS + 1)),
        ("seat|desk", students(seat=ROWS + 1), marks(desk=ROWS + 1)),
        ("first,last", students(first=FIRST, last=LAST), marks(first=FIRST, last=LAST)),
        ("index", frame(students(), ROWS), frame(marks(), ORDER)),
        (False, students(login=LOGINS), marks(ROWS, name=NAMES)),
    ]:
        assert_paired(MOOCCourseEnv(students=people, outcomes=outcomes, student_id=key))


def test_rows_go_in_order_with_a_note_where_only_one_table_has_ids():
    for people, outcomes in ((students(login=LOGINS), marks(ROWS)), (students(), marks(ROWS, name=NAMES))):
        env = MOOCCourseEnv(students=people, outcomes=outcomes)
        assert_paired(env)
        assert "paired in order" in " ".join(env.catalog.notes)


def test_frames_whose_indexes_agree_may_repeat_them():
    assert_paired(
        MOOCCourseEnv(students=frame(students(), ROWS % 30), outcomes=frame(marks(ROWS), ROWS % 30))
    )


def test_a_skipped_column_of_ids_still_pairs_rows():
    assert_paired(
        MOOCCourseEnv(students=students(id=LOGINS), outcomes=marks(id=LOGINS), columns={"id": "skip"})
    )


@pytest.mark.parametrize(
    ("people", "outcomes", "words"),
    [
        (
            students(login=LOGINS),
            marks(who=["x1", "x2", *LOGINS[2:]]),
            "38 in common; only in students: 2, such as 'u000', 'u001'; only in outcomes: 2, such as 'x",
        ),
        (students(login=LOGINS), marks(ORDER[:10], who=LOGINS), "10 in common; only in students: 30"),
        (students(login=LOGINS), marks(name=NAMES), "0 in common.*student_id=False"),
        (students(id=LOGINS), marks(id=["u001", *LOGINS[1:]]), "repeated in outcomes: 1, such as 'u001'"),
        (students(id=LOGINS), marks(ROWS, id=[None, *LOGINS[1:]]), "an empty cell in row 1"),
        (students(No=ROWS + 1, login=LOGINS), marks(name=NAMES) | {"No": ROWS + 1}, "0 in common"),
        (students(id=ROWS + 1), marks(student=LOGINS), "0 in common"),
        (students(seat=ROWS + 1), marks(id=ROWS + 1), "same numbers in another order"),
        (frame(students(), ROWS), frame(marks(), ORDER), "same numbers in another order"),
        (students(a_id=LOGINS, b_id=LOGINS[::-1]), marks(student=LOGINS), "in another way"),
    ],
)
def test_doubtful_ids_are_refused(people, outcomes, words):
    with pytest.raises(ValueError, match=words):
        MOOCCourseEnv(students=people, outcomes=outcomes)


CATALOG = {"title": ["Life Drawing", "Python", "Algebra"], "level": [1, 3, 2], "hours": [5, 5, 9]}
PAY = {"Python": 0.9, "Algebra": 0.1, "Life Drawing": 0.5}


def pay_by_title(names, **arguments):
    outcomes = {name: [pay] * 40 for name, pay in zip(names, PAY.values(), strict=True)}
    env = MOOCCourseEnv(students=SKILL, outcomes=outcomes, **arguments)
    return {env.catalog.title(course): env.expected_reward(SKILL[:1], course) for course in range(3)}


@pytest.mark.parametrize(
    ("names", "ids", "key"),
    [
        (["python", "ALGEBRA ", "life_drawing"], {}, None),
        (["cs101", "MA-200", "AR 300"], {"module": ["AR300", "CS101", "MA200"]}, None),
        (["1", "2", "3"], {"course_id": ["003", "001", "002"]}, None),
        (["01", "001", "1"], {"code": ["1", "01", "001"]}, None),
        (["1.1", "11", "1.10"], {"code": ["1.10", "1.1", "11"]}, None),
        (["3", "2", "1"], {}, "level"),
        (["course_2", "course_3", "course_1"], {"id": ["course_1", "course_2", "course_3"]}, None),
    ],
)
def test_columns_go_to_the_courses_that_they_name(names, ids, key):
    assert pay_by_title(names, catalog=CATALOG | ids, course_id=key) == PAY
    halves = [
        {name: cells[part] for name, cells in (CATALOG | ids).items()} for part in (slice(2), slice(2, 3))
    ]
    assert pay_by_title(names, catalog=halves, course_id=key) == PAY


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["Python", "Algebra", "Pottery"], "2 in common.*'Pottery'.*'Life Drawing'"),
        (["score python", "score algebra", "score life drawing"], "have names.*course_id=False"),
        (["3", "2", "1"], "same numbers in another order"),
        (["2", "0", "1"], "numbered out of order"),
    ],
)
def test_doubtful_names_of_courses_are_refused_unless_the_order_is_asked_for(names, words):
    with pytest.raises(ValueError, match=words):
        pay_by_title(names, catalog=CATALOG)
    assert list(pay_by_title(names, catalog=CATALOG, course_id=False).values()) == list(PAY.values())


def test_the_index_of_a_catalogue_names_courses_only_if_it_holds_words():
    assert pay_by_title(["py", "al", "ld"], catalog=frame(CATALOG, ["ld", "py", "al"])) == PAY
    in_order = pay_by_title(["0", "1", "2"], catalog=CATALOG | {"": [2, 0, 1], "needs": [1, 2, 0]})
    assert list(in_order.values()) == list(PAY.values())
    with pytest.raises(ValueError, match=r"X12.*have names"):
        pay_by_title(["X12", "X13", "X11"], catalog=CATALOG | {"id": [11, 12, 13]})


def test_labels_name_courses_by_id_before_they_number_rows():
    catalog = CATALOG | {"id": [2, 3, 1]}
    env = MOOCCourseEnv(students=[0.0, 1.0], outcomes=[1, 2], catalog=catalog)
    assert [env.catalog.title(course) for course in env.best_course([[0], [1]])] == [
        "Algebra",
        "Life Drawing",
    ]
    env = MOOCCourseEnv(students=[0.0, 1.0], outcomes=[1, 2], catalog=CATALOG, title="level")
    assert env.best_course([[0], [1]]).tolist() == [0, 2]
    with pytest.raises(ValueError, match=r"repeated in the outcomes"):
        MOOCCourseEnv(students=[0.0, 1.0], outcomes=["python", "Python"], catalog=catalog)


@pytest.mark.parametrize(
    "labels",
    [
        ["01", "001", "1"],
        ["1.1", "1.10", "18.06"],
        ["law", "art", "Total"],
        ["NA", "null", "None"],
        ["C", "C.", "C#"],
        ["12345678901234567890", "12345678901234567891", "7"],
    ],
)
@pytest.mark.parametrize(
    "form", ["list", "{label}", "best\n{label}", "{id},{label}", "best,id\n{label},{id}"]
)
def test_labels_are_names(labels, form, tmp_path):
    given, people = np.resize(labels, 39).tolist(), {"skill": SKILL[:39], "login": LOGINS[:39]}
    outcomes = given
    if form != "list":
        *header, row = form.split("\n")
        lines = [row.format(id=login, label=label) for login, label in zip(LOGINS, given, strict=False)]
        (outcomes := tmp_path / "labels.txt").write_text("\r\n".join([*header, *lines]))
    env = MOOCCourseEnv(students=people, outcomes=outcomes)
    assert [env.catalog.title(course) for course in env.best_course(SKILL[:39, None])] == given


def test_a_header_is_not_taken_for_a_label_that_is_lacking(tmp_path):
    (path := tmp_path / "labels.txt").write_text("LA7\n" + "LA101\nAR2\nMU30\n" * 13)
    assert MOOCCourseEnv(students=SKILL, outcomes=path).catalog.size == 4
    path.write_text("Fach\n" + "law\nart\nmusic\n" * 13)
    with pytest.raises(ValueError, match=r"40 rows and outcomes has 39.*read.header_row=0"):
        MOOCCourseEnv(students=SKILL, outcomes=path)


@pytest.mark.parametrize(
    "answers",
    [
        ["yes", "no"] * 3 + ["prefer not to say"],
        ["Secondary", "Bachelor's", "Master's"] * 2 + ["Other"],
        ["18", "25", "31", "47", "52", "60", "rather not say"],
        ["2024-01-31", "2023-05-02"] * 3 + ["long ago"],
    ],
)
def test_an_odd_answer_refuses_no_column_that_was_not_named(answers):
    table = students(answer=np.resize(answers, 40))
    env = MOOCCourseEnv(students=table, outcomes=marks(ROWS))
    assert env.student_features == ("skill", "answer") and answers[-1] in " ".join(env.catalog.notes)
    growing = MOOCCourseEnv(catalog=students(), spare_features=1)
    assert len(growing.add_courses(table)) == 40 and "answer" in growing.catalog.feature_names


def test_reversed_outcomes_count_from_the_other_end():
    errors = {name: 1 - cells for name, cells in marks(ROWS).items()}
    assert_paired(
        MOOCCourseEnv(students=students(), outcomes=errors, columns=dict.fromkeys(errors, "reversed"))
    )


@pytest.mark.parametrize(
    "kind", [kind for kind in PAIRS if kind not in ("two columns", "whole name", "own numbers")]
)
def test_a_log_finds_its_students_in_the_same_way(kind):
    people, matrix = PAIRS[kind]
    student = [name for name in matrix if name not in ("law", "art")][-1]
    log = encode_log(LogRequest(matrix, student, students=people, student_features="skill", matrix=True))
    law = log.taken == log.courses.titles.index("law")
    assert 0.01 + 0.98 * log.students[law, 0] == pytest.approx(log.rewards[law], abs=1e-6)


def test_a_log_is_not_joined_by_the_row_numbers_of_an_export():
    people = {"": ROWS + 1} | {name: cells[ORDER] for name, cells in students(login=LOGINS).items()}
    matrix = {"": ROWS + 1} | marks(ROWS, login=LOGINS)
    log = encode_log(LogRequest(matrix, students=people, matrix=True))
    assert np.corrcoef(log.students[log.taken == 1, 0], log.rewards[log.taken == 1])[0, 1] > 0.999
    people = {"": ROWS + 1, "seat": ORDER + 1, "skill": SKILL}
    with pytest.raises(ValueError, match="'seat' of the students hold the same numbers"):
        encode_log(LogRequest({"user": ROWS + 1, "c": LAST, "r": SKILL}, "user", "c", "r", students=people))


def test_a_log_says_how_many_ids_its_side_table_has():
    log = {"user": LOGINS, "course": LAST, "mark": SKILL}
    request = LogRequest(log, "user", "course", "mark", students=students(user=[*LOGINS[:9], *NAMES[9:]]))
    with pytest.raises(ValueError, match="9 in common; only in the log: 31, such as 'u009'"):
        encode_log(request)
    with pytest.raises(ValueError, match="move it to --student-features"):
        encode_log(
            LogRequest(**vars(request) | {"course_features": "skill", "students": students(user=LOGINS)})
        )
