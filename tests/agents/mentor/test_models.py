"""Each of Mentor's models against a plain version of its mathematics, in float64."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar, nnls
from scipy.special import expit, logit

from mooc_agents.mentor import (
    boosting,
    calibration,
    gaussian_process,
    kalman,
    linear,
    network,
    stacking,
    terms,
)
from mooc_agents.mentor.logistic import laplace
from mooc_agents.mentor.memory import new_memory
from mooc_agents.mentor.vectors import zeros
from mooc_bandit_env.compiled import call


@pytest.fixture
def generator():
    return np.random.default_rng(0)


def padded(values):
    array = zeros(len(values))
    array[: len(values)] = values
    return array


def log_loss(logits, rewards):
    return np.logaddexp(0, logits) - rewards * logits


@pytest.mark.parametrize("case", [(0.3, 2.0, 1.0, 1.0), (-4.0, 9.0, 1.0, 1.0), (1.0, 0.1, 0.4, 0.01)])
def test_laplace_finds_the_mode_of_the_posterior_and_its_curvature(case):
    mean, variance, reward, dispersion = case
    mode = minimize_scalar(lambda z: log_loss(z, reward) / dispersion + (z - mean) ** 2 / (2 * variance)).x
    step, noise = laplace(*case)
    assert mean + variance * step == pytest.approx(mode, abs=1e-4)
    likelihoods = log_loss(mode + np.array([-1e-3, 0, 1e-3]), reward) / dispersion
    assert 1 / noise == pytest.approx(np.diff(likelihoods, 2)[0] / 1e-6, rel=1e-3)


def test_draws_from_the_kalman_filter_have_its_covariance(generator):
    belief, error, errors = kalman.new_kalman(20), zeros(20), []
    belief.root[:, :20] = root = np.tril(generator.normal(0, 0.3, (20, 20)))
    for draws in range(5000):
        call(kalman.draw_error, belief, 0.5, draws, error)
        errors.append(error[:20].copy())
    assert np.cov(errors, rowvar=False) == pytest.approx(0.25 * root.T @ root, abs=0.04)


def test_the_linear_model_is_a_kalman_filter_that_forgets_the_covariances_of_a_course(generator):
    """The plain filter has a full covariance over 4 x 5 shared weights, a bias and 3 slopes."""
    student, course = terms.new_feature_map(3, 4, 0), terms.new_feature_map(4, 5, 0)
    model, own = linear.new_linear(student, course, 1), np.arange(24) >= 20
    mean, covariance = np.zeros(24), np.eye(24)
    kalman.restart(model.shared, np.ones(20))
    model.slope_variances[:] = 1
    for reward in generator.random(40):
        x, c = np.r_[1, generator.normal(0, 0.5, 3)], np.r_[1, generator.normal(0, 0.5, 4)]
        student.terms[:4], student.standardised[:3] = x, x[1:]
        call(linear.learn, model, student, padded(c), 0, reward, 0.5)

        inputs = np.r_[np.outer(x, c).ravel(), x]
        gain = covariance @ inputs
        step, noise = laplace(mean @ inputs, gain @ inputs, reward, 0.5)
        mean, covariance = mean + step * gain, covariance - np.outer(gain, gain) / (noise + gain @ inputs)
        covariance[(own | own[:, None]) & ~np.eye(24, dtype=bool)] = 0
    root, information = model.shared.root[:, :20], model.biases["information"][0] + 1
    assert root.T @ root == pytest.approx(covariance[:20, :20], abs=1e-4)
    found = np.r_[model.shared.mean[:20], model.biases["evidence"] / information, model.slopes[0, :3]]
    assert found == pytest.approx(mean, abs=1e-4)
    assert np.r_[1 / information, model.slope_variances[0, :3]] == pytest.approx(
        np.diag(covariance)[20:], 1e-4
    )


def test_the_network_steps_down_the_gradient_that_finite_differences_give(generator):
    model = network.new_network(5, 7, is_used=True)
    network.draw_weights(model, generator)
    x, c, reward, decay = generator.normal(0, 0.5, 5), generator.normal(0, 0.5, 7), 0.9, 0.05
    layers = model[:3]
    before = [layer.weights.astype(float) for layer in layers]

    def plain_logit():
        hidden, output, course = before
        return np.r_[np.maximum(x @ hidden, 0), x] @ output @ (c @ course)

    call(network.set_coefficients, model, padded(x))
    assert model.coefficients[:7] @ c == pytest.approx(plain_logit(), abs=1e-5)

    call(network.learn, model, padded(x), padded(c), reward, 0.6, decay)
    for layer, weights, rate, penalty in zip(
        layers, before, (0.6, 0.6 / 32**0.5, 0.6), (decay, decay, 0), strict=True
    ):
        gradient = np.zeros_like(weights)
        for index in np.ndindex(weights.shape):
            for side in (1, -1):
                weights[index] += side * 1e-6
                gradient[index] += side * log_loss(plain_logit(), reward) / 2e-6
                weights[index] -= side * 1e-6
        squares = (gradient**2).sum(axis=1, keepdims=True)
        steps = (squares > 1e-14) * rate / np.sqrt(squares + 1e-3)  # A row whose input is 0 stays as it is.
        assert np.abs(steps * gradient).max() > 0.01
        assert layer.weights == pytest.approx(weights - steps * (gradient + penalty * weights), abs=1e-4)


def test_the_gaussian_process_is_exact_for_the_rounds_that_it_keeps(generator):
    processes, points = gaussian_process.new_processes(2, 32, 3), generator.normal(0, 0.6, (50, 3))
    rewards, kept = 1.0 * (points[:, 0] > 0), []
    squares = ((points[:, None] - points) ** 2).sum(axis=2)
    kernel = (1 + squares / 1.5**2) ** -2 + 0.3 * points @ points.T
    for row, point in enumerate(points):
        links = np.linalg.solve(kernel[np.ix_(kept, kept)] + 0.1 * np.eye(len(kept)), kernel[kept, row])
        mean = call(gaussian_process.predict, processes, 1, padded(point), 1.5)
        assert mean == pytest.approx(links @ rewards[kept], abs=1e-4)
        call(gaussian_process.learn, processes, 1, padded(point), rewards[row] - mean, 0.1)
        is_news = max(abs(rewards[row] - mean), kernel[row, row] - links @ kernel[kept, row]) >= 0.1
        kept += [row] * int(is_news and len(kept) < 32)
    assert processes.counts.tolist() == [0, 32] and kept != [*range(32)]


def test_each_tree_takes_newtons_step_on_what_the_earlier_ones_leave(generator):
    """With two values to a feature, there is only one split on each, so the best can be found by hand."""
    students = generator.integers(2, size=(300, 20)).astype(np.float32)
    rewards = 1.0 * (generator.random(300) < 0.1 + 0.6 * students[:, 17] + 0.2 * students[:, 3])
    ensembles, memory = boosting.new_ensembles(1, 3, 300), new_memory(300, 20)
    memory.students[:, :20], memory.added[0] = students, 300
    memory.rounds["reward"], memory.rounds["previous"] = rewards, np.arange(300) - 1
    ensembles.cycles["due"] = 2.5  # With this round's share, it owes a whole cycle.
    call(boosting.learn, ensembles, 0, memory, 300.0, 0.5, 2.0, 1)

    logits, roots = np.full(300, logit((rewards.sum() + 0.5) / 301)), []
    for nodes in ensembles.nodes[0]:
        leaves = np.ones(300, int)
        for _ in range(boosting.DEPTH):
            leaves = 2 * leaves + (students[range(300), nodes["feature"][leaves]] > nodes["value"][leaves])
        chances = expit(logits)
        gradients, curvatures = (
            np.bincount(leaves, each) for each in (rewards - chances, chances * (1 - chances))
        )
        values = 0.5 * gradients / (curvatures + 2.0)
        assert nodes["value"][leaves] == pytest.approx(values[leaves], abs=1e-4)
        logits += values[leaves]
        roots.append(nodes["feature"][1])
    assert 17 in roots
    assert call(boosting.predict, ensembles, 0, students[5], 3) == pytest.approx(logits[5], abs=1e-4)


def test_stacking_finds_the_true_weights_and_none_is_negative(generator):
    stack, logits = stacking.new_stack(), generator.normal(size=(3000, 4))
    rewards = expit(logits @ [0.8, 0.3, 0.0, -0.1] + 0.2)
    for row, reward in zip(logits, rewards, strict=True):
        call(stacking.learn, stack, tuple(row), reward, 0.999, 0.1)
    best = nnls(np.c_[logits, np.ones(3000)], logit(rewards))[0]
    assert stack.weights == pytest.approx(best, abs=0.02) and stack.weights.min() > 0


def test_calibration_flattens_claims_that_do_not_come_true(generator):
    bins, claims = calibration.new_bins(), generator.normal(-2, 1, 20_000)
    for claim, luck in zip(claims, generator.random(20_000), strict=True):
        call(calibration.note, bins, claim, 1.0 * (luck < min(expit(claim), 0.2)), 1)
    found = calibration.calibrated(np.array([-3.0, -2.0, 0.0, 1.0]), *calibration.fit(bins, 1.0))
    assert found == pytest.approx([expit(-3), expit(-2), 0.2, 0.2], abs=0.025) and (np.diff(found) > 0).all()


def test_terms_are_the_standardised_features_and_their_cosines(generator):
    sample = np.c_[generator.normal(0.5, 0.001, 1000), generator.random(1000) < 0.05]
    sample[0, 0] = 1.0  # An outlier, which must not squeeze the others.
    encoder = terms.new_feature_map(2, 3, 2)
    terms.fit(encoder, sample)
    call(terms.encode, encoder, point := np.array([0.501, 1.0]))
    expected = np.array([1.0, 0.95 / 0.5]) / np.sqrt(1 + 0.05 * 0.95 / 0.25)
    assert encoder.standardised[:2] == pytest.approx(expected, rel=0.1)
    assert np.linalg.norm(encoder.terms[1:3]) == pytest.approx(np.linalg.norm(encoder.standardised))
    cosines = np.cos(np.pi * point[:, None] * np.arange(2, 9)) / np.sqrt(np.arange(1, 8))
    assert encoder.terms[3:17] == pytest.approx(cosines.ravel(), abs=1e-6)
