"""Repeated rows are told from rows that are equal by chance."""

import numpy as np
import polars as pl
import pytest

from mooc_agents import Recommender
from recommender_kit import CODES, ROLES, Averages, log, new

ROWS = log(1200)
TIMED = ROWS.with_columns(timestamp=1_700_000_000 + 7 * pl.int_range(1200))
NUMBERED = ROWS.with_columns(event_id=pl.format("e{}", pl.int_range(1200)))


def shuffled(rows):
    return rows.sample(fraction=1, shuffle=True, seed=0)


def learnt(*logs, recommender=None, **options):
    """The rewards that each course was taught."""
    recommender = recommender or new(agent=Averages)
    for each in logs:
        recommender.learn_from(each, **ROLES | options)
    return {course: sorted(rewards) for course, rewards in recommender.__getstate__().agent.rewards.items()}


@pytest.mark.parametrize(
    "logs",
    [
        [ROWS, ROWS],
        [ROWS, shuffled(ROWS)],
        [pl.concat([ROWS] * 3)],
        [shuffled(pl.concat([ROWS] * 2))],
        [ROWS[:30], ROWS[:700], ROWS],
        [ROWS[:700].reverse(), ROWS.reverse()],
        [ROWS[:800], ROWS[400:]],
        [shuffled(TIMED[:800]), shuffled(TIMED[790:])],
        [shuffled(pl.concat([NUMBERED[:800], NUMBERED[:5]])), shuffled(NUMBERED[795:])],
    ],
)
def test_each_event_is_learnt_once(logs):
    assert learnt(*logs) == learnt(ROWS)


def test_where_the_copies_cannot_be_picked_out_the_log_is_refused_and_nothing_changes():
    recommender = new(agent=Averages)
    before = learnt(ROWS[:800], recommender=recommender)
    joined = log(1200, 1).join(pl.DataFrame({"user": np.repeat(np.arange(100, 160), [1, 2, 3] * 20)}), "user")
    for rows, cause in ((ROWS.sort("user", "code"), "already learnt"), (joined, "identical rows")):
        with pytest.raises(ValueError, match=f"{cause}.*keep_repeats=True"):
            recommender.learn_from(rows, **ROLES)
    assert learnt(recommender=recommender) == before
    assert recommender.learn_from(joined, **ROLES, keep_repeats=True).used == len(joined)


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"date": pl.lit("2026-03-01")},
        {"id": pl.int_range(1, 601)},
        {"event_id": pl.int_range(5000, 5600)},
        {"timestamp": 1_700_000_000 + pl.int_range(600) // 20},
    ],
    ids=lambda more: "".join(more),
)
@pytest.mark.parametrize("students", [True, False])
def test_honest_logs_are_learnt_whole(more, students):
    recommender = (
        new(agent=Averages) if students else Recommender(ROWS.select("code").unique(), agent=Averages)
    )
    for day in range(6):
        rows = log(600, day, [0.75, *[0.05] * 5] if day % 2 else None).with_columns(**more)
        rows = rows if students else rows.drop("user").sort("code", "clicked")
        assert recommender.learn_from(rows, course="code", reward="clicked").used == 600


@pytest.mark.parametrize("rate", [0.012, 0.05])
def test_the_same_offers_every_day_are_no_repeats(rate):
    recommender, generator = new(agent=Averages), np.random.default_rng(0)
    offers = log(3000).select("user", "code").unique().sort("user", "code")
    for _ in range(8):
        rows = offers.with_columns(clicked=1 * (generator.random(len(offers)) < rate))
        assert recommender.learn_from(rows, **ROLES).used == len(offers)


def test_clicks_that_were_told_at_once_are_not_learnt_again_from_the_nights_log():
    recommender = new(agent=Averages)
    for user, code, _, _ in ROWS.filter(clicked=1).rows():
        recommender.learn({"user": user}, code, 1)
    with pytest.raises(ValueError, match="has learnt from this log"):
        recommender.evaluate(ROWS, **ROLES, propensity="chance")
    assert learnt(ROWS, recommender=recommender) == learnt(ROWS)


def test_a_made_up_pattern_is_learnt_whole():
    turn = np.arange(1200)
    rows = {"user": 100 + turn % 40, "code": np.array(CODES)[turn % 6], "clicked": turn % 5 / 4}
    assert new(agent=Averages).learn_from(rows, **ROLES).used == 1200


def test_a_cumulative_export_brings_no_forgotten_student_back():
    recommender, rows = new(agent=Averages), pl.concat([ROWS, log(300, 1).filter(pl.col("user") != 100)])
    recommender.learn_from(ROWS, **ROLES)
    recommender.forget(100)
    assert learnt(rows, recommender=recommender) == learnt(rows.filter(pl.col("user") != 100))
    with pytest.raises(ValueError, match="no student has the id"):
        recommender.forget(100)


def test_a_late_click_replaces_the_zero_of_its_event():
    early = NUMBERED[:800].with_columns(clicked=pl.col("clicked") * (pl.int_range(800) < 600))
    assert learnt(early, NUMBERED) == learnt(ROWS)


def test_an_interruption_while_a_log_is_taken_in_leaves_no_trace(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    recommender = new(agent=Averages)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("mooc_agents.recommender.backlog.Backlog.receive", interrupt)
        recommender.learn_from(ROWS, **ROLES)
    assert "after 0 rewards" in repr(recommender)
    assert learnt(ROWS, recommender=recommender) == learnt(ROWS)


def test_a_retry_after_an_interruption_learns_each_row_once():
    class Interrupted(Averages):
        calls = 0

        def learn(self, student, course, reward):
            Interrupted.calls += 1
            if Interrupted.calls == 700:
                raise KeyboardInterrupt
            super().learn(student, course, reward)

    recommender = new(agent=Interrupted)
    with pytest.raises(KeyboardInterrupt):
        recommender.learn_from(ROWS, **ROLES)
    assert learnt(ROWS, recommender=recommender) == learnt(ROWS)
