"""ARFF and libsvm files, held to hand-read tables and to the readers of SciPy and scikit-learn."""

import numpy as np
import pytest
from scipy.io import arff
from sklearn.datasets import dump_svmlight_file

import table_kit
from mooc_bandit_env import MOOCCourseEnv
from mooc_bandit_env.listings import load_courses

HEAD = """% A made-up catalogue
@RELATION 'some courses'

@attribute title string
@ATTRIBUTE 'hours a week'\tREAL % a comment
@attribute subject{art, 'civil law'}
@attribute room {3,1,2}
@data
"""
DENSE = "'It\\'s 100%, really', 2.5, 'civil law', 1\n% between\n\"?\",0,art,3 % after\nPlain,?,art,2,{4}\n"
SPARSE = (
    "{0 'It\\'s 100%, really', 1 2.5, 2 'civil law', 3 1}\n% between\n{0 \"?\"}\n{0 Plain,1 ?,3 2}, {4}\n"
)
ROWS = [("It's 100%, really", "2.5", "civil law", "1"), ("?", "0", "art", "3"), ("Plain", None, "art", "2")]
NUMBERS = np.random.default_rng(0).random((30, 5)).round(3)


def table_of(path, text=None, encoding="utf-8"):
    if text is not None:
        path.write_bytes(text.encode(encoding))
    return table_kit.table_of(path)


@pytest.mark.parametrize("body", [DENSE, SPARSE])
@pytest.mark.parametrize(
    ("newline", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n", "utf-16")]
)
def test_arff_rows_are_the_same_dense_and_sparse(tmp_path, body, newline, encoding):
    table = table_of(tmp_path / "data.txt", (HEAD + body).replace("\n", newline), encoding)
    assert table.frame.columns == ["title", "hours a week", "subject", "room"]
    assert (table.frame.rows(), table.rows.tolist()) == (ROWS, [9, 11, 12])


def test_arff_categories_that_are_numbers_stay_categories(tmp_path):
    (path := tmp_path / "data.arff").write_text(HEAD + DENSE)
    env = MOOCCourseEnv(students=path, outcomes="subject", columns={"title": "skip"})
    assert env.student_features == ("hours a week", "room=1", "room=2", "room=3")


@pytest.mark.parametrize("separator", [",", "\t"])
def test_arff_numbers_are_those_that_scipy_reads(tmp_path, separator):
    head = "@relation r\n" + "".join(f"@attribute x{place} numeric\n" for place in range(5)) + "@data"
    np.savetxt(path := tmp_path / "data.arff", NUMBERS, "%g", separator, header=head, comments="")
    assert table_of(path).frame.cast(float).rows() == arff.loadarff(path)[0].tolist()


@pytest.mark.parametrize("share", [0.3, 1])
@pytest.mark.parametrize("options", [{"zero_based": True}, {"zero_based": False, "comment": "made up"}])
def test_libsvm_gives_back_what_scikit_learn_wrote(tmp_path, share, options):
    features, labels = NUMBERS * (share > NUMBERS), np.arange(30) % 3 - 1
    dump_svmlight_file(features, labels, str(path := tmp_path / "data"), query_id=np.arange(30), **options)
    assert table_of(path).frame.cast(float).to_numpy() == pytest.approx(np.column_stack([labels, features]))


def test_several_labels_in_a_row_are_several_courses(tmp_path):
    (path := tmp_path / "data.svm").write_text("2,10 1:0.5\n 2:1\n10 1:1 2:0.25 # remark\n")
    for outcomes in ("label", "lab*"):
        env = MOOCCourseEnv(students=path, outcomes=outcomes)
        students = np.array([[0.5, 0], [0, 1], [1, 0.25]])
        assert env.expected_reward(students[:, None], [0, 1]).tolist() == [[1, 1], [0, 0], [0, 1]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD + "a,1,art\n", "row 9: the ARFF file declares 4 attributes"),
        (HEAD + "{0 a, 7 1}\n", "row 9: a value has no index, or one that is repeated or past"),
        (HEAD + "{0 a, 1 1\n", "row 9: the ARFF file"),
        (HEAD + "a,1,Art,1\n", "row 9: 'Art' is not declared for 'subject'"),
        (HEAD + "a,one,art,1\n", "row 9: 'one' is not declared for 'hours a week'"),
        (HEAD, "no rows of data"),
        (HEAD.replace("@data", ""), "without the line @data"),
        (HEAD.replace("string", "relational") + DENSE, "row 4: .* is no ARFF attribute"),
        ("1 1:1\n2 1:2\n1 1:x\n", "row 3: '1 1:x' is no line of a libsvm file"),
        ("1 1:1\n2 1:2 1:3\n", "row 2: a value has no index, or one that is repeated"),
        ("1 1:1\n2 999999999:2\n", "limit is 2,000"),
    ],
)
def test_a_fault_is_refused_with_its_line(tmp_path, text, words):
    with pytest.raises(ValueError, match=words):
        table_of(tmp_path / "data", text)


def arff_of(tmp_path, attribute, rows, classes="{x,y}"):
    head = f"@relation r\n@attribute a {attribute}\n@attribute c {classes}\n@data\n"
    (path := tmp_path / "data.arff").write_text(head + "\n".join(rows))
    return path


@pytest.mark.parametrize(
    "rows",
    [
        ["1,x% first", "2,y%second"],
        ["1,x {3}", "2\ty\t{2}"],
        ["1,x,{1.0E-4}", "2 y"],
        ["{0 1,1 x}{2}", "{0 2 1 'y'} % sparse"],
    ],
)
def test_arff_is_split_as_weka_splits_it(tmp_path, rows):
    assert table_of(arff_of(tmp_path, "numeric", rows, "{x,y} {0.5}")).frame.rows() == [
        ("1", "x"),
        ("2", "y"),
    ]


@pytest.mark.parametrize(
    ("declared", "cells"),
    [
        ("{none,yes}", ["none", "yes"]),
        ("{t}", ["t", "?"]),
        ("{n,y}", ["n", "y", "?"]),
        ("{90-100,80-89,lt-80}", ["90-100", "80-89", "lt-80"]),
        ("{NA,'?',A,a}", ["NA", "'?'", "A", "a", "?"]),
    ],
)
def test_declared_categories_stay_apart(tmp_path, declared, cells):
    path = arff_of(tmp_path, declared, [f"{cell},x" for cell in cells] * 2)
    for features in ("a", None):
        assert len(np.unique(load_courses(path, features).points[:, 0])) == len(cells)


@pytest.mark.parametrize(
    ("form", "dates"),
    [
        ('"yy-MM-dd"', ["20-06-28", "20-06-29", "20-07-02"]),
        ("yyyyMMdd", ["20211230", "20211231", "20220103"]),
        ("'dd/MM/yyyy HH:mm'", ["'01/02/2020 00:00'", "'01/02/2020 12:00'", "'03/02/2020 00:00'"]),
        ("", ["2020-01-01T00:00:00", "2020-01-01T00:00:01", "2020-01-01T00:00:04"]),
    ],
)
def test_dates_follow_their_declared_format(tmp_path, form, dates):
    path = arff_of(tmp_path, f"date {form}", [f"{date},x" for date in dates])
    assert load_courses(path, "a").points[:, 0].tolist() == [0, 0.25, 1]
