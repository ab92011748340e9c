"""``TreeAgent``, changed as a researcher would. ``test_pseudocode.py`` compares it with RHT."""

import copy
import gc
import pickle
import tracemalloc

import numpy as np
import pytest

from mooc_agents import RHT, TreeAgent, check_agent
from mooc_experiments import teaching
from mooc_experiments.teaching import write_page
from worlds import make, make_embedded, make_labelled, play


class Thirds(TreeAgent):
    def __init__(self, env, *, seed=None):
        super().__init__(env, seed=seed)

    def cell(self, student):
        return "middle" if 0.3 < student[0] < 0.6 else "ends"

    def bound(self, node):
        return np.float32(node.mean + node.region.diameter)


def test_it_passes_the_checker():
    check_agent(TreeAgent, rounds=3000)


@pytest.mark.parametrize("world", [make_embedded, lambda: make_labelled(features=9, horizon=300)])
def test_it_excludes_and_recommends_as_rht_does(world):
    env = world()
    agents, (student, info) = [kind(env, seed=1) for kind in (RHT, TreeAgent)], env.reset(seed=0)
    for _ in range(150):
        action, same = (agent.act(student, exclude=info.get("taken", [0])) for agent in agents)
        assert (action == same).all()
        following, reward, _, _, info = env.step(action)
        for agent in agents:
            agent.update(student, action, reward)
        student = following
    np.testing.assert_allclose(*(agent.recommend(student, 3) for agent in agents))
    assert agents[0].nodes == agents[1].nodes


def test_bound_is_given_the_rewards_of_its_cell_and_region():
    seen = {}

    class Watching(Thirds):
        def bound(self, node):
            seen[self.key, node.region] = node
            return super().bound(node)

        def learn(self, student, course, reward):
            self.key = self.cell(student)
            rounds.append((self.key, course, reward))
            super().learn(student, course, reward)

    env, rounds = make(courses=4, growth=1), []
    play(env, agent := Watching(env, seed=0), 200)
    assert set(agent.trees) == {"middle", "ends"} and len(seen) > 8
    for (key, region), node in seen.items():
        own = [reward for cell, course, reward in rounds if cell == key and course in region][-node.count :]
        assert (node.mean, node.variance) == pytest.approx((np.mean(own), np.var(own)))
        assert node.depth == region.depth


def test_nbytes_is_the_memory_of_its_trees():
    env = make()
    agent = TreeAgent(env, seed=0, n_slices=1)
    play(env, agent, 500)
    pickled = pickle.dumps(agent.trees)
    tracemalloc.start()
    trees = pickle.loads(pickled)
    gc.collect()
    measured = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert trees == agent.trees and agent.nbytes == pytest.approx(measured, rel=0.25)


def test_a_copy_goes_on_as_the_original():
    env = make(horizon=400)
    play(env, agent := Thirds(env, seed=0), 100)
    copies = copy.copy(agent), pickle.loads(pickle.dumps(agent)).attach(env)
    assert all(play(env, other, 100) == expected for expected in [play(env, agent, 100)] for other in copies)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ({"cell": lambda self, x: x > 0.5}, "such as a tuple"),
        ({"bound": lambda self, node: np.nan}, "a number or inf"),
    ],
)
def test_a_mistake_is_named(method, message):
    with pytest.raises(ValueError, match=message):
        play(env := make(), type("Mine", (TreeAgent,), method)(env), 2)


def test_its_own_cells_are_drawn(tmp_path):
    recording = teaching.record(Thirds, horizon=60)
    last = recording._frames[-1]
    assert [cell.low for cell in last.cells] == pytest.approx([0, 0.3, 0.6], abs=1e-6)
    assert last.cells[0].root == last.cells[2].root != last.cells[1].root
    assert sum(recording._nodes[cell.root].plays for cell in last.cells[:2]) == 59
    assert all(f.cells[f.cell].low <= f.student <= f.cells[f.cell].high for f in recording._frames)
    write_page(recording, tmp_path / "page.html")
    assert '"title":"RHT"' not in (tmp_path / "page.html").read_text("utf-8")
    assert teaching.plot_round(recording).get_suptitle().startswith("Thirds, round 60")
