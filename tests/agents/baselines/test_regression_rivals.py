"""The rivals that fit a model of the reward: their parts against plain mathematics, and toy tasks."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

from mooc_agents import BoostedTrees, KernelUCB, LinTS, LinUCB, NeuralLinear, VowpalWabbit, load
from mooc_agents.baselines.boosted_trees import Ensemble
from mooc_agents.baselines.gaussian_process import SparseProcesses
from mooc_agents.baselines.matern import Matern
from mooc_agents.baselines.regression import Regression
from mooc_agents.baselines.towers import Towers
from mooc_agents.models import fit_scaling
from mooc_bandit_env.storage import read_archive, write_archive
from worlds import make, make_labelled, make_log, play

STORED = Path(__file__).with_name("saved_version_1")


@pytest.fixture(params=[LinTS, NeuralLinear, VowpalWabbit, KernelUCB, BoostedTrees, LinUCB])
def rival(request):
    return request.param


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
    from vowpalwabbit import Workspace

    env = make_labelled()
    agent, generator = VowpalWabbit(env, learning_rate=0.2), np.random.default_rng(0)
    plain = Workspace(
        "--cb_explore_adf --squarecb -q sa --invariant --ignore_linear s --noconstant -l 0.2 "
        "--power_t 1 --initial_t 150 --min_prediction -9 --max_prediction 9 --quiet"
    )
    students = generator.random((301, 3))

    def shared(turn):
        mean = (students[:turn].sum(axis=0) + 1 / 2) / (turn + 1)
        deviation = np.sqrt(((students[:turn] ** 2).sum(axis=0) + 1 / 3) / (turn + 1) - mean**2)
        values = 0.5 * ((students[turn] - mean) / deviation).clip(-3, 3)
        return "shared |s " + " ".join(f"x{i}:{value}" for i, value in enumerate(values))

    for turn, course in enumerate(generator.integers(3, size=300)):
        agent.update(students[turn], env.unwrapped.catalog.action(course), students[turn, course])
        plain.learn([shared(turn), f"0:{0.3 - students[turn, course]}:1 |a course{course}"])
    examples = plain.parse([shared(300), "|a course0", "|a course1", "|a course2"])
    plain.predict(examples)
    expected = {course: 0.3 - each.get_partial_prediction() for course, each in enumerate(examples[1:])}
    plain.finish_example(examples)
    assert dict(agent.recommend(students[300], 3)) == pytest.approx(expected, abs=1e-3)
    assert expected == pytest.approx(dict(enumerate(students[300])), abs=0.1)


def test_vowpal_wabbits_products_of_features_and_ids_rarely_share_a_weight():
    generator = np.random.default_rng(0)
    env = make(students=generator.random((12, 10)), outcomes=generator.random((12, 1000)))
    agent = VowpalWabbit(env, seed=0)
    agent.update(generator.random((1000, 10)), env.unwrapped.catalog.action(np.arange(1000)), np.ones(1000))
    assert len(agent.snapshot_state()["indices"]) > 0.95 * 11 * 1000


@pytest.mark.parametrize("table", [None, {"title": list("abcd"), "hours": [1, 5, 3, 2]}])
@pytest.mark.parametrize("rival", [VowpalWabbit, LinUCB])
def test_a_log_of_rare_rewards_teaches_the_best_course(rival, table):
    generator, rates = np.random.default_rng(0), np.array([0.005, 0.005, 0.03, 0.005])
    students, logged = generator.random((20_000, 2)), generator.integers(4, size=20_000)
    env = make(students=students[:50], outcomes=np.tile(rates, (50, 1)), catalog=table)
    agent = rival(env, seed=0)
    agent.update(students, env.unwrapped.catalog.action(logged), generator.random(20_000) < rates[logged])
    assert np.mean([agent.recommend(student)[0].course == 2 for student in students[:100]]) > 0.85


@pytest.mark.parametrize("rounds", [100, 2100])
def test_linucb_without_features_plays_the_highest_index_of_a_ridge_model_a_course(rounds):
    env = make_labelled(features=5, courses=4, horizon=rounds)
    agent, catalog = LinUCB(env, alpha=2.0, ridge=0.7), env.unwrapped.catalog
    students, actions, rewards, courses = make_log(env, rounds)
    agent.update(students, actions, rewards)
    known = 2 ** int(np.log2(rounds))
    scaling = fit_scaling(students[:known], 5)
    prior = np.mean([rewards[:known][courses[:known] == course].mean() for course in range(4)])
    rows = np.c_[np.ones(rounds), 2 * scaling(students)]
    for student, u in zip(students[:30], rows, strict=False):
        means, indices = [], []
        for own in (courses == course for course in range(4)):
            matrix = rows[own].T @ rows[own] + 0.7 * np.eye(6)
            means.append(prior + u @ np.linalg.solve(matrix, (rewards[own] - prior) @ rows[own]))
            indices.append(means[-1] + 2 * np.sqrt(u @ np.linalg.solve(matrix, u)))
        assert dict(agent.recommend(student, 4)) == pytest.approx(
            dict(enumerate(np.clip(means, 0, 1))), abs=1e-5
        )
        assert catalog.resolve(agent.act(student)) == np.argmax(indices)
        assert catalog.resolve(agent.act(student, among=[0, 1])) == np.argmax(indices[:2])


def test_the_kernels_gradient_is_the_slope_of_the_marginal_likelihood():
    generator, kernel = np.random.default_rng(0), Matern(np.array([0, 0, 1]), np.ones(3, bool))
    inputs, targets, logs = (
        generator.normal(size=(20, 3)),
        generator.normal(size=20),
        generator.normal(size=8) / 2,
    )

    def likelihood(logs):
        kernel.set(logs)
        covariance = plain_matern(kernel, inputs * kernel.scales, inputs * kernel.scales)
        return multivariate_normal(cov=covariance + kernel.noise * np.eye(20)).logpdf(targets)

    slopes = [(likelihood(logs + step) - likelihood(logs - step)) / 2e-3 for step in 1e-3 * np.eye(8)]
    kernel.set(logs)
    assert kernel.gradient(inputs, targets) == pytest.approx(slopes, rel=1e-2, abs=1e-2)


def plain_matern(kernel, left, right):
    r = cdist(left, right)
    return kernel.constant + kernel.amplitude * (1 + r) * np.exp(-r)


@pytest.mark.parametrize(("centres", "later"), [(30, 0), (20, 10), (0, 30), (8, 0)])
def test_a_sparse_process_is_the_textbooks_fitc_which_is_exact_if_all_rounds_are_centres(centres, later):
    generator, kernel = np.random.default_rng(0), Matern(np.zeros(2, int), np.ones(2, bool))
    inputs, points = (generator.normal(0, 2, (size, 2)).astype("f4") for size in (30, 5))
    targets, processes = generator.choice([-3.0, 3.0], 30), SparseProcesses(kernel, 40)
    processes.fit(0, points, points, np.ones(5))  # Another process must not matter.
    if centres:
        processes.fit(1, inputs[:centres], inputs[: 30 - later], targets[: 30 - later])
    for row in range(30 - later, 30):
        processes.learn(1, inputs[row], targets[row], usual_centres=30)
    basis = inputs[: centres + later]
    solved = np.linalg.solve(plain_matern(kernel, basis, basis), plain_matern(kernel, basis, inputs))
    covariance, cross = (plain_matern(kernel, rows, basis) @ solved for rows in (inputs, points))
    np.fill_diagonal(covariance, kernel.prior_variance + kernel.noise)
    means = [processes.means(processes.links(point[None]), np.array([1]))[0] for point in points]
    variances = kernel.prior_variance - np.diag(cross @ np.linalg.solve(covariance, cross.T))
    assert means == pytest.approx(cross @ np.linalg.solve(covariance, targets), abs=5e-3)
    assert processes.variances(processes.links(points), 1) == pytest.approx(variances, abs=1e-3)


def test_a_full_process_learns_from_great_surprises_alone_and_stays_small():
    generator, kernel = np.random.default_rng(0), Matern(np.zeros(2, int), np.ones(2, bool))
    processes, far = SparseProcesses(kernel, 1000), np.array([[50, 50]], "f4")
    for point in generator.normal(0, 5, (1000, 2)).astype("f4"):
        processes.learn(0, point, 0.0, usual_centres=10)
    assert processes.links(far).size < 50
    processes.learn(0, far[0], -1.0, usual_centres=10)
    assert processes.means(processes.links(far), np.array([0]))[0] < -0.4


@pytest.mark.parametrize("rows", [4, 300], ids=["too few to split", "deep"])
def test_our_walk_of_the_trees_predicts_what_lightgbm_does(rows):
    import lightgbm

    generator = np.random.default_rng(0)
    inputs, others = generator.random((rows, 5)).round(1), generator.random((200, 5)).round(2)
    rewards, ensemble = inputs[:, 0] * inputs[:, 3], Ensemble(BoostedTrees(make()).settings, seed=0)
    ensemble.fit(inputs, rewards)
    theirs = lightgbm.train(ensemble.parameters, lightgbm.Dataset(inputs, rewards), 100)
    assert ensemble.predict(others) == pytest.approx(theirs.predict(others))


def test_each_learns_a_model_a_course_where_courses_have_no_features(rival):
    env = make_labelled(horizon=1000)
    infos = play(env, rival(env, seed=0), 1000)
    assert np.mean([info["regret"] for info in infos[-300:]]) < 0.25  # Random has 0.67.


@pytest.mark.parametrize("kind", ["wide", "wide and featureless", "two courses"])
def test_each_plays_at_the_limits_of_size(rival, kind):
    env = {
        "wide": lambda: make(context_dim=1000, courses=500_000_000, growth=1),
        "wide and featureless": lambda: make_labelled(features=1000),
        "two courses": lambda: make(context_dim=1, courses=2, growth=1),
    }[kind]()
    agent = rival(env, seed=0)
    play(env, agent, 34)
    assert all(0 <= value <= 1 for _, value in agent.recommend(env.reset()[0], 2))


@pytest.mark.parametrize("rival", [NeuralLinear, KernelUCB, BoostedTrees])
@pytest.mark.parametrize("world", [make, make_labelled])
def test_an_agent_whose_memory_has_filled_goes_on_exactly_and_grows_no_more(rival, world, tmp_path):
    env, other = world(horizon=300), world(horizon=300)
    agent = rival(env, seed=0, memory=40)
    play(env, agent, 157)
    agent.save(tmp_path / "agent")
    loaded, held = load(tmp_path / "agent", other), len(agent.snapshot_state()["memory.target"])
    assert courses_of(play(env, agent, 100, seed=1)) == courses_of(play(other, loaded, 100, seed=1))
    assert held == len(agent.snapshot_state()["memory.target"]) <= 64


@pytest.mark.parametrize("path", sorted(STORED.glob("*.npz")), ids=lambda path: path.stem)
def test_files_of_commit_110d494_go_on_as_they_did_and_can_be_saved_again(path, tmp_path):
    """These files are never made again."""
    if path.stem.endswith("labels"):
        env = make_labelled(rows=200)
    else:
        env = make(courses=1000, growth=1, context_dim=2, course_dim=3)
    expected = json.loads((STORED / "contents.json").read_text())[path.stem]
    load(path, env).save(tmp_path / "again")
    for agent in (load(path, env), load(tmp_path / "again", env)):
        assert np.allclose(agent.recommend(env.reset(seed=1)[0], 3), expected["recommended"], atol=1e-5)
        assert courses_of(play(env, agent, 20, seed=1)) == expected["next_courses"]


def test_a_saved_agent_with_any_array_cut_or_out_of_range_is_refused(rival, tmp_path):
    env, path = make_labelled(), tmp_path / "agent.npz"
    agent = rival(env, seed=0)
    play(env, agent, 40)
    agent.save(path)
    header, arrays = read_archive(path, "agent", 99)
    damaged = [{name: array[1:]} for name, array in arrays.items() if array.ndim and len(array)]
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
