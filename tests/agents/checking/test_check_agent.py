from collections import deque

import numpy as np
import pytest

from ecosystem_kit import AGENTS, agent_class
from mooc_agents import Random, check_agent


class Greedy:
    """A sound agent: epsilon-greedy over the first eight courses, for two kinds of student."""

    def __init__(self, env, *, seed=None, epsilon=0.2):
        self.env, self.catalog, self.epsilon = env, env.unwrapped.catalog, epsilon
        self.rng = np.random.default_rng(seed)
        self.totals, self.counts = np.zeros((2, 8)), np.full((2, 8), 1e-9)

    def act(self, student):
        means = (self.totals / self.counts)[int(student[0] > 0.5)]
        return self.catalog.action(
            self.rng.integers(8) if self.rng.random() < self.epsilon else means.argmax()
        )

    def update(self, student, action, reward):
        arm = int(student[0] > 0.5), self.catalog.resolve(action)
        if arm[1] < 8:
            self.totals[arm] += reward
            self.counts[arm] += 1


def variant(**methods):
    return type("Broken", (Greedy,), methods)


def remembering(self, student):
    self.student, self.action = student, Greedy.act(self, student)
    vars(self).setdefault("queue", deque()).append(self.action)
    return self.action


def halving(self, student):
    student /= 2
    return Greedy.act(self, 2 * student)


def scribbling(self, student, action, reward):
    Greedy.update(self, student, action, reward)
    action[:] = 0


def insisting(self, student, action, reward):
    assert np.array_equal(action, self.action)
    Greedy.update(self, student, action, reward)


def global_seeding(self, env, *, seed=None):
    Greedy.__init__(self, env)
    self.rng = SHARED


SHARED = np.random.default_rng(0)
BROKEN = {
    "no seed": (variant(__init__=lambda self, env: None), "interface.*seed=None"),
    "no update": (variant(update=None), "no method update"),
    "ignores the seed": (variant(__init__=lambda self, env, seed: Greedy.__init__(self, env)), "seeding"),
    "shared generator": (variant(__init__=global_seeding), "seeding.*default_rng"),
    "returns an id": (variant(act=lambda self, student: 3), "valid actions.*catalog.action"),
    "returns nothing": (variant(act=lambda self, student: None), "valid actions"),
    "returns NaN": (variant(act=lambda self, student: np.full(2, np.nan)), "valid actions.*finite"),
    "leaves the box": (variant(act=lambda self, student: np.full(2, 1.5)), "valid actions.*clip"),
    "changes the student": (variant(act=halving), "act changed the student.*copy"),
    "changes the action": (variant(update=scribbling), "update changed the action"),
    "asks the oracle": (
        variant(act=lambda self, student: self.catalog.action(self.env.unwrapped.best_course(student))),
        "fair play.*best_course",
    ),
    "learns nothing": (variant(update=lambda self, *feedback: None), "of learning"),
    "always the same": (variant(act=lambda self, student: np.full(2, -1.0)), "of learning"),
    "minimises": (variant(update=lambda self, x, a, r: Greedy.update(self, x, a, 1 - r)), "of learning"),
    "credits the last action": (
        variant(act=remembering, update=lambda self, x, a, r: Greedy.update(self, x, self.action, r)),
        "late feedback.*the action that update is given",
    ),
    "credits actions in order": (
        variant(
            act=remembering, update=lambda self, x, a, r: Greedy.update(self, x, self.queue.popleft(), r)
        ),
        "late feedback.*the action that update is given",
    ),
    "credits the last student": (
        variant(act=remembering, update=lambda self, x, a, r: Greedy.update(self, self.student, a, r)),
        "late feedback.*the student that update is given",
    ),
    "insists on prompt feedback": (
        variant(act=remembering, update=insisting),
        "late feedback.*arguments alone",
    ),
}


@pytest.mark.parametrize("name", AGENTS)
def test_built_in_agents_pass(name):
    assert check_agent(agent_class(name)) is None


def test_a_plain_agent_passes_and_gets_its_settings():
    check_agent(Greedy)
    with pytest.raises(AssertionError, match="of learning"):
        check_agent(Greedy, rounds=500, epsilon=1.0)


@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_agent_is_told_the_fix(fault):
    broken, message = BROKEN[fault]
    with pytest.raises(AssertionError, match=message) as caught:
        check_agent(broken, rounds=1000)
    assert str(caught.value).startswith("Broken fails")
    assert "Fix: " in str(caught.value)


def test_only_a_declared_baseline_is_excused_from_learning():
    check_agent(BROKEN["learns nothing"][0], learns=False)
    with pytest.raises(AssertionError, match="of learning"):
        check_agent(Random, learns=True, rounds=500)
    with pytest.raises(AssertionError, match="the class itself"):
        check_agent("rht")
