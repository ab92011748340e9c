"""Agents in worlds whose students and courses are embeddings of one space."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from scipy import sparse

from ecosystem_kit import FOR_SHARED_SPACES, agent_class, build
from mooc_agents import ModelAgent, Nearest, RegressorAgent, SpannerGreedy, load
from mooc_agents.baselines.spanner_greedy import barycentric_spanner
from worlds import cosines_of, embedded_parts, make, make_embedded

RIVALS = ["lints", "neurallinear", "vowpalwabbit", "kernelucb", "boostedtrees"]


def play(env, agent, rounds, start=None):
    """The courses and rewards of some rounds, and the student and the info after them."""
    (student, info), trace = start or env.reset(seed=0), []
    for _ in range(rounds):
        action, taken = agent.act(student, exclude=info.get("taken")), info.get("taken", [])
        following, reward, _, _, info = env.step(action)
        assert info["course"] not in taken
        agent.update(student, action, reward)
        student = following
        trace.append((info["course"], reward))
    return np.array(trace), (student, info)


def test_nearest_plays_the_most_similar_course_that_is_published_and_not_taken():
    parts = embedded_parts()
    cosines, env = cosines_of(parts["students"], parts["courses"]), make_embedded(parts)
    cosines[parts["taken"].nonzero()] = -2
    cosines[np.arange(400) >= parts["published"][:, None]] = -2
    agent = Nearest(env)
    assert np.array_equal(play(env, agent, 300)[0][:, 0], cosines.argmax(axis=1))
    student, info = env.reset()
    among = list(range(0, 50, 3))
    best = [course for course in np.argsort(-cosines[0]) if course in among][:4]
    assert [each.course for each in agent.recommend(student, 4, among=among, exclude=info["taken"])] == best


@pytest.mark.parametrize("name", FOR_SHARED_SPACES)
def test_another_world_is_refused(name):
    for env in (make(), gym.wrappers.TimeAwareObservation(gym.wrappers.TimeLimit(make_embedded(), 9))):
        with pytest.raises(ValueError, match="embeddings of one space"):
            build(name, env)


@pytest.mark.parametrize("name", ["nearest", "rht"])
def test_a_raw_embedding_is_refused_and_not_clipped(name):
    agent, embedding = build(name, make_embedded()), np.linspace(-0.3, 0.3, 32)
    for student in (embedding, [abs(embedding), embedding]):
        with pytest.raises(ValueError, match=r"\(1 \+ embedding\) / 2"):
            agent.act(student)


@pytest.mark.parametrize("name", RIVALS)
def test_a_model_for_each_course_takes_up_the_later_ones(name):
    env = make_embedded(embedded_parts(courses=40))
    assert play(env, agent_class(name)(env, seed=0, per_course=40), 300)[0][:, 0].max() >= 5


@pytest.mark.parametrize("name", [*FOR_SHARED_SPACES, *RIVALS, "rht", "ppo"])
def test_a_saved_or_copied_agent_goes_on_exactly_and_survives_a_reset(name, tmp_path):
    env = make_embedded()
    agent = agent_class(name)(env, seed=0, **({"epsilon": 0.3} if name == "spannergreedy" else {}))
    start = play(env, agent, 150)[1]
    agent.recommend(start[0], 5, exclude=start[1]["taken"])
    agent.save(tmp_path / "agent")
    twin = copy.deepcopy(env)
    pairs = [copy.deepcopy((env, agent)), (twin, load(tmp_path / "agent", twin)), (env, agent)]
    first, *others = (play(*pair, 60, start)[0] for pair in pairs)
    assert all(np.array_equal(first, other) for other in others)
    late = env.unwrapped.catalog.action(env.unwrapped.catalog.size - 1)
    student, _ = env.reset()
    agent.update(student, late, 1.0)
    assert max(course for course, _ in agent.recommend(student, 999)) < 50
    assert len(play(env, agent, 20)[0]) == 20


@pytest.mark.parametrize("name", [*RIVALS, "regressor"])
def test_a_rival_learns_to_trust_the_similarity(name):
    """Only the nearest of 2,000 courses pays, so nothing carries over from one student to the next."""
    students, courses = np.split(np.random.default_rng(0).normal(size=(3000, 32)), [1000])
    outcomes = sparse.csr_array(
        (np.ones(1000), (range(1000), cosines_of(students, courses).argmax(axis=1))), (1000, 2000)
    )
    env = make_embedded({"students": students, "courses": courses, "outcomes": outcomes})
    if name == "regressor":
        agent = RegressorAgent(env, regressor=pytest.importorskip("sklearn.linear_model").Ridge(), seed=0)
    else:
        agent = build(name, env)
    assert play(env, agent, 1000)[0][-200:, 1].mean() > 0.5


@pytest.mark.parametrize("name", RIVALS)
def test_a_reward_is_learnt_with_the_pair_as_it_was_when_chosen(name):
    """Twins make one choice, and hear of it before and after the student's very image is published."""
    courses, learnt = np.random.default_rng(0).normal(size=(301, 8)), []
    parts = {
        "students": courses[[300, 300]],
        "courses": courses,
        "outcomes": np.ones((2, 301)),
        "published": [300, 301],
    }
    for is_late in (False, True):
        agent = build(name, env := make_embedded(parts))
        student, _ = env.reset()
        action = agent.act(student)
        if is_late:
            env.step(action)
            agent = copy.copy(agent)
        agent.update(student, action, 1.0)
        learnt.append(agent.snapshot_state())
    np.testing.assert_equal(*learnt)


def test_the_candidates_are_near_courses_and_those_that_paid_for_similar_students():
    class Listener(ModelAgent):
        def score(self, student, courses):
            self.offered = set(courses.tolist())
            return self.catalog.similarity(student, courses)

        def learn(self, student, course, reward):
            pass

    env = make_embedded(embedded_parts(courses=3000, grows=False))
    agent, catalog = Listener(env, seed=0, candidates=32), env.unwrapped.catalog
    student = env.reset(seed=0)[0]
    *near, unpaid, paid = catalog.nearest(student, 3000)[[*range(12), -2, -1]].tolist()
    agent.update([student] * 2, catalog.action([paid, unpaid]), [1, 0])
    for _ in range(600):  # Later rounds, of unlike students, push it out of the recent ones.
        agent.update(1 - student, catalog.action(near[0]), 1.0)
    for limits in ({"exclude": near[:2]}, {"among": np.setdiff1d(range(3000), near[:2])}):
        assert catalog.resolve(agent.act(student, **limits)) == near[2]
        assert {*near[2:], paid} <= agent.offered and len(agent.offered) <= 32
        assert not {*near[:2], unpaid} & agent.offered


@pytest.mark.parametrize("rank", [1, 5, 12])
def test_every_course_is_a_bounded_sum_of_the_spanner(rank):
    generator = np.random.default_rng(rank)
    courses = generator.normal(size=(500, rank)) * 0.6 ** np.arange(rank) @ generator.normal(size=(rank, 12))
    courses[::9] = 0
    env = make_embedded({"students": courses[:1], "courses": courses, "outcomes": np.zeros((1, 500))})
    units = courses / np.linalg.norm(courses, axis=1, keepdims=True).clip(1e-9)
    spanner = barycentric_spanner(env.unwrapped.catalog)
    weights = np.linalg.lstsq(units[spanner].T, units.T)[0]
    assert len(set(spanner)) == rank and abs(weights).max() <= 2.01
    assert np.allclose(weights.T @ units[spanner], units, atol=1e-5)


def test_spanner_greedy_starts_from_the_similarity_and_learns_another_bilinear_form():
    students, courses = np.split(np.random.default_rng(0).normal(size=(4300, 4)), [4000])
    outcomes = cosines_of(students[:, [1, 0, 3, 2]], courses) > 0.6
    env = make_embedded({"students": students, "courses": courses, "outcomes": outcomes})
    greedy = play(env, SpannerGreedy(env, seed=0, epsilon=0), 15)[0]
    nearest = play(env, Nearest(env), 1000)[0]
    assert np.array_equal(greedy, nearest[:15]) and nearest[:, 1].mean() < 0.3
    agent = SpannerGreedy(env, seed=0, epsilon=0.2, learning_rate=0.3)
    assert play(env, agent, 4000)[0][-500:, 1].mean() > 0.7


def test_before_its_first_fit_a_regressor_ranks_by_similarity_at_the_level_of_the_rewards():
    env = make_embedded()
    student, catalog = env.reset(seed=0)[0], env.unwrapped.catalog
    agent = RegressorAgent(env, regressor=pytest.importorskip("sklearn.linear_model").Ridge(), seed=0)
    for _ in range(60):
        agent.update(student, agent.act(student), 0.0)
    courses, estimates = zip(*agent.recommend(student, 3), strict=True)
    assert list(courses) == catalog.nearest(student, 3).tolist() and max(estimates) < 0.02
