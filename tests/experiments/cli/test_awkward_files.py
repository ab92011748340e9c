"""Small made-up files with the faults of real ones, through the command line."""

import shlex
import sys
from pathlib import Path

import pytest

from mooc_experiments.cli import main

LOG = "--student user --course course --reward rating"
# A command, and what it prints. A part after ! is not printed.
CASES = {
    "inspect 01-half-converted-dates.xlsx --env launch=launched": ["error:", "read.swap_dates=true"],
    "inspect 01-half-converted-dates.xlsx --env read.swap_dates=true": ["2023-01-05 to 2023-03-23"],
    "inspect 01-half-converted-dates.xlsx --env read.swap_dates=false": ["2023-01-19 to 2023-12-01"],
    "inspect 02-no-header.user": ["30 rows, 5 columns", "number: 18 to 59", "read.header_row=1"],
    "inspect 02-no-header.data": ["120 rows, 4 columns", "column 4 feature 4 1 number"],
    "inspect 02-no-header-words.csv": ["12 courses", "column 1 title", "no header"],
    "inspect 03-zero-rating.csv --env quality=rating": ["error:", "read.missing=rating:0", "!reviews:0"],
    "inspect 03-zero-rating.csv --env read.missing=rating:0": ["4 number: 3.8 to 4.9", "0 number: 0 to 145"],
    f"fit 03-minus-one-log.csv {LOG}": ["error:", "read.missing=rating:-1"],
    f"fit 03-minus-one-log.csv {LOG} --env read.missing=rating:-1": ["96 rows", "mean 0.534"],
    f"fit 04-ids-differ-by-case.csv {LOG}": ["20 students, 3 courses", "(xY7p) 0.999"],
    f"fit 04-ids-differ-by-case.csv {LOG} --env read.match_case=false": ["18 students, 2 courses"],
    f"fit 04-ids-differ-by-case.csv {LOG} --courses 04-ids-differ-by-case-courses.csv": ["3 courses"],
    "inspect 05-vector-as-text.csv": ["vector: 4 axes", "embedding[0] number: -0.99 to 0.89"],
    "inspect 06-numbered-columns.csv": ["emb_2 feature 3", "emb_9 feature 10", "emb_10 not used"],
    "inspect 07-tags-semicolons.csv": ["tags[python] tag, in 5 rows", "12 courses at 8 different points"],
    "inspect 07-tags-python-list.csv": ["tags[maths] tag, in 3 rows", "12 courses at 8 different points"],
    "inspect 08-no-rating-available.csv": ["12 number: 3.5 to 5", "'No rating available' is not a number"],
    "inspect 08-not-calibrated.csv --env quality=rating": ["3 number: 3.5 to 4.9"],
    f"fit 09-log.csv {LOG} --students 09-students.csv": ["--course-features subject"],
    "replay 10-rare-clicks.csv --course item --reward click --propensity p --agents rht --seed 3": [
        "rht 110 0.000 [0.000, 0.033]",
        "rht matched no click",
    ],
    f"fit 11-no-student-features.csv {LOG}": ["cannot be judged without student features", "!little to"],
    f"fit 11-no-student-features.csv {LOG} --students 11-students.csv": ["personalising gains 0.498"],
    "inspect 12-missing-count.csv --env columns.price=number": ["price feature 2 4 number"],
    "inspect 12-wrong-tips.csv": ["quality=stars", "!quality=num", "!quality=oper", "!launch=enrol"],
    "inspect 13-dashes.csv": ["20 courses", "hours feature 4 1 number: 2 to 8", "row 8"],
    "inspect 13-na-twice.csv": ["20 courses", "hours feature 4 1 number: 2 to 8", "row 8"],
    "inspect 13-shifted-row.csv": ["error:", "row 8: cells shifted", "read.skip_rows=8"],
    "inspect 13-shifted-row.csv --env read.skip_rows=8": [
        "19 courses",
        "3 categories",
        "number: 2 to 8",
        "from row 8",
    ],
    "fit 14-no-header.data --student 1 --course 2 --reward 3 --env read.header_row=0": [
        "120 rows, 30 students, 6 courses",
        "mean 0.506",
        "!no header",
    ],
    "fit 15-out-of-twenty.csv --student user --course course --reward score": ["mean 0.499"],
    "fit 15-out-of-twenty.csv --course course --reward score --reward-range 0,20": ["mean 0.625"],
    "inspect 16-numeric-headers.csv": ["20 rows, 7 columns"],
    "fit 09-log.csv --course course": ["error:", "with --course and --reward", "give --matrix"],
    "fit 16-numeric-headers.csv": ["97 rows, 20 students, 6 courses", "mean 0.464"],
    "fit 16-numeric-headers.csv --matrix --student-features 1": ["79 rows, 20 students, 5 courses"],
    "inspect 17-courses.csv.gz": ["20 courses", "number: 10 to 105"],
    "inspect 17-courses.zip": ["20 courses", "number: 10 to 105"],
    f"fit 18-double-colon.dat {LOG}": ["120 rows, 30 students, 6 courses", "mean 0.506"],
    "replay 19-cb-log.vw --agents random": ["120 rows", "4 courses", "mean 0.558", "1 to 9", "!biased"],
}


@pytest.mark.parametrize(("command", "parts"), CASES.items(), ids=CASES)
def test_the_right_result(command, parts, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(Path(__file__).with_name("files"))
    out = ["--out", str(tmp_path / "world.npz")] if command.startswith("fit") else []
    monkeypatch.setattr(sys, "argv", ["mooc-bandit", *shlex.split(command), *out])
    with pytest.raises(SystemExit) as stop:
        main()
    printed = " ".join("".join(capsys.readouterr()).split())
    assert stop.value.code == 2 * ("error:" in parts), printed
    for part in parts:
        assert (part.lstrip("!") in printed) != part.startswith("!"), printed
