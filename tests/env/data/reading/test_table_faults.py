"""Each kind of fault that real files have, in several forms. All tables are made up."""

import bz2
import datetime
import gzip
import io
import lzma
import tarfile
import tracemalloc
import zipfile

import numpy as np
import polars as pl
import pytest

from mooc_bandit_env.data.features import load_courses, measure, read_matrix
from mooc_bandit_env.data.logs import LogRequest, read_log
from mooc_bandit_env.data.reading import ReadOptions, column_named, read_table, unpacking

ROWS = [
    [f"Course {chr(97 + n)}", ("Art", "Law", "Maths")[n % 3], ("Easy", "Hard")[n % 2], 10 + 5 * n, 2 + n % 7]
    for n in range(24)
]
HEADER = ["title", "subject", "level", "price", "hours"]
GRADES = np.random.default_rng(0).integers(1, 6, (12, 4)).tolist()


def text_of(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


CLEAN = text_of([HEADER, *ROWS])


@pytest.fixture
def read(tmp_path):
    def table(content, **options):
        (tmp_path / "t").write_bytes(content.encode() if isinstance(content, str) else content)
        notes = []
        return read_table(tmp_path / "t", ReadOptions.of(options), notes), "\n".join(notes)

    return table


def measured(cells, name="x", **options):
    notes, table = [], read_table({name: cells, "other": ["a"] * len(cells)}, ReadOptions.of(options), [])
    return measure(column_named([table], name), notes)[0], "\n".join(notes)


NO_HEADER = {
    "mixed": text_of(ROWS),
    "words": text_of(row[:3] for row in ROWS),
    "numbers": text_of(row[3:] for row in ROWS),
    "one column": text_of(row[3:4] for row in ROWS),
    "odd cell": text_of([*(row[3:] for row in ROWS[:9]), ["lost", 3], *(row[3:] for row in ROWS[10:])]),
    "odd first cell": text_of([[*ROWS[0][:3], "ask", 2], *ROWS[1:]]),
    "title above": "Our list\n\n" + text_of(ROWS),
    "title above numbers": "# exported\n" + text_of([n, 7, n % 5] for n in range(24)),
    "exponents": text_of(([f"{x:e}" for x in (n / 7, -n - 1.0, 3.0)] for n in range(24)), " "),
    "lined up": "".join(f"{n:4} {7 * n:5} {n % 3:2}\n" for n in range(24)),
    "two colons": text_of(([n, f"Film, the ({1990 + n})", "A|B"] for n in range(24)), "::"),
    "dates": text_of([row[0], f"2024-01-{n + 1:02}"] for n, row in enumerate(ROWS)),
    "years": text_of([row[0], 2000 + n] for n, row in enumerate(ROWS)),
    "units": text_of([row[0], f"{row[4]} weeks", f"${row[3]}"] for row in ROWS),
    "gaps in the first row": text_of([[3, "", "", "", 1], *([n % 5, 2, 4, 1, n % 3] for n in range(23))]),
}


@pytest.mark.parametrize("content", NO_HEADER.values(), ids=NO_HEADER)
def test_a_file_without_a_header_loses_no_row(read, content):
    table, notes = read(content)
    assert (len(table), table.find("1")) == (24, "column 1") and "read.header_row" in notes


@pytest.mark.parametrize(
    "header",
    [
        "student,1,2,3,4",
        ",0,1,2,3",
        "id,1.0,2.0,3.0,4.0",
        "user,101,205,307,150",
        "name,2021,2019,2022,2024",
        "pupil,2024-01-08,2024-01-15,2024-01-22,2024-01-29",
        "Marks\n\nstudent,3,1,4,2",
    ],
)
@pytest.mark.parametrize("ids", ["s{}", "{}"])
def test_numbers_can_name_columns(read, header, ids):
    table, _ = read(f"{header}\n" + text_of([ids.format(n + 1), *row] for n, row in enumerate(GRADES)))
    matrix = read_matrix(table, [])
    assert matrix.values.tolist() == GRADES and matrix.ids.name == table.frame.columns[0]


def test_a_matrix_needs_no_ids_and_takes_words_and_marks(read):
    assert read_matrix(read(text_of(GRADES))[0], []).values.tolist() == GRADES
    assert read_matrix(read("student success,b\n0.25,1\n0.5,0\n")[0], []).ids is None
    matrix = read_matrix(read("a,b,c\npass,17/20,1\nfail,5/10,\npass,2/20,0\n")[0], [])
    np.testing.assert_allclose(matrix.values, [[1, 0.85, 1], [0, 0.5, np.nan], [1, 0.1, 0]])
    assert "row 3, column 'c'" in matrix.at(1, 2)


@pytest.mark.parametrize(
    "units", [",,,USD,h", "-,-,-,EUR,-", ",,,,-", "name,topic,grade,($),(h)", "Unit,,,$,"]
)
def test_a_row_of_units_is_no_course(read, units):
    table, notes = read(text_of([HEADER, [units], *ROWS]))
    assert table.frame.equals(read(CLEAN)[0].frame) and "of units" in notes


@pytest.mark.parametrize(
    "row", ["Ferns,part two,Art,Easy,40", "Ferns,Easy,40,3", "Art,Easy,40,3,", "Ferns,,Law,Hard,15"]
)
def test_a_shifted_row_is_left_out(read, row):
    table, notes = read(text_of([HEADER, *ROWS[:7], [row], *ROWS[7:]]))
    assert table.frame.equals(read(CLEAN)[0].frame) and "shifted by a column), from row 9" in notes


def test_one_row_with_a_cell_too_many_is_left_out(read):
    table, notes = read(CLEAN + "Ferns,Art,Easy,1,250,3\n")
    assert table.frame.equals(read(CLEAN)[0].frame) and "more cells than row 1), from row 26" in notes


@pytest.mark.parametrize("row", ["Ferns,Art,Easy,ask us,varies", "Ferns,Easy,Easy,40,3", "Ferns,Art,3,40,3"])
def test_a_row_with_odd_cells_is_kept(read, row):
    assert len(read(text_of([HEADER, [row], *ROWS]))[0]) == 25


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    buffer, member = io.BytesIO(), tarfile.TarInfo("data/list.csv")
    member.size = len(content)
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda content: lzma.compress(content, preset=0),
    "zip": lambda content: zipped(**{"README.md": "Hello", "a.csv": content, "__MACOSX/._a.csv": "x"}),
    "tar": tarred,
}


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_compressed_files(read, pack, monkeypatch):
    monkeypatch.setattr(unpacking, "_BLOCK", 100)
    packed = pack(CLEAN.encode())
    assert read(packed)[0].frame.equals(read(CLEAN)[0].frame)
    with pytest.raises(ValueError, match="damaged"):
        read(packed[: len(packed) // 2])


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_what_unpacks_past_the_limit_is_refused_without_being_kept(read, pack, monkeypatch):
    monkeypatch.setattr(unpacking, "_BLOCK", 2**16)
    monkeypatch.setattr(unpacking, "MAX_UNPACKED", 2**22)
    packed = pack(bytes(2**22 + 1))
    tracemalloc.start()
    with pytest.raises(ValueError, match="unpacks to more than the limit of 4 MiB"):
        read(packed)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**21


def test_an_option_picks_among_the_files_of_an_archive(read):
    archive = zipped(**{"d/a.csv": "x\n1\n", "d/b.csv": CLEAN})
    with pytest.raises(ValueError, match=r"several files.*read\.sheet=d/a\.csv"):
        read(archive)
    assert len(read(archive, sheet="b.csv")[0]) == 24


@pytest.mark.parametrize(
    ("separator", "is_found"), [("::", True), ("||", True), ("~|~", False), ("¦", False)]
)
def test_separators_of_several_marks(read, separator, is_found):
    content = text_of([HEADER, *ROWS], separator)
    assert read(content, separator=separator)[0].frame.equals(read(CLEAN)[0].frame)
    assert not is_found or read(content)[0].frame.equals(read(CLEAN)[0].frame)


@pytest.mark.parametrize(
    ("cells", "code"),
    [
        ([1, 2, 3, 4, 5, 99], "99"),
        ([1, 2, 3, 4, 5, 9], "9"),
        ([-7.5, 3.2, 9.9, 99], "99"),
        ([20, 35, 61, -999], "-999"),
        ([-3.5, 2, 4, -9999], "-9999"),
        ([0, 1, -1, 1], "-1"),
        ([3.9, 4.2, 4.8, "0.0"], "0"),
        ([55, 70, 82, 98, 0], "0"),
        ([0] * 30 + [1, 2, 3, 3, 4, 4, 5, 5], "0"),
        (["2020-01-01", "2021-05-01", "2022-01-01", "9999-12-31"], "9999-12-31"),
    ],
    ids=str,
)
def test_a_code_for_no_value_is_named_with_its_option(cells, code):
    values, notes = measured(cells, "score")
    assert f"read.missing=score:{code} " in notes and not np.isnan(values).any()
    values, notes = measured(cells, "score", missing=f"score:{code}")
    assert np.isnan(values).sum() == sum(str(cell) in (code, "0.0") for cell in cells) and "code" not in notes


@pytest.mark.parametrize(
    "cells",
    [[0, 1, 2, 3, 4, 5], [-2, -1, 0, 1, 2], [-1, 1], [0, 1], [10, 60, 99], [0, 50, 100], [1, 5, 7, 9]],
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
        swapped = day.replace(month=day.day, day=day.month).date()
        return (swapped - datetime.date(1899, 12, 30)).days if as_serial else swapped

    values, notes = measured([stored(day) if day.day <= 12 else day.strftime(pattern) for day in days])
    assert values.tolist() == [day.timestamp() for day in days] and "read.swap_dates=false" in notes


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
    assert courses.encode([{"e": [0.5, 9, 0]}, {"e": [1, 2]}]).points[:, :3].tolist() == [
        [0.5, 1, 0],
        expected[3][:3],
    ]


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
    log = read_log(LogRequest({"c": ids, "r": range(len(ids))}, course="c", reward="r", courses=side))
    assert len(log.courses.points) == count
    assert any("read.match_case" in note for note in log.notes) == ("m2Rt" not in ids)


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
    log = read_log(LogRequest(tmp_path / "log", student_features="age,new"))
    assert (log.taken.tolist(), log.rewards.tolist()) == ([1, 0, 1], [1, 0, 0])
    assert (log.propensities.tolist(), log.students.tolist()) == (
        [0.5, 0.25, 0.5],
        [[0, 1], [1, 0], [0.5, 1]],
    )


def test_a_log_with_one_row_a_student_is_not_taken_for_a_matrix():
    log = {"user": range(12), "item": [101, 102] * 6, "stars": [1, 5, 3] * 4, "age": range(20, 32)}
    log["time"] = range(10**9, 10**9 + 12)
    with pytest.raises(ValueError, match=r"--course and --reward.*--matrix"):
        read_log(LogRequest(log))
