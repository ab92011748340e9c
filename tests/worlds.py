"""Small environments and loops that several test files use."""

import gymnasium as gym
import numpy as np


def make(**arguments):
    return gym.make("mooc_bandit_env:MOOCCourse-v0", **arguments)


def made_up_table(rows=300, seed=0):
    """Courses with repeated features, three platforms and launch dates out of row order."""
    generator = np.random.default_rng(seed)
    return {
        "hours": generator.integers(1, 40, rows).tolist(),
        "level": generator.choice(["Beginner", "Intermediate", "Advanced"], rows).tolist(),
        "subject": generator.choice(["Art", "Law", "Maths", "Music"], rows).tolist(),
        "site": generator.choice(["North", "South", "West"], rows).tolist(),
        "launched": (np.datetime64("2015-01-01") + generator.integers(0, 2000, rows)).astype(str).tolist(),
    }


def make_listed(rows=300, seed=0, **arguments):
    """A real catalogue that grows through the episode."""
    arguments = {"features": "hours,level,subject", "launch": "launched", **arguments}
    return make(catalog=made_up_table(rows, seed), **arguments)


def play(env, agent, rounds, seed=0):
    """The infos of ``rounds`` rounds from a reset."""
    student, _ = env.reset(seed=seed)
    infos = []
    for _ in range(rounds):
        action = agent.act(student)
        following, reward, _, _, info = env.step(action)
        agent.update(student, action, reward)
        infos.append({**info, "reward": reward})
        student = following
    return infos
