"""Each kind of fault that real files have, in several forms. All tables are made up."""

import bz2
import gzip
import io
import lzma
import tarfile
import tracemalloc
import zipfile

import numpy as np
import pytest

from mooc_bandit_env import MOOCCourseEnv
from mooc_bandit_env.columns import columns_of, holds_ids, measure
from mooc_bandit_env.tables import unpacking
from table_kit import notes_of, table_of

ROWS = [
    [f"Course {chr(97 + n)}", ("Art", "Law", "Maths")[n % 3], ("Easy", "Hard")[n % 2], 10 + 5 * n, 2 + n % 7]
    for n in range(24)
]
HEADER = ["title", "subject", "level", "price", "hours"]
GRADES = np.random.default_rng(0).integers(1, 6, (12, 4)).tolist()


def text_of(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def numbers_of(columns):
    return np.column_stack([measure(column)[0] for column in columns]).tolist()


CLEAN = text_of([HEADER, *ROWS])


@pytest.fixture
def read(tmp_path):
    def table(content, **options):
        (tmp_path / "t").write_bytes(content.encode() if isinstance(content, str) else content)
        found = table_of(tmp_path / "t", **options)
        return found, notes_of(found)

    return table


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
    first, *others = columns_of(table)
    assert numbers_of(others) == GRADES and holds_ids(first)


def test_a_matrix_needs_no_ids_and_takes_words_and_marks(read):
    assert numbers_of(columns_of(read(text_of(GRADES))[0])) == GRADES
    assert not any(map(holds_ids, columns_of(read("student success,b\n0.25,1\n0.5,0\n")[0])))
    marks = read("a,b,c\npass,17/20,1\nfail,5/10,\npass,2/20,0\n")[0].name
    with pytest.raises(ValueError, match="row 3, column 'c'"):
        MOOCCourseEnv(students=[0, 0.5, 1], outcomes=marks)
    env = MOOCCourseEnv(students=[0, 0.5, 1], outcomes=marks, columns={"c": "skip"})
    assert env.expected_reward([[[0]], [[0.5]], [[1]]], [0, 1]).tolist() == [[1, 0.85], [0, 0.5], [1, 0.1]]


@pytest.mark.parametrize("heading", ["Autumn term,,,,", "teacher,room,day,phone,office"])
def test_a_heading_between_rows_is_refused(read, heading):
    text = text_of([HEADER, *ROWS[:9], [], [heading], *ROWS[9:]])
    with pytest.raises(ValueError, match=r"row 12.*heading.*skip_rows=12"):
        read(text)
    assert read(text, skip_rows=12)[0].frame.equals(read(CLEAN)[0].frame)


@pytest.mark.parametrize(
    "row", ["Course z,Art,Easy,Free,self-paced 2", "Course z,Art,,,", "Course z,,,NA,n/a"]
)
def test_a_sparse_course_below_an_empty_row_is_no_heading(read, row):
    assert len(read(text_of([HEADER, *ROWS[:9], [], [row], *ROWS[9:]]))[0]) == len(ROWS) + 1


@pytest.mark.parametrize("units", [",,,USD,h", "-,-,-,EUR,-", ",,,,-", "Unit,,,$,"])
def test_a_row_of_units_is_no_course(read, units):
    table, notes = read(text_of([HEADER, [units], *ROWS]))
    assert table.frame.equals(read(CLEAN)[0].frame) and "units or descriptions" in notes


@pytest.mark.parametrize(
    ("place", "row", "cause"),
    [
        (7, "Ferns,part two,Art,Easy,40", "shifted"),
        (7, "Art,Easy,40,3,", "shifted"),
        (7, "Ferns,,Law,Hard,15", "shifted"),
        (7, "Ferns,Easy,40,3", "fewer cells"),
        (24, "Ferns,Ar", "fewer cells"),
        (24, "Ferns,Art,Easy,1,250,3", "more cells"),
        (7, 'Ferns,"Art,Easy,40,3\nMoss,Law",Hard,15,2', "stray quotation marks"),
        (0, "name,topic,grade,($),(h)", "units or descriptions"),
        (0, "Max,,,125,8", "maximum marks"),
        (0, ",,,200,10", "maximum marks"),
        (24, "Average,,,67.5,4.8", "an average"),
        (24, "Total,,,9999,", "a total"),
        (24, "Total,24 courses,,1620,", "a total"),
        (24, "Total,,,,", "a total"),
        (24, "All,,,1620,115", "a total"),
        (9, "Art Total,,,300,", "a total"),
        (0, "Points Possible,All,,200,10", "maximum marks"),
        (0, "Full Marks,,,4,3", "maximum marks"),
        (0, ",,,on request,self-paced", "units or descriptions"),
    ],
)
def test_a_doubtful_row_is_refused_until_it_is_skipped_or_kept(read, place, row, cause):
    content = text_of([HEADER, *ROWS[:place], [row], *ROWS[place:]])
    with pytest.raises(ValueError, match=f"row {place + 2}: .*{cause}.*skip_rows={place + 2}.*keep_rows"):
        read(content)
    assert read(content, skip_rows=place + 2)[0].frame.equals(read(CLEAN)[0].frame)
    assert len(read(content, keep_rows=place + 2)[0]) == len(read(content, keep_rows="all")[0]) == 25


@pytest.mark.parametrize("place", [0, 24])
@pytest.mark.parametrize(
    "row", ["Points Possible,(read only),,200,8", "Max (pts),,,200,10", "Gesamtergebnis,,,1620,"]
)
def test_a_row_that_is_surely_no_data_is_skipped(read, place, row):
    table, notes = read(text_of([HEADER, *ROWS[:place], [row], *ROWS[place:]]))
    assert table.frame.equals(read(CLEAN)[0].frame) and f"from row {place + 2}" in notes


@pytest.mark.parametrize("place", [0, 24])
@pytest.mark.parametrize(
    "row",
    [
        "SUM,Art,Easy,1620,3",
        "SUM,,,200,9",
        "Max,,,20,3",
        "Total Quality,,,200,3",
        "Total,Law,,20,3",
        "Intro,,,Free,self-paced",
    ],
)
def test_a_real_row_with_such_a_name_is_kept(read, place, row):
    assert len(read(text_of([HEADER, *ROWS[:place], [row], *ROWS[place:]]))[0]) == 25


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


@pytest.mark.parametrize("first", ["s99,ask,4", "1,2,3", "Schüler,3,1"])
def test_a_row_that_could_be_the_header_or_data_is_refused(read, first):
    names = [str(n % 3 + 1) if first == "1,2,3" else f"s{n}" for n in range(24)]
    content = text_of([[first], *([name, 1 + n % 4, 5 - n % 5] for n, name in enumerate(names))])
    with pytest.raises(ValueError, match=r"row 1: this could be the header or a row of data.*header_row"):
        read(content)
    assert [len(read(content, header_row=row)[0]) for row in (0, 1)] == [25, 24]


def test_a_label_that_recurs_is_a_name(read):
    assert len(read("user,c,r\n" + "ann,1,0\nmaxpoints,2,1\nsubtotal,2,1\n" * 5)[0]) == 15


def test_the_three_headers_of_qualtrics(read):
    questions, ids = [f"Your {name}?" for name in HEADER], [f'"{{""ImportId"":""Q{n}""}}"' for n in range(5)]
    assert read(text_of([HEADER, questions, ids, *ROWS]))[0].frame.equals(read(CLEAN)[0].frame)


def test_files_joined_with_their_marks_and_names_like_patterns(read):
    content = "\ufeff" + CLEAN.replace("level", "^a$").replace("hours", "^.*$")
    assert len(read(content * 2)[0]) == 48
