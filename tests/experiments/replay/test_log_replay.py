"""Replay on simulated logs, whose true values are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mooc_agents import RHT
from mooc_agents.logs import LogRequest, mean_of, reward_of
from mooc_experiments.fitting import encode_log, fit_log
from mooc_experiments.replay.scoring import Trace, env_for, play, score

# [kind of student, course]. The logging policy mostly offers each kind one course.
MEANS = np.array([[0.9, 0.5, 0.2], [0.1, 0.3, 0.7]])
OFFERS = np.array([[0.8, 0.1, 0.1], [0.1, 0.7, 0.2]])
BEST = (0.9 + 0.7) / 2


def simulated(rows, seed=0):
    rng = np.random.default_rng(seed)
    kind = rng.integers(0, 2, rows)
    course = (rng.random((rows, 1)) > OFFERS[kind].cumsum(axis=1)).sum(axis=1)
    table = {"kind": kind, "course": course, "chance": OFFERS[kind, course]}
    table["passed"] = rng.random(rows) < MEANS[kind, course]
    return encode_log(LogRequest(table, course="course", reward="passed", propensity="chance"))


class Fixed:
    """Offers each kind its best course. It is its own catalogue: an action is a course's id."""

    def __init__(self):
        self.heard = []

    def act(self, student):
        return 2 * int(student[0])

    def update(self, student, action, reward):
        self.heard.append((student[0], action, reward))

    def resolve(self, action):
        return action


def replayed(log, fit=None, seed=0):
    agent = Fixed()
    return score(play(agent, agent, log, np.random.default_rng(seed)), log, fit)


@pytest.fixture(scope="module")
def log():
    return simulated(40_000)


def test_all_three_estimates_recover_the_true_value(log):
    result = replayed(log, fit_log(log))
    for estimate in (result.replay, result.inverse_propensity, result.doubly_robust):
        assert estimate.low < BEST < estimate.high < estimate.low + 0.05
    widths = [estimate.high - estimate.low for estimate in (result.doubly_robust, result.inverse_propensity)]
    assert widths[0] < 0.7 * widths[1]
    assert result.effective_size == pytest.approx(40_000 / ((1 / 0.8 + 1 / 0.2) / 2), rel=0.03)
    assert result.rounds == pytest.approx(4000, rel=0.05)


def test_without_propensities_replay_is_off_by_the_predicted_bias(log):
    result = replayed(replace(log, propensities=None))
    assert result.replay.value == pytest.approx(0.8 * 0.9 + 0.2 * 0.7, abs=0.01)
    assert result.replay.low > BEST and result.inverse_propensity is None


def test_doubly_robust_needs_only_one_of_its_two_models(log):
    fit = fit_log(log)
    wrong_fit = replace(fit, fold_weights=[weights / 2 for weights in fit.fold_weights])
    assert replayed(log, wrong_fit).doubly_robust.value == pytest.approx(BEST, abs=0.015)
    result = replayed(replace(log, propensities=np.full(40_000, 1 / 3)), fit)
    assert result.doubly_robust.value == pytest.approx(BEST, abs=0.015)
    assert (
        result.inverse_propensity.value == result.inverse_propensity.high == 1 and result.coverage.low > 1.4
    )
    assert result.inverse_propensity.low < BEST and result.replay.low < BEST


def test_the_intervals_cover_the_truth_95_times_in_100():
    whole, fit = simulated(200_000, seed=1), fit_log(simulated(1000))
    fit, hits = replace(fit, folds=fit.folds[:1000]), []
    for first in range(0, 200_000, 1000):
        parts = {
            name: getattr(whole, name)[first : first + 1000] for name in ("students", "taken", "rewards")
        }
        part = replace(whole, **parts, people=np.arange(1000), propensities=whole.propensities[first:][:1000])
        result = replayed(part, fit, first)
        hits.append(
            [e.low < BEST < e.high for e in (result.replay, result.inverse_propensity, result.doubly_robust)]
        )
    assert np.mean(hits, axis=0) == pytest.approx([0.95] * 3, abs=0.04)


def test_a_learning_agent_scores_what_it_would_earn_live(log):
    env = env_for(log)
    catalog, rng = env.unwrapped.catalog, np.random.default_rng(0)
    settings = {"k2": 2.0, "n_slices": 2}
    agent, earned = RHT(env, seed=1, **settings), []
    for kind in rng.integers(0, 2, env.unwrapped.horizon):
        action = agent.act([kind])
        earned.append(MEANS[kind, catalog.resolve(action)])
        agent.update([kind], action, float(rng.random() < earned[-1]))
    assert MEANS.mean() + 0.2 < np.mean(earned) < BEST
    result = score(play(RHT(env, seed=0, **settings), catalog, log, rng), log, fit_log(log))
    for estimate in (result.replay, result.inverse_propensity, result.doubly_robust):
        assert estimate.value == pytest.approx(np.mean(earned), abs=0.025)


def test_an_agent_hears_only_of_rows_where_it_chose_the_logged_course():
    log, agent = replace(simulated(200), propensities=None), Fixed()
    play(agent, agent, log, np.random.default_rng(0), shuffle=False)
    rows = zip(log.students[:, 0], log.taken, log.rewards, strict=True)
    assert agent.heard == [row for row in rows if row[1] == 2 * row[0]]


def test_no_match_gives_no_estimate():
    log = simulated(50)
    result = score(Trace((log.taken + 1) % 3, np.zeros(50, bool)), log, None)
    assert (result.replay.show(), result.inverse_propensity.show()) == ("none", "none")


def test_repeating_a_students_rows_does_not_narrow_the_interval():
    values, people = np.random.default_rng(0).random(12), np.arange(12)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean_of(values, people)[1:] == pytest.approx(expected)
    assert mean_of(values.repeat(5), people.repeat(5))[1:] == pytest.approx(expected)


@pytest.mark.parametrize(("clicks", "rounds"), [(0, 110), (1, 110), (3, 2000), (20, 40), (50, 50)])
def test_the_interval_of_clicks_is_the_exact_binomial_one(clicks, rounds):
    exact = stats.binomtest(clicks, rounds).proportion_ci()
    found = reward_of(1.0 * (np.arange(rounds) < clicks), np.arange(rounds))
    assert found[1:] == pytest.approx(exact, abs=0.01 * (exact.high - exact.low))


@pytest.mark.parametrize("rows_each", [1, 10])
def test_the_intervals_cover_rare_clicks(rows_each):
    log, rng, hits = simulated(1000), np.random.default_rng(0), []
    log = replace(log, people=np.arange(1000) // rows_each)
    chances = MEANS[log.students[:, 0].astype(int), log.taken] / 100
    fit = fit_log(replace(log, rewards=1.0 * (rng.random(1000) < chances)))
    for seed in range(150):
        result = replayed(replace(log, rewards=1.0 * (rng.random(1000) < chances)), fit, seed)
        estimates = (result.replay, result.inverse_propensity, result.doubly_robust)
        hits.append([e.low <= BEST / 100 <= e.high < 0.15 for e in estimates])
    assert np.mean(hits, axis=0).min() >= 0.95


def test_the_intervals_on_real_logs_cover_the_click_rate_of_random_offers(real_data):
    for name in ("random-men.csv", "bts-men.csv"):
        request = LogRequest(real_data / "obd" / name, None, "item_id", "click", "propensity_score")
        log = encode_log(replace(request, student_features="user_feature_0"))
        fit, rng, hits = fit_log(log), np.random.default_rng(0), []
        for _ in range(40):
            chosen = rng.integers(0, 34, 10_000)
            result = score(Trace(chosen, chosen == log.taken), log, fit)
            hits.append(
                [e.low <= 0.0046 <= e.high for e in (result.inverse_propensity, result.doubly_robust)]
            )
        assert np.mean(hits, axis=0).min() >= 0.9
