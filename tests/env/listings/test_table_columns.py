"""From cells to places on an axis."""

import datetime
import pickle
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mooc_bandit_env.listings import load_courses
from table_kit import measured


def values(cells, **read):
    return measured(cells, **read)[0]


def places(cells, kind=None):
    catalog = {"x": cells, "other": ["a"] * len(cells)}
    return load_courses(catalog, "x", columns={"x": kind} if kind else None).points[:, 0].tolist()


@pytest.mark.parametrize(
    "written",
    [
        {"124,980": 124_980, "85": 85, "1,00,000": 100_000, "1'200": 1200},
        {"1.234,5": 1234.5, "0,25": 0.25, "2.000": 2000, "1\xa0000": 1000},
        {"5.3k": 5300, "1.2M": 1.2e6, "2 million": 2e6, "７": 7, "1e3": 1000, "−3": -3},
        {"$49": 49, "-$5": -5, "7.50 USD": 7.5, "Free": 0, "Certificate for $9 USD": 9},
        {"45%": 0.45, "60": 0.6, "10-20%": 0.15},
        {"5%": 0.05, "0.5": 0.5},
        {"about 3": 3, "65 or older": 65, "Under-5": 5, "~4": 4},
        {"2–3 hours per week": 2.5, "1 hour per week": 1, "30 minutes per week": 0.5},
        {"2 weeks": 2, "1 Week": 1, "14 days": 2},
        {"1:30:00": 5400, "45:10": 2710, "2h 5m": 7500, "1 min": 60},
        {"4.5/5": 4.5, "3/5": 3},
        {"1": 1, "N/A": np.nan, "#DIV/0!": np.nan, "-": np.nan, "inf": np.nan, "": np.nan},
    ],
    ids=lambda written: next(iter(written)),
)
def test_numbers(written):
    np.testing.assert_allclose(values(list(written)), list(written.values()))


@given(st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=5), st.sampled_from([",.", ".,", " ,"]))
def test_any_amount_in_any_convention(cents, marks):
    cells = [f"{cent / 100:,.2f}".translate(str.maketrans(",.", marks)) for cent in cents]
    np.testing.assert_allclose(values(cells), np.array(cents) / 100, rtol=1e-14)


@given(
    st.datetimes(datetime.datetime(1900, 1, 1), datetime.datetime(2100, 1, 1)),
    st.sampled_from(["%Y-%m-%dT%H:%M%z", "%d.%m.%Y %H:%M %z", "%b %d, %Y %I:%M %p %z", "%d-%B-%Y %H:%M%z"]),
    st.integers(-48, 48),
)
def test_any_moment_in_any_spelling(moment, pattern, quarters):
    zone = datetime.timezone(datetime.timedelta(minutes=15 * quarters))
    moment = moment.replace(second=0, microsecond=0, tzinfo=zone)
    assert values([moment.strftime(pattern)]) == [moment.timestamp()]


def test_dates_that_lost_their_format():
    assert set(values(["2020-01-01", "1 janvier 2020", "43831", "20200101", "2020"])) == {1_577_836_800}


@pytest.mark.parametrize(
    ("cells", "kind", "expected"),
    [
        ([10, 20, 50, 30], None, [0, 0.25, 1, 0.5]),
        ([10, None, 50, 20], None, [0, 0.25, 1, 0.25]),
        ([1, 2, 3, 4, 10**6], None, [0, 0.25, 0.5, 0.75, 1]),
        ([0, 1, 2, 3, 1000], "linear", [0, 0.001, 0.002, 0.003, 1]),
        ([1, 2, 4], "rank", [0, 0.5, 1]),
        ([1, 2, 5], "reversed", [1, 0.75, 0]),
        ([7, 7], None, [0.5, 0.5]),
        ([0, "3 or 4", 4], "number", [0, 0, 1]),
        (["Advanced", "Introductory", "2 - Intermediate", "Beginner Level"], None, [1, 0, 0.5, 0]),
        (["Expert", "All Levels", "Beginner"], None, [1, 0.5, 0]),
        ([">30", "<20", "20-25", "31-100", "26-30"], None, [0.75, 0, 0.25, 1, 0.5]),
        (["none", "some", "lots"], "ordered:None,Few|Some,Many,Most,Lots", [0, 0.25, 1]),
        (["b", "a"], ["b", "a"], [0, 1]),
        (["Yes", "no", "TRUE"], None, [1, 0, 1]),
        (["z", "z", "z", "b", None, None], None, [0, 0, 0, 1, 0.5, 0.5]),
        (["2013J", "2013B", "2014B"], None, [0.5, 0, 1]),
        ([5, 5, 1], "nominal", [0, 0, 1]),
    ],
    ids=str,
)
def test_places(cells, kind, expected):
    assert places(cells, kind) == pytest.approx(expected)


def test_an_enum_brings_its_order():
    frame = pl.DataFrame({"x": pl.Series(["b", "c", "a"], dtype=pl.Enum(["c", "a", "b"]))})
    assert load_courses(frame).points[:, 0].tolist() == [1, 0, 0.5]


def test_a_long_tail_is_spread_out_and_keeps_its_order():
    counts = np.sort(np.random.default_rng(0).lognormal(5, 3, 5000))
    spread = np.array(places(counts))
    assert (np.diff(spread) > 0).all()
    assert np.abs(spread - np.linspace(0, 1, 5000)).max() < 0.005


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["$1", "€2", "$3"], "row 2, column 'x': '€2' is not a number in '\\$'"),
        (["2020-01-01", "2020-01-02", "2020-02-30"], "row 3.*is not a date"),
        (["US$5", "CA$5", "$3"], "row 2.*is not a number in"),
        (["12/22", "01/24", "06/23"], "row 2.*a mark or a month"),
        (["45%", "0.5", "60"], "row 2.*more than one unit"),
        (["2 weeks", "3 days", "2"], "row 3.*more than one unit"),
        (["1", "2", "three", "4"], "row 3.*is not a number"),
        (["K", "1", "2", "3"], "row 1.*columns.x=nominal"),
        (["1", "none", "2", "3"], "row 2.*read.missing"),
        (["0-10", "20-Oct", "20-30", "30-40"], "row 2.*turned a range into a date"),
        (["20-06-28", "21-06-05", "20-11-13"], "row 1.*could start with its year"),
    ],
)
def test_a_cell_that_does_not_fit_is_refused(cells, message):
    with pytest.raises(ValueError, match=message):
        places(cells)


@pytest.fixture
def listing():
    """Made up."""
    rng = np.random.default_rng(0)
    return {
        "": range(40),
        "CourseID": rng.permutation(40) + 100,
        "link": [f"https://example.org/{row % 5}" for row in range(40)],
        "blurb": [f"All about thing {row}, and more" for row in range(40)],
        "Course Name": [f"Course {row}" for row in range(40)],
        "hours": rng.integers(1, 9, 40),
        "rating": rng.integers(1, 6, 40),
        "Level": rng.choice(["Beginner", "Advanced"], 40),
        "Subject": rng.choice(["Art", "Law", "Music"], 40),
        "currency": ["EUR"] * 40,
        "extra": ["x", "y"] + [None] * 38,
    }


def test_features_are_chosen_without_ids_links_and_free_text(listing):
    courses = load_courses(listing)
    assert courses.feature_names == ("Subject", "Level", "rating", "hours")
    assert courses.titles[-1] == "Course 39"
    assert all(name in courses.notes[0] for name in ("CourseID", "link", "blurb", "currency", "extra"))
    assert load_courses(listing, columns={"hours": "skip"}).feature_names == ("Subject", "Level", "rating")


def test_the_order_of_rows_and_columns_changes_nothing(listing):
    backwards = {name: list(cells)[::-1] for name, cells in reversed(listing.items())}
    np.testing.assert_array_equal(load_courses(backwards).points[::-1], load_courses(listing).points)


@pytest.mark.parametrize(
    ("features", "names", "axis"),
    [
        ("level,hours", ("Level", "rating", "hours"), 1),
        ("level,hours,RATING", ("Level", "hours", "rating"), 2),
        (None, ("Subject", "rating", "Level", "hours"), 1),
    ],
)
def test_quality_is_an_axis_with_the_best_at_1(listing, features, names, axis):
    courses = load_courses(listing, features, quality="rating")
    assert (courses.feature_names, courses.quality_axis) == (names, axis)
    np.testing.assert_allclose(courses.points[:, axis], (listing["rating"] - 1) / 4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"features": "level,LEVEL"}, "twice"),
        ({"features": []}, "1 to 64"),
        ({"features": ["hours"] * 65}, "1 to 64"),
        ({"quality": "subject"}, "no rating"),
        ({"launch": "subject"}, "not a date"),
        ({"title": 3}, "name of a column"),
        ({"columns": {"huors": "number"}}, "did you mean 'hours'"),
        ({"columns": {"hours": "numbr"}}, "did you mean 'number'"),
        ({"features": "hours", "columns": {"hours": "skip"}}, "skip"),
        ({"read": {"decimals": ","}}, "did you mean 'decimal'"),
        ({"read": {"encoding": "klingon"}}, "read.encoding"),
    ],
    ids=str,
)
def test_wrong_arguments_are_named(listing, arguments, message):
    with pytest.raises(ValueError, match=message):
        load_courses(listing, **arguments)


def test_names_that_look_like_patterns_are_plain_names():
    assert load_courses({"*": [1, 2], "^a.*$": [2, 1]}, ["^a.*$", "*"]).points.tolist() == [[1, 0], [0, 1]]


def test_several_tables_share_axes_and_become_units():
    first = {"title": ["a", "b"], "Level": ["Introductory", "Advanced"], "price": [0, 8]}
    second = {"name": ["c", "d"], "course_difficulty": ["Beginner", "Intermediate"]}
    for features in (None, "level|course difficulty,price"):
        courses = load_courses([first, second], features)
        assert courses.points.tolist() == [[0, 0], [1, 1], [0, 0], [0.5, 0]]
        assert (courses.units.tolist(), list(courses.titles)) == ([0, 0, 1, 1], list("abcd"))
        assert "table 2: it has no column 'price'" in courses.notes[0]
    with pytest.raises(ValueError, match="did you mean 'course_difficulty'"):
        load_courses([first, second], "level|course_dificulty")


def test_a_platform_column_makes_units():
    courses = load_courses({"x": [1, 2, 3, 4], "site": ["West", "East", " west", "West"]}, platform="site")
    assert (courses.unit_names, courses.units.tolist()) == (("East", "West"), [1, 0, 1, 1])
    added = courses.encode({"x": [1, 1], "site": ["WEST", "North"]})
    assert added.units.tolist() == [1, 0]
    assert "no known platform" in added.notes[0]
    with pytest.raises(ValueError, match="1,025 platforms"):
        load_courses({"x": range(1025), "site": range(1025)}, "x", platform="site")


def test_later_rows_get_the_same_encoding(listing):
    courses = pickle.loads(pickle.dumps(load_courses(listing, quality="rating")))
    again = courses.encode({name: cells[:3] for name, cells in listing.items()})
    np.testing.assert_array_equal(again.points, courses.points[:3])
    row = {"title": "New", "subject": "Knitting", "level": "Intermediate", "hours": 500}
    subject, _, level, hours = courses.encode(row).points[0]
    assert 0 < subject < 1 and subject not in courses.points[:, 0]
    assert (level, hours) == (pytest.approx(2 / 3), 1)
    with pytest.raises(ValueError, match=r"no 'hours' among.*is 'huors' a misspelling"):
        courses.encode({"subject": "Art", "level": "Beginner", "huors": 1})


def test_later_rows_are_converted_to_the_catalogues_unit():
    courses = load_courses({"length": ["1 week", "3 weeks"]})
    assert [courses.encode({"length": length}).points.item() for length in ("14 days", 2)] == [0.5, 0.5]


def test_the_environment_needs_no_polars():
    code = "import sys, mooc_bandit_env.envs.box; sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
