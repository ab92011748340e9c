"""Each agent against a plain version of its pseudocode, choice for choice."""

import numpy as np
import pytest

from mooc_agents import ACR, DSRHT, HCT, RHT, TreeAgent
from plain_agents import PlainACR, PlainDSRHT, PlainHCT
from worlds import make, make_listed, play

ROUNDS = 2500
WORLDS = {
    "growing": lambda: make(horizon=ROUNDS, context_dim=2, course_dim=3, courses=3, growth=200),
    "tied rewards": lambda: make(horizon=ROUNDS, context_dim=2, courses=700, growth=1, noise="bernoulli"),
    "listed": lambda: make_listed(150, horizon=ROUNDS, context_dim=2, platform="site"),
}
TREE = {"k1": 0.4, "m": 0.8, "k2": 0.02, "n_slices": 2}
CASES = {
    "dsrht": (DSRHT, PlainDSRHT, {**TREE, "z": 2}),
    "hct": (HCT, PlainHCT, {"nu": 1.0, "rho": 0.7, "c": 0.1, "delta": 0.05}),
    "acr on a grid": (ACR, PlainACR, {"A": 0.01, "radius": 0.5, "exact": False}),
    "acr exact": (ACR, PlainACR, {"A": 0.01, "radius": 0.5, "exact": True}),
}


def assert_same_choices(env, agent, plain):
    student, _ = env.reset(seed=5)
    chosen = set()
    for round_index in range(ROUNDS):
        action, expected = agent.act(student), plain.act(student)
        following, reward, _, _, info = env.step(action)
        assert info["course"] == expected, f"round {round_index}"
        agent.update(student, action, reward)
        plain.update(reward)
        chosen.add(expected)
        student = following
    assert len(chosen) > 10


@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.parametrize("case", CASES)
def test_choice_for_choice(case, world):
    kind, plain, settings = CASES[case]
    env = WORLDS[world]()
    assert_same_choices(env, kind(env, seed=3, **settings), plain(env, 3, **settings))


@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.parametrize("settings", [TREE, {**TREE, "k2": 2.0, "n_slices": 3}, {"cells": 5}], ids=str)
def test_rht_chooses_as_its_plain_version(settings, world):
    env = WORLDS[world]()
    infos = [play(env, kind(env, seed=3, **settings), 700) for kind in (RHT, TreeAgent)]
    assert infos[0] == infos[1] and len({info["course"] for info in infos[0]}) > 10


@pytest.mark.parametrize("world", WORLDS)
def test_dsrht_finds_the_unit_that_a_full_scan_finds(world):
    env, settings = WORLDS[world](), {**TREE, "z": 5}
    assert_same_choices(env, DSRHT(env, seed=3, **settings), PlainDSRHT(env, 3, **settings))


def test_dsrht_with_one_unit_is_rht():
    env = make(horizon=3000)
    assert play(env, DSRHT(env, seed=1, z=0, **TREE), 3000) == play(env, RHT(env, seed=1, **TREE), 3000)


def test_with_one_cell_rht_is_hoo():
    """PyXAB 0.3.0's T_HOO has a regret near 1,750 here; the speed benchmark measures it afresh.

    Rewards of -0.1 to 1.1 are mapped onto [0, 1], and k1 = 1 and k2 = 2 with them, which changes no choice.
    """
    env = make(horizon=10_000, course_dim=1, courses=2**24, growth=1)
    agent = RHT(env, seed=0, k1=1 / 1.2, m=0.5, k2=2 / 1.2**2, n_slices=1)
    student, regret = env.reset(seed=0)[0], 0.0
    for noise in np.random.default_rng(0).uniform(-0.1, 0.1, 10_000):
        action = agent.act(student)
        x = (float(action[0]) + 1) / 2
        mean = x * (1 - x) * (4 - abs(np.sin(60 * x)) ** 0.5)
        agent.update(student, action, (mean + noise + 0.1) / 1.2)
        regret += 0.997772 - mean
    assert regret == pytest.approx(1750, rel=0.1)


def test_packing_the_trees_changes_no_choice(monkeypatch):
    env = make(horizon=10**6)
    plain = DSRHT(env, seed=1, z=3, **TREE)
    expected = play(env, plain, 3000)
    monkeypatch.setattr("mooc_agents.trees.packing._WORTH_PACKING", range(100, 10**6))
    packed = DSRHT(env, seed=1, z=3, **TREE)
    assert play(env, packed, 3000) == expected
    assert packed.nbytes == plain.nbytes
    assert (packed._state.roots != plain._state.roots).any()
