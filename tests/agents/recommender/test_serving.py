"""Requests to a recommender: ranking, choosing and learning, in the user's own terms."""

import copy
import functools
import multiprocessing
import pickle
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from uuid import UUID

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats
from sklearn.linear_model import Ridge

from mooc_agents import LinTS, Recommender, RegressorAgent
from recommender_kit import (
    CODES,
    COURSES,
    RATES,
    ROLES,
    STUDENTS,
    Averages,
    estimates,
    log,
    new,
    serve,
    trained,
)


@pytest.fixture(scope="module")
def shared():
    return trained()


@pytest.fixture
def recommender(shared):
    return copy.copy(shared)


def test_it_learns_each_students_best_course_and_its_rate(recommender):
    for student, rates in zip(STUDENTS[:12], RATES, strict=False):
        ranking = recommender.recommend(student, 10)
        assert ranking[0][:2] == (CODES[rates.argmax()], f"{student['interest']} 2")
        assert [each.estimate for each in ranking] == pytest.approx(sorted(rates)[::-1], abs=0.15)


def test_it_learns_by_serving_with_late_and_lost_rewards():
    recommender, rng, waiting, rates = new(), np.random.default_rng(0), [], []
    for student in rng.integers(60, size=1500):
        course = recommender.choose(STUDENTS[student]).course
        rates.append(RATES[student, CODES.index(course)])
        waiting += [(STUDENTS[student], course, rng.random() < rates[-1])] * (rng.random() < 0.7)
        if len(waiting) > 50:
            recommender.learn(*waiting.pop(rng.integers(50)))
    assert np.mean(rates[-500:]) > 0.85 * RATES.max()


def test_every_form_of_a_record_is_the_same_student(recommender):
    frame, polars = pd.DataFrame(STUDENTS), pl.DataFrame(STUDENTS)
    forms = frame.iloc[4], frame.iloc[[4]], list(frame.itertuples())[4], polars[4], polars.row(4, named=True)
    for record in (*forms, {"Age": "21", "interest": "law "}, {"user": 104}, {"user": "104"}):
        assert estimates(recommender, record) == estimates(recommender, STUDENTS[4])
    assert estimates(recommender, STUDENTS[4]) != estimates(recommender, STUDENTS[5])
    with pytest.raises(ValueError, match="a record must be a dict or one row"):
        recommender.recommend(frame)


def test_among_and_exclude(recommender):
    ranked = [course for course in estimates(recommender) if course in ("L1", "M2")]
    found = recommender.recommend(STUDENTS[0], 5, among=np.array(["M2", "A2", "L1"]), exclude="A2")
    assert [each.course for each in found] == ranked
    assert recommender.recommend(STUDENTS[0], among=[]) == []
    assert recommender.choose(STUDENTS[0], among={"L1"})[::3] == ("L1", pytest.approx(1))
    with pytest.raises(ValueError, match="nothing to choose"):
        recommender.choose(STUDENTS[0], exclude=CODES)


@pytest.mark.parametrize("ids", [[3, 12, 7], ["003", "12", "x"], ["3", "12", "7"]], ids=str)
@pytest.mark.parametrize("table", [dict, pd.DataFrame])
def test_ids_come_back_as_they_were_given(ids, table):
    recommender = Recommender(table({"id": ids}), agent=Averages)
    recommender.learn({}, 12, 1)
    assert recommender.recommend({})[0].course == ids[1]
    assert set(estimates(recommender, {})) == set(ids)


def test_the_table_supplies_what_a_record_with_an_id_lacks(recommender):
    student = STUDENTS[1]
    assert estimates(recommender, {"User": 101}) == estimates(recommender, student)
    older = estimates(recommender, {"user": 101, "age": 39})
    assert older == estimates(recommender, student | {"age": 39}) != estimates(recommender, {"age": 39})


def test_a_uuid_and_a_reward_as_text_are_taken():
    ids = [UUID(int=1), UUID(int=2)]
    recommender = Recommender({"id": ids}, agent=Averages)
    recommender.learn({}, ids[1], "0.5")
    assert recommender.recommend({}, 2, exclude=ids[0]) == [(str(ids[1]), str(ids[1]), 0.5)]


def test_ranking_evaluating_and_bad_input_change_nothing(shared, recommender):
    student = STUDENTS[0]
    for each in STUDENTS:
        recommender.recommend(each, 3)
    recommender.evaluate(log(900, 1), **ROLES, propensity="chance")
    for call, message in (
        (lambda: recommender.learn(student, "A22", 1), "unknown course 'A22'.* such as 'A2'"),
        (lambda: recommender.learn(student, "A2", 2), "from 0 to 1, got 2.*reward_range"),
        (lambda: recommender.learn(student, "A2", float("nan")), "from 0 to 1"),
        (lambda: recommender.choose(student, among=["A1", None]), "unknown course None"),
        (lambda: recommender.recommend(student, 0), "n must"),
        (lambda: recommender.learn_from(log(9).with_columns(clicked=7), **ROLES), "reward_range"),
        (lambda: recommender.learn_from(log(9).with_columns(code=7), **ROLES), "none of the catalogue's"),
        (lambda: recommender.learn_from(log(9).drop("user"), course="code", reward="clicked"), "student="),
        (lambda: recommender.update_courses([{"code": "A1", "subject": "Art"}]), "lacks price"),
        (lambda: recommender.update_courses([*COURSES, COURSES[0] | {"price": 1}]), "A1"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
    assert serve(recommender) == serve(copy.copy(shared))


@pytest.mark.parametrize(("rows", "exclude"), [(0, None), (40, None), (400, ["A2"])])
def test_the_probabilities_of_choose_are_its_frequencies(rows, exclude):
    recommender = trained(rows, exploration=0.1) if rows else new()
    counts = Counter(recommender.choose(STUDENTS[0], exclude=exclude)[::3] for _ in range(3000))
    assert sorted(course for course, _ in counts) == [code for code in CODES if [code] != exclude]
    chances = np.array([chance for _, chance in counts])
    assert chances.sum() == pytest.approx(1)
    assert chances.min() >= 0.1 / 6
    assert stats.chisquare(list(counts.values()), 3000 * chances).pvalue > 0.001


def test_threads_lose_no_reward_while_the_catalogue_changes(recommender):
    def change():
        for n in range(5):
            recommender.update_courses([*COURSES, COURSES[0] | {"code": f"new {n}"}])

    jobs = [lambda: serve(recommender, 100)] * 4 + [change, lambda: recommender.learn_from(log(600), **ROLES)]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(len(jobs)) as pool:
            list(pool.map(lambda job: job(), jobs))
    finally:
        sys.setswitchinterval(interval)
    assert "after 2,500 rewards; 7 courses" in repr(recommender)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_worker_can_read_a_new_category(recommender):
    context, record = multiprocessing.get_context("fork"), {"interest": "Golf", "age": "1.2k"}
    queue = context.Queue()
    worker = context.Process(target=lambda: queue.put(estimates(recommender, record)), daemon=True)
    worker.start()
    assert queue.get(timeout=120) == estimates(recommender, record)


def test_your_own_agent_serves_in_your_own_units_and_can_be_pickled():
    recommender = new(agent=Averages, reward_range=(1, 5))
    for course, stars in (("L1", 5), ("M2", 3), ("L1", 2)):
        recommender.learn(STUDENTS[0], course, stars)
    recommender.update_courses(COURSES[1:])
    ranking = pickle.loads(pickle.dumps(recommender)).recommend(STUDENTS[0], 2)
    assert ranking == [("L1", "Law 1", 3.5), ("M2", "Maths 2", 3.0)]


def test_a_regressor_serves_and_is_given_again_on_loading(tmp_path):
    recommender = trained(200, agent=functools.partial(RegressorAgent, regressor=Ridge()))
    recommender.save(tmp_path / "saved")
    assert serve(Recommender.load(tmp_path / "saved", regressor=Ridge())) == serve(recommender)


@pytest.mark.parametrize(
    ("agent", "reason"),
    [
        ("random", "Random cannot serve a recommender: it"),
        (dict, "no estimate.*ModelAgent"),
        ("mentr", "mentor"),
        (RegressorAgent, "functools.partial"),
        (3, "must be a class"),
        (lambda env, seed: LinTS, "no estimate"),
    ],
)
def test_an_agent_that_cannot_serve_is_refused_with_the_reason(agent, reason):
    with pytest.raises(ValueError, match=reason):
        new(agent=agent)
