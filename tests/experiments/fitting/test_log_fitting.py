"""Fitting a model to a log, and judging what personalising gains."""

import math
from dataclasses import replace

import numpy as np
import pytest

from log_kit import matching, simulated
from mooc_agents.logs import LogRequest
from mooc_experiments.fitting import (
    assess,
    assessment,
    encode_log,
    fit_log,
    fitting,
    population_of,
    with_preset,
)
from mooc_experiments.fitting.products import Products
from mooc_experiments.fitting.ridge import Moments, Penalties, basis


@pytest.mark.parametrize(
    "penalties",
    [Penalties(), Penalties(2), Penalties(2, 3), Penalties(2, 3, interaction=5), Penalties(interaction=5)],
)
@pytest.mark.parametrize("few", [0, 1, 4])
def test_the_block_solver_matches_plain_ridge(penalties, few):
    rng = np.random.default_rng(0)
    students, courses, rewards = rng.random((80, 2), np.float32), rng.integers(0, 3, 80), rng.random(80)
    courses[:few] = 3  # A course with fewer rows than knots.
    knots = [np.array([0, 0.3, 1]), np.array([0.0, 1])]
    hats = [np.interp(students[:, j], k, one) for j, k in enumerate(knots) for one in np.eye(len(k))]
    shared = np.column_stack([np.ones(80), *hats])
    design = np.hstack([shared, *(shared * (courses == course)[:, None] for course in range(4))])
    ridge = np.array([0, *[penalties.student] * 5, *[penalties.course, *[penalties.interaction] * 5] * 4])
    free, flat = np.isfinite(ridge), np.zeros(30)
    x = design[:, free]
    flat[free] = np.linalg.solve(x.T @ x + np.diag(ridge[free]), x.T @ rewards)

    moments = Moments.of(basis(students, knots), courses, rewards, 4)
    weights = moments.solve(penalties)
    np.testing.assert_allclose(weights, flat[:6] + flat[6:].reshape(4, 6), atol=1e-10)
    assert moments.loss(weights) - moments.loss(0 * weights) == pytest.approx(
        ((design @ flat - rewards) ** 2).sum() - rewards @ rewards
    )
    if penalties.interaction == math.inf:
        assert moments.losses(penalties, [moments]) == pytest.approx([moments.loss(weights)])
    else:
        given = rng.random((4, 6))
        left = Moments.of(basis(students, knots), courses, rewards - (shared * given[courses]).sum(axis=1), 4)
        np.testing.assert_allclose(moments.solve(penalties, given), left.solve(penalties), atol=1e-10)


@pytest.mark.parametrize("penalties", [Penalties(2, 3, 4, 5), Penalties(product=5), Penalties(2, 3, 4)])
def test_the_weights_of_course_features_match_plain_ridge(penalties):
    rng = np.random.default_rng(0)
    students, courses, rewards = rng.random((90, 1), np.float32), rng.integers(0, 6, 90), rng.random(90)
    design, terms = (
        basis(students, [np.array([0, 0.3, 1])]),
        rng.normal(size=(7, 2)),
    )  # One course has no row.
    curves = design.toarray()[:, 1:] - design.toarray()[:, 1:].mean(axis=0)
    products = (terms[courses, :, None] * curves[:, None]).reshape(90, 6)
    x = np.column_stack([np.ones(90), np.eye(7)[courses], curves, terms[courses], products])
    ridge = np.repeat([0, *penalties[:4]], [1, 7, 3, 2, 6])
    x, ridge = x[:, np.isfinite(ridge)], ridge[np.isfinite(ridge)]
    expected = x @ np.linalg.solve(x[:60].T @ x[:60] + np.diag(ridge), x[:60].T @ rewards[:60])

    folds = [
        Moments.of(design[rows], courses[rows], rewards[rows], 7) for rows in np.arange(90).reshape(3, 30)
    ]
    weights = sum(Products(folds, terms).solve([0, 1], penalties))
    np.testing.assert_allclose((weights[courses] * design.toarray()).sum(axis=1), expected, atol=1e-10)


@pytest.mark.parametrize("effect", [0.0, 0.25])
def test_the_gain_is_found_where_each_course_has_too_few_rows_to_show_it(effect):
    rng, subjects = np.random.default_rng(0), np.array(["art", "law", "maths", "music"])
    course, subject = rng.integers(600, size=9000), np.arange(600) % 4
    # Students mostly take their own subject, so a course's mean reward hides whom it suits.
    interest = np.where(rng.random(9000) < 0.6, subject[course], rng.integers(4, size=9000))
    chance = 0.2 + effect * (interest == subject[course]) + 0.1 * (subject[course] == 0)
    table = {"course": course, "interest": subjects[interest], "click": rng.random(9000) < chance}
    courses = {"course": range(600), "subject": subjects[subject]}
    result = assessed(encode_log(LogRequest(table, course="course", reward="click", courses=courses)))
    assert result.checked_gain == pytest.approx(0.75 * max(effect - 0.1, 0), abs=0.03)
    assert ("pays" in result.verdict) == (effect > 0)


def assessed(log):
    return assess(log, fit_log(log), population_of(log))


def test_a_real_gain_is_found():
    result = assessed(simulated(matching))
    assert result.errors["personalised"] == pytest.approx(0.2 * 0.16 + 0.8 * 0.21, abs=0.006)
    assert (result.single, result.personal) == pytest.approx((0.4, 0.6), abs=0.03)
    assert result.checked_gain == pytest.approx(0.2, abs=0.03)
    assert "pays" in result.verdict


def test_no_gain_is_claimed_when_students_differ_but_their_best_course_does_not():
    result = assessed(simulated(lambda age, course: 0.1 + 0.15 * age + 0.1 * course))
    assert result.errors["additive"] < result.errors["course only"] - 0.03
    assert result.single_course == 2 and abs(result.checked_gain) < 0.005
    assert "little to gain" in result.verdict


def test_no_reward_reaches_the_predictions_for_its_own_student():
    log = simulated(matching, 600)
    log = replace(log, people=np.arange(600) // 4)
    fit = fit_log(log)
    assert (fit.folds.reshape(-1, 4) == fit.folds[::4, None]).all()
    inside = fit.folds == 0
    other = fit_log(replace(log, rewards=np.where(inside, 1 - log.rewards, log.rewards)))
    for model, predictions in fit.held_out.items():
        np.testing.assert_allclose(other.held_out[model][inside], predictions[inside], atol=1e-9)
        assert not np.allclose(other.held_out[model][~inside], predictions[~inside])


def test_oulad(real_data):
    log = encode_log(with_preset(LogRequest(real_data / "oulad"), "oulad")[0])
    assert (len(log.taken), len(log.courses.points), log.rewards.sum()) == (32_593, 22, 12_361 + 3_024)
    result = assessed(log)
    assert [result.errors["mean only"], result.errors["course only"]] == pytest.approx(
        [0.2492, 0.244], abs=2e-4
    )
    assert result.errors["personalised"] <= 0.237
    assert "little to gain" in result.verdict


def test_the_cheaper_search_of_large_logs_gives_the_same_world(monkeypatch):
    log = simulated(matching)
    full = fit_log(log)
    monkeypatch.setattr(fitting, "_MANY_WEIGHTS", 0)
    monkeypatch.setattr(assessment, "_MOST_VALUES", 20_000)
    np.testing.assert_allclose(fit_log(log).weights, full.weights)
    assert assessed(log).checked_gain == pytest.approx(0.2, abs=0.03)
