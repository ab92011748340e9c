"""What is learnt depends on the rewards: not on their order, on other courses, or on the first tables."""

import numpy as np
import polars as pl
import pytest

from mooc_agents import Recommender
from recommender_kit import CODES, COURSES, RATES, ROLES, STUDENTS, estimates, log, new

ROWS = log(6000)
CLICKS = {"course": "code", "reward": "clicked"}


def error(recommender, rates=RATES):
    found = [[estimates(recommender, student)[code] for code in CODES] for student in STUDENTS[::7]]
    return np.abs(np.array(found) - rates[::7]).mean()


def at_night(rows):
    return pl.concat(
        day.sort("clicked", descending=True, maintain_order=True) for day in rows.iter_slices(1000)
    )


@pytest.fixture
def small_store(monkeypatch):
    monkeypatch.setattr("mooc_agents.recommender.events.MOST_SAMPLED", 2000)


@pytest.mark.parametrize("by", [["code"], ["clicked"], ["code", "clicked"], ["interest"]], ids=str)
@pytest.mark.parametrize("descending", [False, True])
def test_a_file_for_each_slice_of_a_log_teaches_what_the_log_does(by, descending):
    recommender, rows = new(), ROWS.join(pl.DataFrame(STUDENTS), "user", maintain_order="left")
    for part in rows.sort(by, descending=descending, maintain_order=True).partition_by(by):
        recommender.learn_from(part, **ROLES)
    assert error(recommender) < 0.03


@pytest.mark.parametrize("is_asked", [False, True])
def test_zeros_may_come_at_night(is_asked):
    recommender = new()
    for turn, (user, code, clicked, _) in enumerate(at_night(ROWS).rows()):
        recommender.learn({"user": user}, code, clicked)
        if is_asked and not turn % 50:
            recommender.choose({"user": user})
    assert error(recommender) < 0.03


@pytest.mark.parametrize("way", ["in order", "timed", "daily", "at night"])
def test_it_follows_a_change_that_leaves_each_courses_mean_as_it_was(way):
    later = log(3000, 1).with_columns(user=100 + (pl.col("user") - 99) % 60)
    rows, recommender = pl.concat([ROWS, later]), new()
    if way == "at night":
        for user, code, clicked, _ in at_night(rows).rows():
            recommender.learn({"user": user}, code, clicked)
    rows = rows.with_columns(timestamp=1.7e9 + pl.int_range(9000)).reverse() if way == "timed" else rows
    for part in rows.iter_slices({"daily": 500}.get(way, 9000)) if way != "at night" else ():
        recommender.learn_from(part, **ROLES, shuffle=way != "in order")
    assert error(recommender, np.roll(RATES, 1, axis=0)) < 0.05


@pytest.mark.parametrize("size", [2, 30])
def test_it_follows_when_the_favourite_fails_and_the_others_keep_their_records(size):
    generator, recommender, days = np.random.default_rng(0), Recommender({"code": range(size)}, seed=0), []
    for day in range(12):
        code = np.where(generator.random(1000) < 0.8, 0, generator.integers(size, size=1000))
        rates = np.r_[0.6 if day < 9 else 0.1, 0.4, [0.2] * size]
        rows = {"code": code, "clicked": 1 * (generator.random(1000) < rates[code])}
        recommender.learn_from(rows | {"event_id": [f"{day}-{n}" for n in range(1000)]}, **CLICKS)
        days.append(rows)
    assert recommender.recommend({})[0].course == 1
    assert estimates(recommender, {})[0] == pytest.approx(0.1, abs=0.05)
    assert recommender.__getstate__().events.records["count"][1:].sum() > 1100
    assert recommender.learn_from(days[0], **CLICKS).used == 0


def test_a_change_of_audience_is_no_change_of_the_course():
    recommender, later = new(), log(18_000, 1)
    recommender.learn_from(ROWS, **ROLES)
    is_suited = (pl.col("user") - 100) % 3 == pl.col("code").replace_strict(CODES, [0, 0, 1, 1, 2, 2])
    recommender.learn_from(later.filter(is_suited | (pl.col("code") > "B")), **ROLES)
    assert error(recommender) < 0.03


def test_the_good_courses_of_a_large_catalogue_are_found_also_by_an_agent_that_had_a_sample(small_store):
    generator = np.random.default_rng(0)
    code = generator.permutation(np.repeat(np.arange(9000), 6))
    clicked = 1 * (generator.random(len(code)) < np.where(code % 300 == 0, 0.9, 0.05))
    recommender = Recommender({"code": range(9000)}, seed=0)
    recommender.learn_from({"code": code, "clicked": clicked}, **CLICKS)
    counted = np.count_nonzero(np.argsort(-np.bincount(code, clicked))[:30] % 300 == 0)
    for limits in ((0, 1), (0, 2)):
        recommender.reward_range = limits
        assert sum(each.course % 300 == 0 for each in recommender.recommend({}, 30)) >= counted - 3


def test_a_course_keeps_its_record_while_retired_and_the_store_levels_off(small_store):
    generator, sizes = np.random.default_rng(0), []
    recommender = Recommender({"code": range(50)}, seed=0)
    recommender.learn_from({"code": [0] * 300 + [1] * 900, "clicked": [1] * 270 + [0] * 930}, **CLICKS)
    for day in range(12):
        recommender.update_courses({"code": range(2 + 10 * day, 52 + 10 * day)})
        code, clicked = 2 + 10 * day + generator.integers(50, size=3000), 1 * (generator.random(3000) < 0.1)
        recommender.learn_from({"code": code, "clicked": clicked}, **CLICKS)
        sizes.append(len(recommender.__getstate__().events.store))
    recommender.update_courses({"code": range(200)})
    found = estimates(recommender, {})
    assert found[0] == pytest.approx(0.9, abs=0.06) and found[1] < 0.02
    assert max(sizes) <= 3000


@pytest.mark.parametrize(
    ("first", "later"),
    [([18, 20, 22], [30, 65]), (["art", "law"], ["golf", "chess"]), (["a;b", "b", "a"], ["c;a", "d;a"])],
)
def test_later_values_of_a_feature_are_told_apart(first, later):
    generator = np.random.default_rng(0)
    recommender = Recommender({"code": [0, 1]}, {"trait": first * 9}, seed=0)
    for values, rows in ((first, 5000), (later, 600)):
        kind, code = generator.integers(len(values), size=rows), generator.integers(2, size=rows)
        clicked = 1 * (generator.random(rows) < np.where(kind == code, 0.8, 0.1))
        recommender.learn_from({"trait": np.array(values)[kind], "code": code, "clicked": clicked}, **CLICKS)
    best = [recommender.recommend({"trait": value})[0] for value in later]
    assert [(each.course, round(each.estimate, 1) in (0.7, 0.8, 0.9)) for each in best] == [
        (0, True),
        (1, True),
    ]


def test_a_new_subject_gets_a_feature_that_its_next_course_starts_from():
    golf = [{"code": f"G{n}", "title": "Golf", "subject": "Golf", "price": 10} for n in range(4)]
    recommender, generator = new(), np.random.default_rng(0)
    recommender.update_courses(COURSES + golf[:3])
    rows = log(1000, 1).with_columns(code=pl.Series(generator.choice(["G0", "G1", "G2"], 1000)))
    rows = rows.with_columns(clicked=1 * (generator.random(1000) < 0.9))
    recommender.learn_from(pl.concat([ROWS[:2000], rows]), **ROLES)
    recommender.update_courses(COURSES + golf)
    assert estimates(recommender)["G3"] > 0.6


@pytest.mark.parametrize("others", [0, 6])
def test_an_unknown_value_is_averaged_over(others):
    generator = np.random.default_rng(0)
    works, code = generator.random(5000) < 0.47, generator.integers(3, size=5000)
    students = {"works": works, **{f"noise {n}": generator.random(5000) for n in range(others)}}
    clicked = 1 * (generator.random(5000) < np.where(code == 2, 0.6, np.where(code == works, 0.8, 0.05)))
    recommender = Recommender({"code": range(3)}, students, seed=0)
    recommender.learn_from(students | {"code": code, "clicked": clicked}, **CLICKS)
    assert estimates(recommender, {}) == pytest.approx({0: 0.45, 1: 0.4, 2: 0.6}, abs=0.07)


def test_a_value_that_is_often_unknown_is_not_the_median():
    generator = np.random.default_rng(0)
    age = np.where(generator.random(3000) < 0.3, np.nan, generator.integers(29, 32, 3000))
    code = generator.integers(2, size=3000)
    clicked = 1 * (generator.random(3000) < np.where(code == np.isnan(age), 0.7, 0.1))
    recommender = Recommender({"code": [0, 1]}, {"age": [29, 30, 31]}, seed=0)
    recommender.learn_from({"age": age, "code": code, "clicked": clicked}, **CLICKS)
    assert [recommender.recommend(record)[0].course for record in ({"age": 30}, {"age": None})] == [0, 1]
