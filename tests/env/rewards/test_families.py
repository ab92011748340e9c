"""The families other than peaks: their oracles at every size, their levels and their shapes."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from worlds import make, make_listed

FAMILIES = ["bilinear", "hidden metric", "chain", "frontier"]
LEVELS = runpy.run_path(Path(__file__).parents[3] / "experiments" / "tuning" / "world_levels.py")


def all_rewards(core, student, courses):
    return np.array([core.expected_reward(student, course) for course in courses])


def assert_exact(core, student):
    top = all_rewards(core, student, range(core.catalog.size)).max()
    assert core.expected_reward(student, core.best_course(student)) == pytest.approx(top, abs=1e-14)


@pytest.mark.parametrize("scenario", FAMILIES)
@pytest.mark.parametrize(("dim", "courses"), [(1, 777), (2, 2048), (2, 3001), (3, 8191), (10, 5000)])
def test_the_oracle_against_brute_force(scenario, dim, courses):
    core = make(scenario=scenario, course_dim=dim, courses=courses, growth=1, world_seed=dim).unwrapped
    for student in np.random.default_rng(0).random((2, 4)):
        assert_exact(core, student)


@pytest.mark.parametrize("scenario", ["hidden metric", "bilinear"])
def test_the_oracle_of_a_listed_catalogue(scenario):
    core = make_listed(scenario=scenario, launch=None).unwrapped
    for student in np.random.default_rng(0).random((5, 4)):
        assert_exact(core, student)


@pytest.mark.parametrize("scenario", FAMILIES)
@pytest.mark.parametrize(("dim", "courses"), [(10, 5 * 10**8), (1, 2**24), (4, 2**62)])
def test_no_neighbour_beats_the_oracle_in_a_huge_catalogue(scenario, dim, courses):
    core = make(scenario=scenario, course_dim=dim, courses=courses, growth=1).unwrapped
    for student in np.random.default_rng(0).random((3, 4)):
        best = core.best_course(student)
        near = {best ^ (1 << one | 1 << other) for one in range(30) for other in range(one, 62)}
        rivals = all_rewards(core, student, [rival for rival in near if rival < courses])
        assert rivals.max() <= core.expected_reward(student, best) + 1e-14


@pytest.mark.parametrize("scenario", FAMILIES)
def test_every_feature_varies_and_one_course_is_not_enough(scenario):
    catalog = make(scenario=scenario).unwrapped.catalog
    assert np.ptp(catalog.features(np.arange(catalog.size)), axis=0).min() >= 0.5
    random, single, first, last = LEVELS["levels"](scenario, seed=0, count=60)
    assert (single - random) / (last - random) <= 0.6
    assert scenario != "frontier" or (first - random) / (last - random) <= 0.6


def test_bilinear_is_a_logistic_of_products():
    core, generator = make(scenario="bilinear").unwrapped, np.random.default_rng(0)
    students, courses = generator.random((300, 4), np.float32), generator.integers(11_352, size=300)
    means = (np.array(list(map(core.expected_reward, students, courses))) - 0.05) / 0.9
    factors = [np.c_[np.ones(300), part] for part in (students, core.catalog.features(courses))]
    products = np.einsum("ni,nj->nij", *factors).reshape(300, -1)
    assert np.linalg.lstsq(products, np.log(means / (1 - means)))[1][0] < 1e-12


def test_three_features_matter_in_the_hidden_metric_and_they_differ_by_world():
    found = set()
    for seed in range(4):
        core = make(scenario="hidden metric", courses=2**30, growth=1, world_seed=seed).unwrapped
        student = np.full(4, 0.5)
        best = core.best_course(student)
        drops = core.expected_reward(student, best) - all_rewards(core, student, best ^ 1 << np.arange(10))
        assert (drops > 0.1).sum() == 3 and len(set(core.catalog.weights)) == 1
        found.add(tuple(drops > 0.1))
    assert len(found) == 4


def test_the_chain_has_many_local_optima():
    core = make(scenario="chain", course_dim=4, courses=8**4, growth=1).unwrapped
    order = np.lexsort(core.catalog.features(np.arange(8**4)).T)
    grid = all_rewards(core, np.full(4, 0.3), order).reshape(8, 8, 8, 8)
    padded = np.pad(grid, 1)
    neighbours = [
        np.roll(padded, step, axis)[1:-1, 1:-1, 1:-1, 1:-1] for axis in range(4) for step in (1, -1)
    ]
    assert (grid > np.max(neighbours, axis=0)).sum() >= 5


def test_the_frontiers_best_course_arrives_beside_the_worst():
    early, late = (make(scenario="frontier", course_dim=1, courses=n, growth=1).unwrapped for n in (4, 8))
    for student in np.random.default_rng(0).random((20, 4)):
        best = late.best_course(student)
        gaps = np.abs(early.catalog.features(np.arange(4)) - late.catalog.features(best))[:, 0]
        known = all_rewards(early, student, range(4))
        assert best >= 4 and known[gaps < 0.13].min() < known.max()


@pytest.mark.parametrize("alpha", [0.3, 0.7])
def test_a_world_is_holder_with_its_alpha_and_no_smoother(alpha):
    core, generator = make(alpha=alpha, courses=500, growth=1).unwrapped, np.random.default_rng(0)
    steps, changes = 10.0 ** -np.arange(1, 6), []
    for step in steps:
        x = generator.uniform(0.1, 0.9, (500, 4)).astype(np.float32)
        y = (x + step * generator.uniform(-1, 1, x.shape)).astype(np.float32)
        change = np.abs(core.expected_reward(x, 7) - core.expected_reward(y, 7))
        assert (change <= core.lipschitz.student * np.linalg.norm(x - y, axis=1) ** alpha).all()
        changes.append(change.mean())
    assert np.polyfit(np.log(steps), np.log(changes), 1)[0] == pytest.approx(alpha, abs=0.08)
    assert_exact(core, x[0])
