"""What a researcher does to change an agent: copy it, edit it, and stop in it with a debugger."""

import importlib
import inspect
import json
import os
import subprocess
import sys

import numpy as np
import pytest

from mooc_agents import RHT, rht
from mooc_experiments.running import Player
from worlds import make

PLAY = """
import json, sys
import gymnasium as gym, numpy as np, mooc_agents
from mooc_experiments.running import Player

found, entered = {}, set()
for name in ("RHT", "DSRHT", "ACR", "HCT"):
    env = gym.make("mooc_bandit_env:MOOCCourse-v0", horizon=300)
    agent, (student, _), courses = getattr(mooc_agents, name)(env, seed=0), env.reset(seed=1), []
    for _ in range(300):
        action = agent.act(student)
        following, reward, _, _, info = env.step(action)
        agent.update(student, action, reward)
        student, courses = following, [*courses, info["course"]]
    player = Player(env, getattr(mooc_agents, name)(env, seed=0), seed=1, marks=np.array([300]))
    player.advance(299)
    sys.settrace(lambda frame, *_: entered.add(frame.f_code.co_name))  # As a debugger does.
    player.advance(1)
    sys.settrace(None)
    best = agent.recommend(student)[0].course
    found[name] = [courses, player.recent()[1].tolist(), best, agent.tree(student).count]
print(json.dumps([found, "choose_in_unit" in entered]))
"""
REFUSED = """
import gymnasium as gym, numpy as np, mooc_agents, pytest
with pytest.raises(ValueError, match="Mentor runs only compiled, and NUMBA_DISABLE_JIT is set"):
    mooc_agents.Mentor(gym.make("mooc_bandit_env:MOOCCourse-v0"))
with pytest.raises(ValueError, match="listed catalogue runs only compiled"):
    gym.make("mooc_bandit_env:MOOCCourse-v0", catalog=np.eye(3))
"""


def output_of(code, without_jit):
    variables = {**os.environ, "NUMBA_DISABLE_JIT": str(int(without_jit))}
    return subprocess.check_output([sys.executable, "-W", "error", "-c", code], env=variables, text=True)


def test_without_the_compiler_the_agents_choose_the_same_courses_and_a_debugger_sees_their_kernels():
    compiled, is_visible = json.loads(output_of(PLAY, without_jit=False))
    assert not is_visible
    assert all(len(set(courses)) > 20 for courses, *_ in compiled.values())
    assert json.loads(output_of(PLAY + REFUSED, without_jit=True)) == [compiled, True]


@pytest.mark.parametrize("is_edited", [False, True])
def test_a_copy_of_rht_plays_its_own_code_beside_the_original(is_edited, tmp_path, monkeypatch):
    source, name = inspect.getsource(rht), f"my_rht_{is_edited}"
    if is_edited:
        source = source.replace("better_side(", "1 - better_side(")
    (tmp_path / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)

    def courses_of(kind):
        env = make(horizon=300)
        player = Player(env, kind(env, seed=0), seed=0, marks=np.array([300]))
        assert player.can_snapshot
        player.advance(300)
        return player.recent()[1].tolist()

    original = courses_of(RHT)
    assert (courses_of(importlib.import_module(name).RHT) != original) == is_edited
    assert courses_of(RHT) == original
