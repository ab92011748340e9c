import gymnasium as gym
import numpy as np
import pytest

from ecosystem_kit import COMPILED, KINDS, agent_class, arguments_of
from worlds import play


def make(**arguments):
    return gym.make("MOOCCourseDiscrete-v0", **arguments)


def test_the_mask_marks_what_is_published_and_every_id_is_reached():
    env = make(horizon=50)
    _, info = env.reset(seed=0)
    assert (env.action_space.n, info["action_mask"].sum()) == (128, 32)
    for _ in range(50):
        mask = info["action_mask"]
        assert np.array_equal(env.unwrapped.action_masks(), mask.astype(bool))
        course = env.action_space.sample(mask)
        info = env.step(course)[4]
        assert info["course"] == course
        assert mask.tolist() == [id < info["courses"] for id in range(128)]
    assert info["courses"] == env.unwrapped.catalog.size == 128


@pytest.mark.parametrize("kind", ["generated", "table"])
def test_an_unpublished_id_plays_the_nearest_published_course(kind, tmp_path):
    env = make(horizon=100, **(arguments_of(kind, tmp_path) if kind == "table" else {}))
    catalog, last = env.unwrapped.catalog, int(env.action_space.n) - 1
    env.reset(seed=0)
    played = [(last - turn // 2, env.step(last - turn // 2)[4]) for turn in range(100)]
    points = catalog.features(np.arange(last + 1))
    assert sum(asked >= info["courses"] for asked, info in played) > 50
    for asked, info in played:
        distances = np.linalg.norm(catalog.weights * (points[: info["courses"]] - points[asked]), axis=1)
        assert distances[info["course"]] == pytest.approx(distances.min(), abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_the_box_environment_with_ids(kind, tmp_path):
    arguments = {"horizon": 20, **arguments_of(kind, tmp_path)}
    env = make(**arguments)
    box = gym.make(
        "MOOCCourse-v0", **arguments, **({"courses": 32, "growth": 4} if "students" in kind else {})
    )
    env.reset(seed=1), box.reset(seed=1)
    for turn in range(20):
        course = 7 * turn % box.unwrapped.catalog.size
        expected, found = box.step(box.unwrapped.catalog.action(course)), env.step(course)
        del found[4]["action_mask"]
        np.testing.assert_equal(found, expected)


@pytest.mark.parametrize("action", [-1, 128, 0.5, np.nan, "3", [1, 2], None, True])
def test_a_bad_id_changes_nothing(action):
    env, twin = make(disable_env_checker=True), make()
    env.reset(seed=0), twin.reset(seed=0)
    with pytest.raises(ValueError, match="action"):
        env.step(action)
    np.testing.assert_equal(env.step(np.array(3)), twin.step(3))


def test_limits_are_named():
    with pytest.raises(ValueError, match="use MOOCCourse-v0"):
        make(courses=10**9)
    with pytest.raises(ValueError, match="cannot grow"):
        make().unwrapped.add_courses([])
    with pytest.raises(ValueError, match="did you mean 'horizon'"):
        make(horizn=5)
    assert make(scenario="late").action_space.n == 64


@pytest.mark.parametrize("name", COMPILED)
def test_agents_play_ids_as_they_play_points(name):
    envs = make(horizon=300), gym.make("MOOCCourse-v0", horizon=300, courses=32, growth=4)
    by_id, by_point = (play(env, agent_class(name)(env, seed=0), 299) for env in envs)
    assert [info["course"] for info in by_id] == [info["course"] for info in by_point]


def test_an_agent_credits_an_unpublished_id_to_the_course_that_was_played():
    env = make()
    student, _ = env.reset(seed=0)
    agent, twin = (agent_class("rht")(env, seed=0) for _ in range(2))
    played = env.step(127)[4]["course"]
    for _ in range(20):
        agent.update(student, 127, 1.0)
        twin.update(student, played, 1.0)
    np.testing.assert_equal(agent._learnt(), twin._learnt())
    with pytest.raises(ValueError, match="0 to 127"):
        agent.update(student, 128, 1.0)
