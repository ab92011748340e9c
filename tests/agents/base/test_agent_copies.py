"""However an agent is copied or shared, it works like the original or says what to do."""

import copy
import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest

from ecosystem_kit import build, go_on
from mooc_agents import RHT, FrozenCatalogWarning
from worlds import make, make_listed, play

GROWING = {"horizon": 1_000, "courses": 8, "growth": 100}


def trained(name, rounds=120):
    env = make(**GROWING)
    agent = build(name, env)
    return env, agent, go_on(env, agent, env.reset(seed=0)[0], rounds)[0]


def test_joblib_and_cloudpickle_keep_an_agent_with_its_environment(tmp_path):
    joblib, cloudpickle = pytest.importorskip("joblib"), pytest.importorskip("cloudpickle")
    env, agent, student = trained("rht")
    joblib.dump((env, agent), tmp_path / "pair")
    pairs = [joblib.load(tmp_path / "pair", mmap_mode="r"), pickle.loads(cloudpickle.dumps((env, agent)))]
    expected = go_on(env, agent, student, 300)[1]
    assert [go_on(*pair, student, 300)[1] for pair in pairs] == [expected] * 2


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mooc_agents.FrozenCatalogWarning")
def test_a_large_trained_agent_acts_in_a_joblib_worker():
    joblib, env = pytest.importorskip("joblib"), make(horizon=60_000)
    agent = RHT(env, seed=0)
    student = go_on(env, agent, env.reset(seed=0)[0], 60_000)[0]
    assert agent.nbytes > 2**20  # joblib hands arrays above this size to its workers read-only.

    def one_round(agent):
        agent.update(student, action := agent.act(student), 0.5)
        return action

    [there] = joblib.Parallel(n_jobs=2)([joblib.delayed(one_round)(agent)])
    assert (there == one_round(agent)).all()


def test_evaluating_on_a_twin_is_named_too():
    agent, twin = RHT(make(courses=1, growth=4)), make(courses=1, growth=4)
    twin.reset(seed=0)
    with pytest.warns(FrozenCatalogWarning, match="stays at 1 course;"):
        for _ in range(60):
            twin.step(agent.predict(np.zeros(4), deterministic=True)[0])


@pytest.mark.filterwarnings("error")
def test_no_warning_while_an_agent_serves_without_an_environment():
    trained_agent = trained("rht")[1]
    for agent in (trained_agent, copy.deepcopy(trained_agent)):
        for _ in range(200):
            agent.update(np.zeros(4), agent.act(np.zeros(4)), 0.5)
        assert agent.rounds == 320


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("horizon", [2, 24, 25])
def test_no_warning_while_episodes_repeat_or_where_nothing_grows(horizon):
    env = make(horizon=horizon, courses=8, growth=4)
    agent, still = RHT(env), copy.deepcopy(RHT(make(growth=1)))
    for _ in range(150 // horizon):
        play(env, agent, horizon)
    play(env, still.attach(make(growth=1)), 0)
    assert len([still.act(np.zeros(4)) for _ in range(100)]) == 100


def test_a_shallow_copy_learns_apart_and_follows_the_same_environment():
    env, agent, student = trained("rht")
    before, other = agent.snapshot_state()["nodes"].tobytes(), copy.copy(agent)
    with warnings.catch_warnings(action="error"):
        trace = go_on(env, other, student, 800)[1]
    assert max(env.unwrapped.catalog.resolve(row[:-1]) for row in trace) > 100
    assert (agent.snapshot_state()["nodes"].tobytes(), other.rounds) == (before, 920)


def test_attach_refuses_another_catalogue_and_takes_other_spaces():
    _, agent, student = trained("rht")
    for other, message in (
        (make(world_seed=1), "catalogue"),
        (make_listed(), "catalogue"),
        (make(context_dim=2), "4 f"),
    ):
        with pytest.raises(ValueError, match=message):
            agent.attach(other)
    best = agent.recommend(student)[0].course
    agent.attach(gym.make("MOOCCourseDiscrete-v0", courses=agent._catalog.size))
    assert (agent.predict(student, deterministic=True)[0], agent.rounds) == (best, 120)


def test_a_subclass_keeps_its_own_attributes_in_a_copy():
    class Counting(RHT):
        def __init__(self, env):
            self.early = [1]
            super().__init__(env)
            self.late = [2]

    env = make()
    again = copy.deepcopy(Counting(env)).attach(env)
    assert (type(again), again.early, again.late) == (Counting, [1], [2])


@pytest.mark.parametrize("name", ["rht", "lints"])
def test_threads_that_share_an_agent_get_their_own_actions_and_lose_no_reward(name):
    env = make(courses=2, growth=1, context_dim=1)
    agent, catalog = build(name, env) if name != "rht" else RHT(env, n_slices=2), env.unwrapped.catalog
    students, actions = np.float32([[0.1], [0.9]]), catalog.action([0, 1])
    for kind, course in 100 * [(0, 0), (0, 1), (1, 0), (1, 1)]:
        agent.update(students[kind], actions[course], float(kind == course))

    def mistakes(kind):
        count = 0
        for _ in range(500):
            count += not np.array_equal(agent.predict(students[kind], deterministic=True)[0], actions[kind])
            agent.update(students[kind], actions[kind], 1.0)
        return count

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        assert list(ThreadPoolExecutor(2).map(mistakes, [0, 1])) == [0, 0]
    finally:
        sys.setswitchinterval(interval)
    assert agent.rounds == 1400
