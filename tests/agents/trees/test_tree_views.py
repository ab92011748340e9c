"""``agent.tree()`` against hand calculations, and against the choices that the agents go on to make."""

import dataclasses
import math

import gymnasium as gym
import numpy as np
import pytest

from mooc_agents import ACR, DSRHT, HCT, RHT, Random

TOY = "mooc_bandit_env:MOOCCourseToy-v0"
RHT_SETTINGS = {"k1": 1.0, "m": 0.5, "k2": 0.02, "n_slices": 2}
AGENTS = {
    "rht": (RHT, RHT_SETTINGS),
    "dsrht": (DSRHT, {**RHT_SETTINGS, "z": 2}),
    "hct": (HCT, {"nu": 1.0, "rho": 0.6, "c": 0.1}),
    "acr": (ACR, {"A": 0.02, "radius": 0.8}),
    "exact acr": (ACR, {"A": 0.02, "radius": 0.8, "exact": True}),
}


def make(name, **arguments):
    env = gym.make(TOY, **arguments)
    agent_class, settings = AGENTS[name]
    return env, agent_class(env, seed=0, **settings)


def teach(agent, env, student, *lessons):
    for course, reward in lessons:
        agent.update(student, env.unwrapped.catalog.action(course), reward)


def play(agent, env, rounds, before_update=lambda student, course: None):
    student, _ = env.reset(seed=0)
    courses = []
    for _ in range(rounds):
        action = agent.act(student)
        courses.append(env.unwrapped.catalog.resolve(action))
        before_update(student, courses[-1])
        following, reward, *_ = env.step(action)
        agent.update(student, action, reward)
        student = following
    return courses


def walk(node):
    return [node, *(below for child in node.children for below in walk(child))]


def test_rht_by_hand():
    env, agent = make("rht", courses=2, growth=1, context_dim=4, horizon=100)
    student, stranger = [0.1] * 4, [0.9] * 4
    teach(agent, env, student, (0, 0.2), (0, 0.4), (1, 0.9), (1, 0.7))
    root = agent.tree(student)
    first, second = root.children
    weight, context = 0.02 * math.log(100), env.unwrapped.lipschitz.student * math.sqrt(4) / 2

    assert [(node.depth, node.count) for node in walk(root)] == [(0, 4), (1, 1), (1, 2)]
    assert [node.mean for node in walk(root)] == pytest.approx([0.55, 0.4, 0.8])
    assert (0 in first.region, 1 in first.region, 1 in second.region) == (True, False, True)
    expected = {"confidence": math.sqrt(weight / 2), "variation": 0.5, "context": context}
    assert dict(second.terms) == pytest.approx(expected)
    assert second.estimate == pytest.approx(0.8 + sum(expected.values()))
    assert root.bound == pytest.approx(0.55 + math.sqrt(weight / 4) + 1 + context)
    assert root.estimate == second.estimate < root.bound

    empty = agent.tree(stranger)
    assert (empty.count, empty.bound, empty.estimate, empty.children) == (0, math.inf, math.inf, ())
    assert math.isnan(empty.mean)


def test_dsrht_keeps_no_statistics_above_its_units():
    env, agent = make("dsrht", courses=4, growth=1)
    teach(agent, env, [0.1], (0, 0.1), (1, 0.2), (2, 0.9), (3, 0.4))
    nodes = walk(agent.tree([0.1]))
    assert [(node.count, dict(node.terms)) for node in nodes if node.depth < 2] == [(0, {})] * 3
    units = {node.region.course(0): node for node in nodes if node.depth == 2}
    assert [units[course].mean for course in range(4)] == pytest.approx([0.1, 0.2, 0.9, 0.4])
    assert nodes[0].estimate == pytest.approx(units[2].bound)


def test_hct_by_hand():
    env, agent = make("hct", courses=2, growth=1)
    teach(agent, env, [0.5], (0, 0.2), (1, 0.9), (1, 0.7), (1, 0.8))
    root = agent.tree()
    log_term = math.log(8 / ((0.6 / 3) ** (1 / 8) * 0.05))  # Round 5 is next, so t⁺ is 8.
    good = root.children[1]
    assert (root.count, good.count, good.mean) == (0, 3, pytest.approx(0.8))
    assert dict(good.terms) == pytest.approx({"confidence": 0.1 * math.sqrt(log_term / 3), "variation": 0.6})
    assert root.estimate == pytest.approx(0.8 + 0.1 * math.sqrt(log_term / 3) + 0.6)


def test_exact_acr_by_hand():
    env, agent = make("exact acr", courses=2, growth=1)
    teach(agent, env, [0.1], *[(0, 0.25)] * 4, *[(1, 0.75)] * 6)
    teach(agent, env, [0.9], *[(1, 0.0)] * 10)  # Outside the ball, whose radius in epoch 4 is 0.4.
    poor, good = agent.tree([0.2]).children
    assert (poor.count, poor.mean, good.count, good.mean) == (4, 0.25, 6, 0.75)
    assert dict(good.terms) == pytest.approx({"confidence": math.sqrt(0.02 * math.log(21) / 6)})
    assert agent.tree([0.2]).estimate == pytest.approx(good.bound)


@pytest.mark.parametrize("name", AGENTS)
def test_the_view_explains_every_choice_and_changes_none(name):
    env, agent = make(name, horizon=300)

    def check(student, course):
        root = agent.tree(student)
        for node in walk(root):
            below = max((child.estimate for child in node.children), default=math.inf)
            assert node.estimate == pytest.approx(min(node.bound, below))
        node = root
        while node.children:
            if name == "hct" and node.terms and node.terms["confidence"] > node.terms["variation"]:
                break
            best = max(child.estimate for child in node.children)
            (node,) = (child for child in node.children if course in child.region)
            assert node.estimate == best

    watched = play(agent, env, 300, check)
    env, twin = make(name, horizon=300)
    assert watched == play(twin, env, 300)


@pytest.mark.parametrize("name", AGENTS)
def test_a_view_is_a_frozen_copy_cut_at_max_depth(name):
    env, agent = make(name, horizon=400)
    assert agent.tree([0.3]).estimate == math.inf
    play(agent, env, 300)
    root = agent.tree([0.3])
    outline = str(root)
    assert len(outline.splitlines()) == len(walk(root)) > 3
    cut = [repr(node) for node in walk(agent.tree([0.3], max_depth=1))]
    assert cut == [repr(node) for node in walk(root) if node.depth <= 1]
    teach(agent, env, [0.3], (0, 1.0))
    assert str(root) == outline != str(agent.tree([0.3]))
    with pytest.raises(dataclasses.FrozenInstanceError):
        root.count = 0
    with pytest.raises(TypeError):
        root.terms["confidence"] = 0


def test_what_was_learnt_still_shows_after_a_reset_takes_courses_back():
    env, agent = make("rht", horizon=300)
    play(agent, env, 300)
    env.reset(seed=0)
    played = [node for student in (0.1, 0.9) for node in walk(agent.tree([student])) if node.count]
    assert len(played) == agent.nodes
    assert {node.estimate for node in played if not node.region.size} == {-math.inf}


def test_a_tree_over_real_courses():
    rows = [{"hours": hours, "level": hours % 3} for hours in range(1, 12)]
    env = gym.make("mooc_bandit_env:MOOCCourse-v0", catalog=rows, features=["hours", "level"])
    agent = RHT(env, seed=0, n_slices=1, k2=2)
    play(agent, env, 200)
    leaves = [node for node in walk(agent.tree()) if not node.children]
    assert np.sort([leaf.region.course(0) for leaf in leaves]).tolist() == list(range(11))


def test_errors_say_what_to_do():
    env, agent = make("rht")
    with pytest.raises(ValueError, match=r"Random has no tree.*RHT, DSRHT, HCT, ACR and TreeAgent"):
        Random(env).tree()
    with pytest.raises(ValueError, match=r"call tree\(student\)"):
        agent.tree()
    with pytest.raises(ValueError, match="max_depth must be a whole number"):
        agent.tree([0.5], max_depth=-1)
