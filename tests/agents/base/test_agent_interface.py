"""Feedback in any order, ``recommend``, ``predict``, wrappers and other people's environments."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces, wrappers

from ecosystem_kit import COMPILED, LEARNERS, agent_class, go_on
from mooc_agents import ACR, HCT, RHT, load
from worlds import make, make_log, play

STUDENT = np.full(4, 0.3, np.float32)


def test_shuffled_feedback_reaches_the_right_cell_and_course():
    env = make(courses=4, growth=1, context_dim=1)
    students, actions, rewards, courses = make_log(env, 4000)
    agent, order = RHT(env, n_slices=2), np.random.default_rng(0).permutation(4000)
    agent.update(students[order], actions[order], rewards[order])
    for student in (0.25, 0.75):
        in_cell = (students[:, 0] > 0.5) == (student > 0.5)
        means = {course: rewards[in_cell & (courses == course)].mean() for course in range(4)}
        assert dict(agent.recommend([student], 4)) == pytest.approx(means, abs=0.005)


@pytest.mark.parametrize("name", LEARNERS)
def test_recommendations_pay_more_than_random_courses_and_about_what_they_promise(name):
    env = make(horizon=5000, courses=500, growth=1)
    agent, core = agent_class(name)(env, seed=0), env.unwrapped
    play(env, agent, 5000)
    students = np.random.default_rng(0).random((100, 4))
    picks = [agent.recommend(student)[0] for student in students]
    paid = np.mean([core.expected_reward(x, pick.course) for x, pick in zip(students, picks, strict=True)])
    assert paid > 0.15 + np.mean([core.expected_reward(x, 5 * turn) for turn, x in enumerate(students)])
    assert np.mean([pick.estimate for pick in picks]) == pytest.approx(paid, abs=0.1)


@pytest.mark.parametrize("kind", [RHT, HCT, ACR])
def test_recommend_does_not_explore(kind):
    env = make(courses=2, growth=1, course_dim=10)
    agent, catalog = kind.theory(env, seed=0), env.unwrapped.catalog
    for course, reward in [(0, 0.6)] * 300 + [(1, 0.55)] * 3:
        agent.update(STUDENT, catalog.action(course), reward)
    assert catalog.resolve(agent.act(STUDENT)) == 1
    assert [course for course, _ in agent.recommend(STUDENT, 9)] == [0, 1]
    with pytest.raises(ValueError, match="n must be"):
        agent.recommend(STUDENT, 0)


@pytest.mark.parametrize("name", LEARNERS)
def test_predict_is_act_or_the_top_recommendation(name):
    env, students = make(), np.random.default_rng(0).random((5, 4))
    agent, twin = (agent_class(name)(env, seed=0) for _ in range(2))
    play(env, agent, 200), play(env, twin, 200)
    assert np.array_equal(agent.predict(students)[0], [twin.act(student) for student in students])
    actions, state = agent.predict(students, "state", deterministic=True)
    tops = [agent.recommend(student)[0].course for student in students]
    assert ([env.unwrapped.catalog.resolve(action) for action in actions], state) == (tops, "state")


WRAPPED = {
    "statistics": lambda env: wrappers.RecordEpisodeStatistics(wrappers.TimeLimit(env, 500)),
    "actions": lambda env: wrappers.ClipAction(wrappers.RescaleAction(env, *np.float32([2, 6]))),
    "students": lambda env: wrappers.ReshapeObservation(
        wrappers.RescaleObservation(env, *np.float32([0, 8])), (2, 2)
    ),
}


@pytest.mark.parametrize("wrap", WRAPPED)
@pytest.mark.parametrize("name", COMPILED)
def test_a_wrapper_changes_no_choice(name, wrap):
    bare, wrapped = (
        [info["course"] for info in play(env, agent_class(name)(env, seed=0), 300)]
        for env in (make(), WRAPPED[wrap](make()))
    )
    assert wrapped == bare


class Foreign(gym.Env):
    """Pays for an action whose last entry is near the top of its range."""

    observation_space = spaces.Box(np.float32([-5, 3]), np.float32([5, 3]))

    def __init__(self, action_space):
        self.action_space = action_space

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        return np.float32([0, 3]), {}

    def step(self, action):
        assert self.action_space.contains(action)
        low, high = (float(bound.flat[-1]) for bound in (self.action_space.low, self.action_space.high))
        reward = np.float32(1 - abs((float(action.flat[-1]) - low) / (high - low) - 0.9) / 0.9)
        return np.float32([self.np_random.uniform(-5, 5), 3]), reward, False, False, {}


BOXES = {
    "one float": spaces.Box(-0.3, 0.1, (1,)),
    "far from 0": spaces.Box(1000, 1001, (1,)),
    "a matrix of doubles": spaces.Box(10, 20, (1, 2), np.float64),
    "one entry fixed": spaces.Box(np.float32([1, 0]), np.float32([1, 4])),
    "integers": spaces.Box(-2, 8, (2,), np.int32),
}


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("name", LEARNERS)
def test_agents_learn_in_a_foreign_box(name, box, tmp_path):
    env = Foreign(BOXES[box])
    agent = agent_class(name)(env, seed=0)
    student, trace = go_on(env, agent, env.reset(seed=0)[0], 3000)
    assert np.mean(trace[-1000:], axis=0)[-1] > 0.7  # Random play earns 0.54.
    agent.save(tmp_path / "agent")
    assert np.array_equal(load(tmp_path / "agent", env).act(student), agent.act(student))


@pytest.mark.parametrize(
    ("env", "message"),
    [
        (lambda: wrappers.NormalizeObservation(make()), "observation space must be a Box with finite"),
        (lambda: wrappers.DiscretizeAction(make(course_dim=2), 3), "action space must be a Box"),
        (lambda: "MOOCCourse-v0", "what gym.make"),
        (lambda: Foreign(spaces.Discrete(3)), "action space must be a Box"),
        (lambda: Foreign(spaces.Box(-np.inf, np.inf)), "finite bounds"),
        (lambda: Foreign(spaces.Box(0, 255, (9,), np.uint8)), "Box of floats"),
    ],
)
def test_an_unfit_environment_is_named(env, message):
    with pytest.raises(ValueError, match=message):
        RHT(env())
