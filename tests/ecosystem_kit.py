"""What the tests of Gymnasium's and stable-baselines3's side share."""

import pkgutil

import gymnasium as gym
import numpy as np
import pytest

import mooc_bandit_env  # noqa: F401 - registers the ids
from mooc_agents import registry
from mooc_agents.registry import BUILT_IN, COMPILED
from mooc_bandit_env.catalog.table import CourseTable
from mooc_bandit_env.rewards.fitted import make_curves
from mooc_bandit_env.worlds import FittedWorld, save_world
from worlds import made_up_table

FOR_SHARED_SPACES = ("nearest", "spannergreedy")
AGENTS = {name: agent for name, agent in registry.AGENTS.items() if name not in FOR_SHARED_SPACES}
"""Those that play any world."""
IDS = [name for name in gym.registry if name.startswith("MOOCCourse")]
FROM_SB3 = [name for name, agent in AGENTS.items() if agent.extra == "sb3"]
LEARNERS = [name for name in COMPILED if name != "random"]
QUICK = {"ppo": {"n_steps": 32, "batch_size": 16}, "a2c": {"n_steps": 16}, "sac": {"learning_starts": 16}}
"""Settings with which every agent has trained after a few dozen rounds."""
KINDS = ("table", "one course", "fitted", "own reward", "own students")


def agent_class(name):
    if name in FROM_SB3:
        pytest.importorskip("stable_baselines3")
    if registry.AGENTS[name].extra == "vw":
        pytest.importorskip("vowpalwabbit")
    if registry.AGENTS[name].extra == "trees":
        pytest.importorskip("lightgbm")
    return pkgutil.resolve_name(BUILT_IN[name])


def closeness(student, course):
    return 1.0 - abs(float(student[0]) - course[0])


def beginners(generator):
    return generator.beta(2, 5, 4)


def arguments_of(kind, folder):
    """The environment's arguments for each kind of world that has no id of its own."""
    if kind == "fitted":
        generator = np.random.default_rng(0)
        table = CourseTable(generator.random((30, 2)), ("a", "b"), titles=tuple(map(str, range(30))))
        curves = make_curves([np.linspace(0, 1, 3)], generator.uniform(0.1, 0.4, (30, 4)))
        students = generator.random((50, 1), np.float32)
        save_world(FittedWorld(students, ("age",), table, "stars", (1.0, 1.0), curves), folder / "world.npz")
        return {"world": folder / "world.npz"}
    return {
        "table": {"catalog": made_up_table(), "features": "hours,level,subject", "launch": "launched"},
        "one course": {"courses": 1, "growth": 1},
        "own reward": {"reward": closeness, "courses": 20, "growth": 2},
        "own students": {"students": beginners},
    }[kind]


def build(name, env, seed=0):
    return agent_class(name)(env, seed=seed, **QUICK.get(name, {}))


def go_on(env, agent, student, rounds):
    """Play without a reset: the waiting student, and the actions and rewards on the way."""
    trace = []
    for _ in range(rounds):
        action = agent.act(student)
        following, reward, *_ = env.step(action)
        agent.update(student, action, reward)
        trace.append([*np.ravel(action).tolist(), float(reward)])
        student = following
    return student, trace


def documented_loop(envs, agent, steps):
    """Returns the courses played in each step that was a round."""
    students, _ = envs.reset(seed=0)
    live, courses = np.ones(envs.num_envs, bool), []
    for _ in range(steps):
        actions = agent.act(students)
        assert envs.action_space.contains(actions)
        following, rewards, terminated, truncated, info = envs.step(actions)
        agent.update(students[live], actions[live], rewards[live])
        courses += [info["course"].tolist()] if live.all() else []
        students, live = following, ~(terminated | truncated)
    return courses
