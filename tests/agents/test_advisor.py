"""Advisor's parts against hand calculations, and the whole on worlds where the answer is plain."""

import numpy as np
import pytest

from mooc_agents import RHT, Advisor
from mooc_agents._advisor import climber
from mooc_agents._advisor.review import recentre
from mooc_agents._advisor.state import MEAN, VARIANCE
from mooc_bandit_env._jit import call
from mooc_experiments._play import Player
from worlds import make, make_listed, play


def trained(rounds, kind=Advisor, settings=None, **arguments):
    env = make(horizon=rounds, **arguments)
    agent = kind(env, seed=0, **settings or {})
    player = Player(env, agent, seed=1, marks=np.array([rounds]))
    player.advance(rounds)
    return agent, player.curves()["regret"][0] / rounds


def summit(agent, student):
    call(climber.predict, agent._state, 0, np.float32(student))
    return agent._state.summit.copy()


def test_a_step_of_the_filter_is_kalmans_with_a_numerical_jacobian():
    env = make(context_dim=2, course_dim=3)
    agent, catalog, student = Advisor(env, seed=0), env.unwrapped.catalog, np.float32([0.25, 0.875])
    mind, course = agent._state, catalog.resolve([0.2, -0.3, 0.4])
    x, y = student - 0.5
    terms = np.array([1, x, y, x * x - 1 / 12, x * y, y * y - 1 / 12])

    def predicted(values):
        *place, height = terms @ values[:-1].reshape(6, 4)
        return height - values[-1] * ((catalog.weights * (catalog.features(course) - place)) ** 2).sum()

    def belief():
        cell = mind.cells[0]
        return np.append(mind.model[0, MEAN], cell["curvature"]), np.append(
            mind.model[0, VARIANCE], cell["curvature_variance"]
        )

    values, variances = belief()
    jacobian = np.array(
        [(predicted(values + step) - predicted(values - step)) / 2e-6 for step in 1e-6 * np.eye(25)]
    )
    noise = mind.cells["noise"][0] + (agent._rules.remainder * (0.5 - predicted(values))) ** 2
    gain = variances * jacobian / (variances @ jacobian**2 + noise)

    agent.update(student, catalog.action(course), 0.7)

    np.testing.assert_allclose(belief()[0], values + gain * (0.7 - predicted(values)), atol=1e-8)
    np.testing.assert_allclose(belief()[1], variances * (1 - gain * jacobian), atol=1e-8)


@pytest.mark.parametrize("context_dim", [3, 7])
def test_recentring_changes_no_prediction(context_dim):
    agent, generator = Advisor(make(context_dim=context_dim)), np.random.default_rng(0)
    mind, students = agent._state, generator.random((5, context_dim))
    mind.model[0, MEAN] = generator.normal(size=mind.prior.shape)
    before = [summit(agent, student) for student in students]
    mind.features["average"], mind.features["variance"] = generator.random((2, 1, context_dim))
    recentre(mind, 0)
    assert (mind.features["centre"] == mind.features["average"]).all()
    np.testing.assert_allclose([summit(agent, student) for student in students], before, atol=1e-12)


def test_each_course_has_exactly_one_scout_in_every_cell():
    env = make_listed(horizon=6000, platform="site")
    agent = Advisor(env, seed=0)
    play(env, agent, 6000)
    paths = env.unwrapped.catalog._tree.paths
    assert agent.nodes > 1
    for cell, scouts in zip(agent._state.cells[: agent.nodes], agent._state.scouts, strict=False):
        team = scouts[: cell["scouts"]]
        holds = paths[:, None] % 2 ** team["depth"].astype(np.int64) == team["path"]
        assert len(team) > 3
        assert (holds.sum(axis=1) == 1).all()


def test_students_are_split_on_the_features_that_matter():
    agent, _ = trained(60_000, scenario="irrelevant", context_dim=16)
    core, student = make(scenario="irrelevant", context_dim=16).unwrapped, np.full(16, 0.3)
    value = core.expected_reward(student, 0)
    matter = {axis for axis in range(16) if core.expected_reward(student + np.eye(16)[axis] / 2, 0) != value}
    split_on = agent._state.forks["feature"][1 : agent.nodes]
    assert len(matter) == 3
    assert len(split_on) >= 4
    assert np.isin(split_on, list(matter)).mean() >= 0.75


def test_it_has_under_half_of_rhts_regret_on_the_default_world():
    assert trained(100_000)[1] < 0.5 * trained(100_000, RHT)[1]


def test_memory_stops_at_the_cap():
    capped, free = trained(100_000, settings={"megabytes": 0.1})[0], trained(100_000)[0]
    assert capped.nbytes <= 100_000 < free.nbytes
    assert capped.nodes > 1
    with pytest.raises(ValueError, match="megabytes must be above"):
        Advisor(make(), megabytes=0.01)


def test_it_never_reads_the_horizon():
    runs = [play(env, Advisor(env, seed=0), 2000) for env in (make(horizon=n, growth=1) for n in (10, 10**9))]
    assert runs[0] == runs[1]
