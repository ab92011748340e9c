"""The catalogue of an embedded world, against plain NumPy."""

import numpy as np
import pytest
from scipy import sparse

from mooc_bandit_env.catalog import depth_of_equals, state_of
from mooc_bandit_env.compiled import call
from worlds import cosines_of, make, make_embedded

COURSES, PUBLISHED = 900, 700


def embeddings(kind, width):
    generator = np.random.default_rng(width)
    vectors = generator.normal(size=(COURSES + 12, width))
    if kind == "nearly parallel":
        vectors = 1 + 0.01 * vectors
    elif kind == "sparse":
        vectors *= generator.random(vectors.shape) < 2 / width
    elif kind == "few distinct":
        vectors = vectors[generator.integers(5, size=len(vectors))]
    elif kind == "any length":
        vectors *= 10.0 ** generator.integers(-100, 100, (len(vectors), 1))
    vectors[::50] = 0
    return vectors[:12], vectors[12:]


@pytest.fixture(params=["plain", "nearly parallel", "sparse", "few distinct", "any length"])
def kind(request):
    return request.param


@pytest.fixture(params=[2, 30, 300])
def world(request, kind):
    students, courses = embeddings(kind, request.param)
    outcomes, published = sparse.csr_array((12, COURSES)), [PUBLISHED] * 11 + [COURSES]
    env = make_embedded(
        {"students": students, "courses": courses, "outcomes": outcomes, "published": published}
    )
    action = np.zeros(request.param)
    observed = [env.reset(seed=0)[0], *(env.step(action)[0] for _ in range(11))]
    env.reset()
    return env.unwrapped.catalog, np.array(observed), cosines_of(students, courses)[:, :PUBLISHED]


def test_similarity_is_the_cosine_and_nearest_sorts_the_published_by_it(world):
    catalog, students, cosines = world
    found = catalog.similarity(students, np.arange(PUBLISHED))
    assert np.allclose(found, cosines, atol=2e-6)
    assert not found[0].any() and catalog.similarity(students[3], 5) == found[3, 5]
    order = np.argsort(-found, kind="stable")
    for k in (1, 17, 512, 600, 5000):
        nearest = catalog.nearest(students, k)
        values = np.take_along_axis(found, nearest, 1)
        assert np.array_equal(values, np.take_along_axis(found, order[:, :k], 1))
        assert (nearest == order[:, :k])[abs(values) < 1].all()  # Clipping at ±1 makes ties of near ones.
        assert np.array_equal(catalog.nearest(students[3].tolist(), k), nearest[3])
    with pytest.raises(ValueError, match="published course"):
        catalog.similarity(students[0], [PUBLISHED])


def test_every_course_has_its_own_action_and_any_other_gets_the_nearest(world):
    catalog, ids = world[0], np.arange(PUBLISHED)
    assert np.array_equal(catalog.resolve(catalog.action(ids)), ids)
    points, generator = catalog.features(ids), np.random.default_rng(0)
    hidden = [state_of(catalog).action(course) for course in range(PUBLISHED, PUBLISHED + 10)]
    altered = catalog.action(ids[:10])
    altered[:, -1] = -1
    drawn = generator.uniform(-1, 1, (20, points.shape[1])) * generator.random((20, 1)) ** 3
    for action in [*hidden, *altered, *drawn]:
        distances = np.linalg.norm(points - (action.astype(float) + 1) / 2, axis=1)
        assert distances[catalog.resolve(action)] == pytest.approx(distances.min(), abs=1e-6)


def test_the_region_of_equal_courses_holds_no_other(world):
    catalog = world[0]
    points = catalog.features(np.arange(PUBLISHED))
    for course in (*range(8), 38):  # The last is all zeros.
        region, depth = catalog.root, call(depth_of_equals, state_of(catalog).tree, course)
        while region.depth < depth:
            region = next(half for half in region.children if course in half)
        members = [region.course(rank) for rank in range(region.size)] if depth >= 0 else [course]
        assert (points[members] == points[course]).all()


def test_what_is_no_observation_or_no_shared_space_is_refused():
    catalog = make_embedded().unwrapped.catalog
    assert catalog.shares_space and not make().unwrapped.catalog.shares_space
    for student, words in [
        (np.full(32, -0.2), "observation"),
        (np.full(32, np.nan), "observation"),
        ([1], "shape"),
    ]:
        with pytest.raises(ValueError, match=words):
            catalog.nearest(student)
    with pytest.raises(ValueError, match="k must be"):
        catalog.nearest(np.zeros(32), 0)
    with pytest.raises(ValueError, match="share no space"):
        make().unwrapped.catalog.similarity(np.zeros(4), [0])
