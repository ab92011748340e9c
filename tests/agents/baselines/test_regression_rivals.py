"""LinTS, NeuralLinear and Vowpal Wabbit: their parts against plain mathematics, and toy tasks."""

import copy
import pickle

import numpy as np
import pytest

from mooc_agents import LinTS, NeuralLinear, VowpalWabbit, load
from mooc_agents.baselines.candidates import Candidates
from mooc_agents.baselines.regression import Regression
from mooc_agents.baselines.towers import Towers
from mooc_bandit_env.storage import read_archive, write_archive
from worlds import make, play


@pytest.fixture(params=[LinTS, NeuralLinear, VowpalWabbit])
def rival(request):
    if request.param is VowpalWabbit:
        pytest.importorskip("vowpalwabbit")
    return request.param


def labelled(features=2, courses=3, rows=300, **arguments):
    """Courses without features; the right one is that of the largest of the first features."""
    students = np.random.default_rng(0).random((rows, features))
    return make(students=students, outcomes=students[:, :courses].argmax(axis=1), **arguments)


def courses_of(infos):
    return [info["course"] for info in infos]


def test_the_regression_is_the_posterior_of_the_normal_equations():
    generator = np.random.default_rng(0)
    features, targets = generator.normal(size=(50, 6)), generator.normal(size=50)
    stepwise, at_once = Regression(2, 6, 0.3), Regression(2, 6, 0.3)
    for row, target in zip(features, targets, strict=True):
        stepwise.learn(1, row, target)
    at_once.refit(1, features, targets)
    covariance = np.linalg.inv(features.T @ features + 0.3 * np.eye(6))
    for model in (stepwise, at_once):
        assert model.means[1] == pytest.approx(covariance @ features.T @ targets)
        assert model.roots[1] @ model.roots[1].T == pytest.approx(covariance)
        assert not model.means[0].any()


@pytest.mark.parametrize("terms", [4, 500])
def test_both_kinds_of_draw_have_the_posteriors_mean_and_deviation(terms):
    generator, model = np.random.default_rng(0), Regression(3, terms, 2.0)
    features = np.zeros(terms)
    features[1] = 3.0
    for _ in range(2):
        model.learn(0, features, 1.0)
    assert model.is_diagonal == (terms == 500)
    # One coefficient, of precision 2 + 2 * 9 and mean 2 * 3 / 20.
    expected = 3 * 6 / 20, 0.5 * 3 / 20**0.5
    by_course = [model.drawn_predictions(np.array([0, 2]), features, 0.5, generator)[0] for _ in range(2000)]
    shared = [model.drawn_coefficients(0.5, generator) @ features for _ in range(2000)]
    for draws in (by_course, shared):
        assert (np.mean(draws), np.std(draws)) == pytest.approx(expected, abs=0.025)


@pytest.mark.parametrize("has_features", [True, False])
def test_the_networks_gradient_is_the_slope_of_its_error(has_features):
    generator = np.random.default_rng(0)
    towers = Towers(3, 2 if has_features else None, 4, generator)
    towers.weights = towers.weights.astype(np.float64)
    students, targets = generator.normal(size=(8, 3)), generator.normal(size=8)
    courses = generator.normal(size=(8, 2)) if has_features else generator.integers(4, size=8)
    gradient, start = towers.gradient(students, courses, targets), towers.weights

    def error(weights):
        towers.weights = weights
        codes = towers.course_codes(courses) if has_features else weights[-4 * 32 :].reshape(4, 32)[courses]
        return 0.5 * np.mean(((towers.student_codes(students) * codes).sum(axis=1) - targets) ** 2)

    for step in 1e-7 * generator.normal(size=(3, len(start))):
        assert (error(start + step) - error(start - step)) / 2 == pytest.approx(gradient @ step, rel=1e-5)


def test_lints_expects_what_ridge_regression_on_the_products_does():
    env = make(courses=40, growth=1, course_dim=3, context_dim=2)
    agent, catalog, generator = (
        LinTS(env, ridge=2.0, prior=0.3),
        env.unwrapped.catalog,
        np.random.default_rng(0),
    )

    def products(student, course):
        u, c = np.r_[1, 2 * student - 1], 2 * catalog.features(course) - 1
        return np.r_[u, np.outer(u, c).ravel(), c**2]

    students, courses, rewards = (
        generator.random((60, 2)),
        generator.integers(40, size=60),
        generator.random(60),
    )
    agent.update(students, [catalog.action(course) for course in courses], rewards)
    rows = np.array(list(map(products, students, courses)))
    theta = np.linalg.solve(rows.T @ rows + 2 * np.eye(15), rows.T @ (rewards - 0.3))
    expected = np.array([0.3 + products(students[0], course) @ theta for course in range(40)])
    found = agent.recommend(students[0], 5)
    assert [course for course, _ in found] == np.argsort(-expected)[:5].tolist()
    assert [value for _, value in found] == pytest.approx(np.sort(expected)[::-1][:5], abs=1e-5)


def test_vowpal_wabbit_expects_what_the_library_does_when_fed_by_hand():
    library = pytest.importorskip("vowpalwabbit")
    env = labelled(features=3)
    agent, generator = VowpalWabbit(env, learning_rate=0.5), np.random.default_rng(0)
    plain = library.Workspace("--cb_explore_adf --squarecb -q sa -q aa -l 0.5 --max_prediction 1 --quiet")

    def shared(student):
        return "shared |s " + " ".join(f"{i}:{2 * value - 1}" for i, value in enumerate(student))

    for student in generator.integers(0, 5, size=(200, 3)) / 4:
        course = int(generator.integers(3))
        agent.update(student, env.unwrapped.catalog.action(course), student[course])
        plain.learn([shared(student), f"0:{1 - student[course]}:1 |a {course}"])
    student = np.array([0.25, 0.75, 0.5])
    examples = plain.parse([shared(student), "|a 0", "|a 1", "|a 2"])
    plain.predict(examples)
    expected = {course: 1 - each.get_partial_prediction() for course, each in enumerate(examples[1:])}
    plain.finish_example(examples)
    assert dict(agent.recommend(student, 3)) == pytest.approx(expected, abs=1e-3)
    assert expected == pytest.approx(dict(enumerate(student)), abs=0.1)


def test_a_large_catalogue_is_sampled_and_winners_stay_until_a_reset_takes_them_away():
    env = make(courses=1000, growth=1000, horizon=100)
    catalog, candidates, generator = env.unwrapped.catalog, Candidates(16), np.random.default_rng(0)
    env.reset(seed=0)
    for _ in range(99):
        env.step(catalog.action(0))
    winner, seen = candidates.propose(catalog, None, generator)[-1], set()
    candidates.note_winner(winner)
    for _ in range(200):
        courses = candidates.propose(catalog, None, generator)
        assert winner in courses and len(courses) <= 16
        seen.update(courses.tolist())
    assert len(seen) > 50 and winner >= 1000
    env.reset(seed=0)
    assert candidates.propose(catalog, None, generator).max() < 1000


def test_each_learns_a_model_a_course_where_courses_have_no_features(rival):
    env = labelled(features=3, horizon=1000)
    infos = play(env, rival(env, seed=0), 1000)
    assert np.mean([info["regret"] for info in infos[-300:]]) < 0.25  # Random has 0.67.


@pytest.mark.parametrize("kind", ["wide", "wide and featureless", "two courses"])
def test_each_plays_at_the_limits_of_size(rival, kind):
    env = {
        "wide": lambda: make(context_dim=1000, courses=500_000_000, growth=1),
        "wide and featureless": lambda: labelled(features=1000),
        "two courses": lambda: make(context_dim=1, courses=2, growth=1),
    }[kind]()
    agent = rival(env, seed=0)
    play(env, agent, 34)
    assert all(0 <= value <= 1 for _, value in agent.recommend(env.reset()[0], 2))


@pytest.mark.parametrize("world", [lambda: make(horizon=300), lambda: labelled(features=3)])
def test_a_saved_or_copied_agent_goes_on_exactly_and_asking_changes_nothing(rival, world, tmp_path):
    env = world()
    agent = rival(env, seed=0, **{"memory": 64} if rival is NeuralLinear else {})
    play(env, agent, 150)
    agent.save(tmp_path / "agent.npz")
    pairs = [copy.deepcopy((env, agent)), pickle.loads(pickle.dumps((env, agent)))]
    pairs.append((other := world(), load(tmp_path / "agent.npz", other)))
    agent.recommend(env.reset()[0], 3)
    expected = courses_of(play(env, agent, 150, seed=1))
    assert [courses_of(play(*pair, 150, seed=1)) for pair in pairs] == [expected] * 3


def test_a_saved_agent_with_any_array_cut_or_out_of_range_is_refused(rival, tmp_path):
    env, path = labelled(features=3), tmp_path / "agent.npz"
    agent = rival(env, seed=0)
    play(env, agent, 40)
    agent.save(path)
    header, arrays = read_archive(path, "agent", 99)
    damaged = [{name: array[1:]} for name, array in arrays.items() if array.ndim]
    damaged += [
        {name: array * np.nan} for name, array in arrays.items() if array.dtype.kind == "f" and array.size
    ]
    damaged += [
        {name: ~arrays[name]} for name in ("candidates", "memory.course", "indices") if name in arrays
    ]
    for damage in damaged:
        write_archive(path, "agent", header["format_version"], header, arrays | damage)
        with pytest.raises(ValueError, match="damaged"):
            load(path, env)
