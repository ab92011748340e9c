"""The runner's compiled loop against the loop that a user writes."""

import functools
import pkgutil

import numpy as np
import pytest

from mooc_agents import RHT
from mooc_agents.registry import BUILT_IN, COMPILED
from mooc_bandit_env.compiled.cache import DiskCache
from mooc_experiments.running import Player
from worlds import make, make_listed, play

ROUNDS = 1900
MARKS = np.array([1, 7, 1000, ROUNDS])
CASES = [(name, make) for name in COMPILED] + [(name, make_listed) for name in ("rht", "acr", "hct")]


def player(name, build, **options):
    env = build(horizon=ROUNDS)
    return Player(env, pkgutil.resolve_name(BUILT_IN[name])(env, seed=1), seed=2, marks=MARKS, **options)


def outcome(played):
    played.advance(ROUNDS)
    return {**played.curves(), "seconds": None, "recent": played.recent()}


@pytest.mark.parametrize(("name", "build"), CASES)
def test_same_trajectory_bit_for_bit(name, build):
    env = build(horizon=ROUNDS)
    infos = play(env, pkgutil.resolve_name(BUILT_IN[name])(env, seed=1), ROUNDS, seed=2)
    compiled = player(name, build)
    assert compiled.can_snapshot
    for block in (1, 300, 11, ROUNDS):
        compiled.advance(block)
    assert compiled.recent()[1].tolist() == [info["course"] for info in infos]
    for curve in ("regret", "reward", "best_reward"):
        assert (compiled.curves()[curve] == np.cumsum([info[curve] for info in infos])[MARKS - 1]).all()


@pytest.mark.parametrize("name", COMPILED)
def test_both_loops_agree_under_delay_and_on_the_papers_regret(name):
    options = {"delay": 37, "cell_slices": 3}
    plain = player(name, make, compiled=False, **options)
    assert not plain.can_snapshot
    np.testing.assert_equal(outcome(player(name, make, **options)), outcome(plain))


@pytest.mark.parametrize("name", COMPILED)
def test_a_restored_player_goes_on_identically(name):
    first, second = player(name, make, delay=5), player(name, make, delay=5)
    first.advance(777)
    second.restore(first.snapshot())
    np.testing.assert_equal(outcome(second), outcome(first))


@pytest.mark.parametrize("world", [{"growth": 1}, {"growth": 1, "scenario": "drift"}])
def test_a_cells_best_course_is_remembered_only_while_it_holds(world):
    build = functools.partial(make, **world)
    both = [outcome(player("rht", build, cell_slices=2, compiled=compiled)) for compiled in (True, False)]
    np.testing.assert_equal(*both)


def test_a_world_of_outcomes_goes_on_from_a_snapshot():
    generator = np.random.default_rng(0)
    build = functools.partial(make, students=generator.random((70, 3)), outcomes=generator.random((70, 9)))
    first, second = player("random", build), player("random", build)
    first.advance(777)
    second.restore(first.snapshot())
    np.testing.assert_equal(outcome(second), outcome(first))
    np.testing.assert_equal(outcome(player("random", build, compiled=False)), outcome(first))


def test_the_papers_regret_by_hand():
    env = make(horizon=300, growth=1)
    played = Player(env, RHT(env, seed=0), seed=0, marks=np.array([300]), cell_slices=2)
    played.advance(300)
    core, expected = env.unwrapped, 0.0
    for student, course in zip(*played.recent(), strict=True):
        for_centre = core.best_course(np.where(student < 0.5, 0.25, 0.75))
        expected += core.expected_reward(student, for_centre) - core.expected_reward(student, course)
    assert played.curves()["cell_regret"][0] == pytest.approx(expected)


def test_a_subclass_with_its_own_act_is_not_bypassed():
    class Stubborn(RHT):
        def act(self, student):
            return env.unwrapped.catalog.action(5)

    env = make(horizon=20)
    played = Player(env, Stubborn(env), seed=0, marks=np.array([20]))
    played.advance(20)
    assert set(played.recent()[1]) == {5}


def test_a_new_pair_of_a_known_agent_and_a_known_world_needs_no_further_machine_code(monkeypatch):
    def warm_up(name, scenario):
        player(name, functools.partial(make, scenario=scenario)).warm_up()

    warm_up("mentor", "default")
    warm_up("random", "bilinear")
    asked = []
    monkeypatch.setattr(DiskCache, "load_overload", lambda cache, *_: asked.append(cache._function))
    warm_up("mentor", "bilinear")
    assert not asked
