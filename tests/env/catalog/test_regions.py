"""A region's box, against the features of its courses."""

import numpy as np
import pytest

from worlds import make, make_embedded, make_listed

ROWS = np.random.default_rng(0).random((40, 3))
WORLDS = {
    "generated": lambda: make(courses=300, course_dim=3, world_seed=2),
    "scattered": lambda: make(scenario="late", courses=150),
    "platforms": lambda: make_listed(platform="site", launch=None),
    "copied": lambda: make(catalog=ROWS, growth=16, horizon=2),
    "embedded": make_embedded,
}


@pytest.mark.parametrize(
    "world", [pytest.param(name, marks=[pytest.mark.slow] * (name == "copied")) for name in WORLDS]
)
def test_each_box_holds_its_courses_and_lies_in_its_parents(world):
    env = WORLDS[world]()
    env.reset(seed=0)
    env.step(env.action_space.sample())
    catalog, smallest = env.unwrapped.catalog, np.inf
    waiting = [catalog.root]
    while waiting:
        region = waiting.pop()
        (low, high), points = region.bounds, catalog.features([region.course(r) for r in range(region.size)])
        assert (low <= points).all() and (points <= high).all()
        assert np.linalg.norm(catalog.weights * (points - region.centre), axis=1).max() <= region.diameter / 2
        smallest = min(smallest, region.diameter)
        for half in region.children if region.size > 1 else ():
            assert (low <= half.bounds[0]).all() and (half.bounds[1] <= high).all()
            waiting += [half] * bool(half.size)
    assert smallest < catalog.root.diameter == pytest.approx(np.linalg.norm(catalog.weights))


def test_the_halves_of_a_generated_region_tile_it():
    region = make(course_dim=2).unwrapped.catalog.root
    for depth in range(1, 20):
        assert [np.prod(np.ptp(half.bounds, axis=0)) for half in region.children] == [0.5**depth] * 2
        assert np.mean([half.centre for half in region.children], axis=0) == pytest.approx(region.centre)
        region = region.children[depth % 2]
