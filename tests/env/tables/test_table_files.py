"""A file as people save it gives the same courses as a clean one, or a message that names the cause."""

import csv
import datetime
import io
import json

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from mooc_bandit_env.listings import load_courses
from mooc_bandit_env.tables import reader, table

# Made up.
HEADER = ["title", "level", "subject", "price", "enrolled", "launched"]
ROWS = [
    ["Café français", "Beginner", "Languages", 10.5, 1000, "2020-01-21"],
    ["Algebra, linear", "Advanced", "Maths", 50.5, 5000, "2020-01-01"],
    ['The "deep" end', "Intermediate", "Maths", 30.5, 2000, "2020-01-11"],
    ["=1+1", "Beginner", "Maths", 20.5, 4000, "2020-01-31"],
]
FEATURES = "level,subject,price,enrolled"
POINTS = [[0, 1, 0, 0], [1, 0, 1, 1], [0.5, 0, 0.5, 0.25], [0, 0, 0.25, 0.75]]
DAYS = [20, 0, 10, 30]


def text_of(rows=(HEADER, *ROWS), **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n", **dialect).writerows(rows)
    return buffer.getvalue()


def respelt(column, spell, **dialect):
    place = HEADER.index(column)
    return text_of([HEADER, *([*r[:place], spell(r[place]), *r[place + 1 :]] for r in ROWS)], **dialect)


def dated(pattern):
    return respelt("launched", lambda day: datetime.date.fromisoformat(day).strftime(pattern))


def check(source, **options):
    courses = load_courses(source, FEATURES, launch="launched", **options)
    np.testing.assert_allclose(courses.points, POINTS, atol=1e-12)
    np.testing.assert_allclose((courses.launch - courses.launch.min()) / 86_400, DAYS)
    assert list(courses.titles) == [row[0] for row in ROWS]
    return courses


@pytest.fixture
def save(tmp_path):
    def write(content, name="courses.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


CLEAN = text_of()
SPELLINGS = {
    "clean": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": text_of(delimiter="\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "separate accents": CLEAN.replace("é", "e\u0301"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": respelt("price", lambda price: str(price).replace(".", ","), delimiter=";"),
    "declared separator": "sep=|\n" + text_of(delimiter="|"),
    "all quoted": text_of(quoting=csv.QUOTE_ALL),
    "spaces before quotes": text_of(quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "quotes left bare": CLEAN.replace('"The ""deep"" end"', 'The "deep" end'),
    "title above": "Our courses\nExported,2024-05-01\n\n" + CLEAN,
    "groups above": "About,,,Numbers,,\n" + CLEAN,
    "empty rows": text_of([HEADER, ROWS[0], [], [""] * 6, *ROWS[1:], [], [" "]]),
    "total below": CLEAN + "Total,,,112,12000,\n",
    "remarks below": CLEAN + "\nSource: our own list\n",
    "two files joined": text_of([HEADER, *ROWS[:2], HEADER, *ROWS[2:]]),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "shouting header": text_of([[f" {name.upper()} " for name in HEADER], *ROWS]),
    "untidy categories": CLEAN.replace("Maths", " MATHS.", 1).replace("Beginner", "beginner ", 1),
    "thousands commas": respelt("enrolled", "{:,}".format),
    "thousands as k": respelt("enrolled", lambda count: f"{count / 1000}k"),
    "dollars": respelt("price", "${}".format),
    "percentages": respelt("price", "{}%".format),
    "day first": dated("%d/%m/%Y"),
    "month first": dated("%m/%d/%y"),
    "month names": dated("%a, %d %B %Y"),
    "json lines": "".join(json.dumps(dict(zip(HEADER, row, strict=True))) + "\n" for row in ROWS),
    "json list": json.dumps([dict(zip(HEADER, row, strict=True)) for row in ROWS], indent=1),
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_gives_the_same_courses(save, content):
    check(save(content))


def test_a_clean_file_has_no_notes(save):
    assert check(save(CLEAN)).notes == ()


@pytest.mark.parametrize(
    ("spelling", "note"),
    [
        ("title above", "the header is row 4"),
        ("empty rows", "skipped 2 rows (empty), from row 3"),
        ("total below", "from row 6"),
        ("remarks below", "(remarks below the table), from row 7"),
        ("untidy categories", "another spelling"),
        ("thousands commas", "row 2, column 'enrolled': '1,000' was read as 1000"),
    ],
)
def test_nothing_is_dropped_or_retyped_silently(save, spelling, note):
    assert note in "\n".join(check(save(SPELLINGS[spelling])).notes)


def test_tables_in_memory_and_parquet(tmp_path):
    records = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
    frame = pl.DataFrame(records).with_columns(pl.col("launched").str.to_date())
    frame.write_parquet(tmp_path / "courses[1].data")
    for source in (
        records,
        frame,
        frame.lazy(),
        frame.to_dict(as_series=False),
        tmp_path / "courses[1].data",
    ):
        check(source)


def test_pandas_keeps_its_index_and_its_orders():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(ROWS, columns=HEADER).set_index("title")
    frame["subject"] = pandas.Categorical(frame["subject"], ["Maths", "Languages"], ordered=True)
    assert check(frame).encoder.encoder.axes[1].description == "ordered: maths < languages"


def workbook(path, sheets):
    with xlsxwriter.Workbook(path, {"strings_to_formulas": False, "default_date_format": "d/m/yy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows, 2):
                sheet.write_row(number, 1, row)
    return path


def test_excel_finds_the_sheet_and_counts_rows_as_excel_does(tmp_path):
    rows = [[*row[:5], datetime.date.fromisoformat(row[5])] for row in ROWS]
    sheets = {"Cover": [["Hello"]], "List": [HEADER, *rows], "Old": [["a", "b"], [1, 1], [2, 2], ["?!", 3]]}
    path = workbook(tmp_path / "book.xlsx", sheets)
    assert "read the sheet 'List'" in check(path).notes[0]
    assert "row 6, column 'a'" in load_courses(path, read={"sheet": "old"}).notes[0]


def test_excel_tells_stored_numbers_from_typed_ones(tmp_path):
    rows = [["stored", "typed"], [1.125, "1.125"], [2, "2"], [4, "4"]]
    path = workbook(tmp_path / "book.xlsx", {"List": rows})
    courses = load_courses(path, "stored,typed", read={"decimal": ","})
    assert courses.points.argmax(axis=0).tolist() == [2, 0]


@pytest.mark.parametrize(
    ("encoding", "title"),
    [
        ("cp1251", "Основы программирования для начинающих и история математики"),
        ("cp1250", "Podstawy języka: ćwiczenia dla początkujących, część łatwa i średnia"),
        ("cp1252", "Café français"),
        ("cp1254", "Işık ve Gölge"),
        ("gbk", "我们的计算机科学和数学基础课程"),
        ("cp932", "はじめてのプログラミングと数学の基礎"),
    ],
)
def test_legacy_code_pages(save, encoding, title):
    titles = [f"{title} {number}" for number in range(20)]
    content = text_of([["title", "hours"], *zip(titles, range(5, 25), strict=True)])
    with pytest.raises(ValueError, match=r"row 2.*read.encoding"):
        load_courses(save(content.encode(encoding)))
    for data in (content.encode(encoding), content.encode("utf-8-sig"), content.encode()):
        assert list(load_courses(save(data), read={"encoding": encoding}).titles) == titles


UNCLEAR = [
    ("a;b\n1,500;2\n2;3\n", "row 2, column 'a'.*read.decimal", {"decimal": "comma"}, [0, 1]),
    ("a\tb\n1.500\t2\n20\t3\n", "row 2, column 'a'.*read.decimal", {"decimal": ","}, [1, 0]),
    ("a\n01/02/2020\n02/01/2020\n", "row 2, column 'a'.*read.day_first", {"day-first": True}, [1, 0]),
    ("a,b\n7 or 8,x\n1,x\n2,y\n", "row 2, column 'a'.*read.skip_rows", {"skip_rows": 2}, [0, 1]),
    ("a\n0\nv2\n4\n4\n", "row 3, column 'a': 'v2'", {"missing": "V2"}, [0, 1, 1, 1]),
    ("a,b\n1,2\n3,4,5\n2,1\n", "row 3: more cells.*read.skip_rows", {"skip_rows": "3"}, [0, 1]),
    ("a,b\n1,Физика\n2,x\n".encode("cp1251"), "row 2.*read.encoding", {"encoding": "cp1251"}, [0, 1]),
]


@pytest.mark.parametrize(("content", "message", "read", "places"), UNCLEAR)
def test_what_is_unclear_is_named_and_the_option_settles_it(save, content, message, read, places):
    with pytest.raises(ValueError, match=f"courses.csv, {message}"):
        load_courses(save(content), "a")
    assert load_courses(save(content), "a", read=read).points[:, 0].tolist() == places


def test_an_option_can_be_for_one_file(save):
    files = [save("a,b\n1,x\n2,x\n", "one.csv"), save("a,b\n3,x\n5,x\n", "two.csv")]
    assert load_courses(files, "a", read={"two.csv:skip_rows": 2}).points[:, 0].tolist() == [0, 0.25, 1]
    with pytest.raises(ValueError, match=r"unknown file.*tow\.csv"):
        load_courses(files, "a", read={"tow.csv:skip_rows": 2})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (",,\n\n", "is empty"),
        ("a,b\n", "no rows of data"),
        ('a,b\n1,2\n"3,4\n5,6\n', "row 3: a quotation mark"),
        ("a,b\n" + "1,2\n" * 300 + "1,2,3\n", "row 302: more cells"),
        ("a,b\n1,éé\n2,".encode() + b"\xe9\n", "row 3: the text is not valid utf-8"),
        ('{"a": 1}\n{"a": 2,}\n', "row 2: not valid JSON"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
        (b"\x1f\x8b\x08", "compressed"),
        (bytes(range(256)), "not a table"),
        ("<!DOCTYPE html><html>", "web page"),
        ("hours,levle\n1,2\n", "unknown column 'level'; did you mean 'levle'"),
        (",".join(f"c{i}" for i in range(2001)) + "\n1\n", "2,001 columns"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_files_are_refused(save, content, message):
    with pytest.raises(ValueError, match=f"courses.csv.*{message}"):
        load_courses(save(content), "level")


def test_limits_on_rows_and_bytes(save, monkeypatch):
    with pytest.raises(ValueError, match="more than 5,000,000 rows"):
        load_courses(save("a\n" + "1\n" * 5_001_000))
    monkeypatch.setattr(table, "MAX_ROWS", 4)
    check(save("Title\n\n" + CLEAN))
    with pytest.raises(ValueError, match="the catalogue has more than 4 rows"):
        load_courses([save(CLEAN, "one.csv"), save(CLEAN, "two.csv")])
    monkeypatch.setattr(reader, "MAX_BYTES", 100)
    with pytest.raises(ValueError, match="larger than the limit"):
        load_courses(save(CLEAN))


def test_a_file_is_read_again_only_when_it_changes(save):
    path = save("a\n1\n2\n")
    assert load_courses(path) is load_courses(str(path))
    assert len(load_courses(save("a\n1\n2\n3\n")).points) == 3
