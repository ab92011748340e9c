"""Catalogues as researchers have them: own weights, embeddings, and questions in batches."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from ecosystem_kit import arguments_of
from mooc_bandit_env import MOOCCourseEnv

RANDOM = np.random.default_rng(0)
VECTORS = RANDOM.standard_normal((40, 6)) * [1, 9, 0.2, 3, 0, 2] + 50
TABLE = {"hours": [1, 2, 3, 4], "price": [9, 5, 7, 6]}


def distances(catalog):
    found = pdist(catalog.weights * catalog.features(range(catalog.size)))
    return found / found.max()


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        (None, [1, 0.5]),
        ("equal", [1, 1]),
        ([1, 8], [1, 8]),
        ("1, 8", [1, 8]),
        ({"Price": 8, "hours": 1}, [1, 8]),
    ],
)
def test_weights_decide_the_nearest_course_and_the_first_split(weights, expected):
    catalog = MOOCCourseEnv(catalog=TABLE, features="hours,price", weights=weights).catalog
    assert catalog.weights.tolist() == expected
    points, wanted = catalog.features(range(4)), RANDOM.random((50, 2))
    nearest = np.linalg.norm(expected * (points - wanted[:, None]), axis=2).argmin(axis=1)
    assert (catalog.resolve(2 * wanted - 1) == nearest).all()
    upper = [course in catalog.root.children[1] for course in range(4)]
    assert upper == (points[:, np.argmax(expected)] >= 0.5).tolist()


@pytest.mark.parametrize("shape", [(40, 6), (5, 2048)])
def test_embeddings_keep_their_distances(shape, tmp_path):
    vectors = VECTORS if shape == VECTORS.shape else RANDOM.standard_normal(shape)
    np.save(tmp_path / "vectors.npy", vectors)
    for source in (vectors, vectors.tolist(), tmp_path / "vectors.npy"):
        expected = pdist(vectors) / pdist(vectors).max()
        assert distances(MOOCCourseEnv(catalog=source).catalog) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("rows", "kept"), [(40, 2), (40, 6), (4, 2), (4, 5)])
def test_course_dim_keeps_the_principal_axes(rows, kept):
    left, lengths, _ = np.linalg.svd(VECTORS[:rows] - VECTORS[:rows].mean(axis=0), full_matrices=False)
    expected = pdist((left * lengths)[:, :kept])
    env = MOOCCourseEnv(catalog=VECTORS[:rows], course_dim=kept)
    assert env.action_space.shape == (kept,)
    assert distances(env.catalog) == pytest.approx(expected / expected.max(), abs=1e-6)
    [again] = env.add_courses(VECTORS[3:4])
    assert env.catalog.features(again) == pytest.approx(env.catalog.features(3), abs=1e-6)


@pytest.mark.parametrize("kind", ["weighted", "embeddings", "table", "fitted", "own reward"])
def test_batches_answer_as_one_at_a_time_and_the_oracle_is_exact(kind, tmp_path):
    own = {
        "weighted": {"courses": 50, "course_dim": 3, "weights": [1, 3, 2]},
        "embeddings": {"catalog": VECTORS},
    }
    env = MOOCCourseEnv(**own.get(kind) or arguments_of(kind, tmp_path))
    catalog, ids = env.catalog, np.arange(env.catalog.size)
    students, actions = (
        RANDOM.random((3, len(env.student_features))),
        RANDOM.uniform(-1, 1, (2, 4, len(catalog.weights))),
    )
    assert (catalog.action(ids) == [catalog.action(course) for course in ids]).all()
    assert (catalog.resolve(catalog.action(ids)) == ids).all()
    assert catalog.resolve(actions).tolist() == [list(map(catalog.resolve, row)) for row in actions]
    table = np.array([[env.expected_reward(student, course) for course in ids] for student in students])
    assert (env.expected_reward(students[:, None], ids) == table).all()
    assert (env.expected_reward(students[0], ids) == table[0]).all()
    assert (env.expected_reward(students, 0) == table[:, 0]).all()
    assert (env.expected_reward(students, env.best_course(students)) == table.max(axis=1)).all()
    assert env.expected_reward(students[0], []).shape == catalog.resolve(catalog.action([])).shape == (0,)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda env: env.catalog.action([0, 4]), "from 0 to 3"),
        (lambda env: env.catalog.action([True, False]), "published course"),
        (lambda env: env.catalog.resolve([[0, 0], [0, np.nan]]), "action 1 must be finite"),
        (lambda env: env.catalog.resolve(np.zeros((2, 3))), r"shape \(2, 2\)"),
        (lambda env: env.expected_reward(np.zeros(4), [0, -1]), "from 0 to 3"),
        (lambda env: env.expected_reward(np.zeros((2, 4)), [0, 1, 2]), r"students\[:, None\]"),
        (lambda _: MOOCCourseEnv(catalog=TABLE, weights=[1]), r"each of the 2 features \(price, hours\)"),
        (lambda _: MOOCCourseEnv(catalog=TABLE, weights="same"), "'equal'"),
        (lambda _: MOOCCourseEnv(catalog=TABLE, weights=[1, 0]), "that of 'hours'"),
        (lambda _: MOOCCourseEnv(catalog=TABLE, weights={"prize": 1}), "did you mean 'price'"),
        (lambda _: MOOCCourseEnv(catalog=np.zeros((2, 2049))), "2,048 columns"),
        (lambda _: MOOCCourseEnv(catalog=[[0, 1], [np.nan, 2]]), r"catalog\[1, 0\] is nan"),
        (lambda _: MOOCCourseEnv(catalog=VECTORS, course_dim=7), "have 6 columns"),
        (lambda _: MOOCCourseEnv(catalog=VECTORS, launch="date"), "leave launch out"),
    ],
)
def test_bad_values_are_named(ask, words):
    with pytest.raises(ValueError, match=words):
        ask(MOOCCourseEnv(catalog=TABLE))


def test_a_damaged_or_pickled_npy_file_is_refused(tmp_path):
    np.save(tmp_path / "pickled.npy", VECTORS.astype(object))
    np.save(tmp_path / "cut.npy", VECTORS)
    (tmp_path / "cut.npy").write_bytes((tmp_path / "cut.npy").read_bytes()[:-8])
    for name in ("pickled.npy", "cut.npy"):
        with pytest.raises(ValueError, match=r"numpy\.save"):
            MOOCCourseEnv(catalog=tmp_path / name)


def test_a_fitted_world_splits_its_students(tmp_path):
    def met(part):
        env = MOOCCourseEnv(**arguments_of("fitted", tmp_path), part=part)
        return {env.reset(seed=seed)[0].item() for seed in range(600)}

    tuning, scoring = met("tuning"), met("scoring")
    assert (len(tuning), len(scoring), tuning | scoring) == (10, 40, met(None))
