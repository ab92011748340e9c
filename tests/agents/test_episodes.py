"""Training for several episodes and then evaluating is the ordinary loop, and no agent suffers from it."""

import gymnasium as gym
import numpy as np
import pytest

from ecosystem_kit import AGENTS, COMPILED, agent_class, build
from worlds import make, play

WORLDS = {
    "late subject": lambda horizon: gym.make("MOOCCourseLateSubject-v0", horizon=horizon),
    "fast growth": lambda horizon: make(horizon=horizon, courses=16, growth=1000),
}
DEAR = {"mentor", "dsrht", "ucb1", *(AGENTS.keys() - COMPILED)}
CASES = [pytest.param(name, marks=[pytest.mark.slow] * (name in DEAR)) for name in AGENTS if name != "random"]


def evaluation_regret(env, agent):
    student, regrets = env.reset(seed=99)[0], []
    for _ in range(60):
        student, *_, info = env.step(agent.predict(student, deterministic=True)[0])
        regrets.append(info["regret"])
    return np.mean(regrets)


@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.parametrize("name", CASES)
def test_later_episodes_are_no_worse_and_predict_beats_random_after_each(name, world):
    env = WORLDS[world](10_000)
    agent, chance, regrets = agent_class(name)(env, seed=0), evaluation_regret(env, build("random", env)), []
    for seed in range(3):
        regrets.append(np.mean([info["regret"] for info in play(env, agent, 10_000, seed)]))
        assert evaluation_regret(env, agent) < 0.8 * chance
    assert max(regrets[1:]) <= 1.25 * regrets[0], regrets


@pytest.mark.parametrize("name", ["rht", "lints"])
def test_rewards_that_come_after_a_reset_reach_the_courses_that_were_played(name):
    env = make(horizon=50, courses=2, growth=100)
    prompt, late, catalog = build(name, env), build(name, env), env.unwrapped.catalog
    play(env, prompt, 49), play(env, late, 49)
    students, actions = np.full((30, 4), 0.5), catalog.action(np.arange(100, 130))
    prompt.update(students, actions, np.linspace(0, 1, 30))
    env.reset()
    late.update(students, actions, np.linspace(0, 1, 30))
    play(env, build("random", env), 49)
    np.testing.assert_equal(late.recommend(students[0], 5), prompt.recommend(students[0], 5))


def test_after_a_reset_other_points_and_ids_mean_what_the_environment_plays():
    for env in (make(horizon=50, courses=4, growth=50), gym.make("MOOCCourseDiscrete-v0", horizon=50)):
        agent = build("rht", env)
        play(env, agent, 50)
        student, counts = env.reset(seed=0)[0], agent._rows.buffers.reward_counts
        agent.act(student), counts.fill(0), env.action_space.seed(0)
        for _ in range(20):
            course = env.step(action := env.action_space.sample())[4]["course"]
            env.reset()
            agent.update(student, action, 0.5)
            assert counts.nonzero()[0].tolist() == [course]
            counts.fill(0)
