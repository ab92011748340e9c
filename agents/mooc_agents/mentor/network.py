"""A two-tower neural network, for courses that have features.

    student embedding = (student terms, relu(student terms @ hidden)) @ output
    course embedding = course terms @ course
    logit = student embedding @ course embedding

The course terms include cosines, so for each student the logit is a sum of curves, one along each course
feature. It is trained on the logistic loss by AdaGrad, with one step size for each row of weights.
"""

import math
from typing import NamedTuple

import numpy as np

from mooc_agents.mentor.logistic import logistic
from mooc_agents.mentor.vectors import LANES, add_scaled, clear, dot, load, store, zeros
from mooc_bandit_env.compiled import Floats, Singles, kernel

UNITS, WIDTH = 64, 32
"""The numbers of hidden units, and of numbers in an embedding."""
_SCALE = WIDTH**-0.5
"""Of the embeddings' first weights, and of the steps of the output layer, whose many inputs move at once."""
_LEAST_SQUARES, _KEPT_SQUARES = 1e-3, 1.0 - 1.0 / 20_000
"""Old gradients fade, so that the steps never become too small to follow a change."""


class Layer(NamedTuple):
    weights: Singles
    """[input, output]"""
    squares: Floats
    """For each input, the sum of its weights' squared gradients."""
    outputs: Singles
    """Working space."""


class Network(NamedTuple):
    hidden: Layer
    output: Layer
    """Its inputs are the hidden units, and then the student terms."""
    course: Layer
    inputs: Singles
    """Working space, as is the next: the inputs of ``output``."""
    coefficients: Singles


def new_network(student_terms: int, course_terms: int, *, is_used: bool) -> Network:
    """Return a network that still needs ``draw_weights``. If it is not used, its layers have no rows."""
    shapes = (student_terms, UNITS), (UNITS + student_terms, WIDTH), (course_terms, WIDTH)
    hidden, output, course = (
        Layer(zeros(rows * is_used, columns), np.zeros(rows * is_used), zeros(columns))
        for rows, columns in shapes
    )
    return Network(hidden, output, course, zeros(UNITS + student_terms), zeros(course_terms))


def draw_weights(network: Network, generator: np.random.Generator) -> None:
    for layer in (network.hidden, network.output, network.course):
        # A student's terms have a mean square length of 2, so a hidden unit's sum has a variance of 1.
        deviation = math.sqrt(1 / 2) if layer is network.hidden else _SCALE
        layer.weights[:] = generator.normal(0, deviation, layer.weights.shape)


@kernel
def _forward(layer: Layer, inputs: Singles) -> None:
    clear(layer.outputs)
    for index in range(len(layer.weights)):
        add_scaled(layer.outputs, inputs[index], layer.weights[index], len(layer.outputs))


@kernel
def _embed_student(network: Network, student_terms: Singles) -> None:
    _forward(network.hidden, student_terms)
    for start in range(0, UNITS, LANES):
        sums = load(network.hidden.outputs, start)
        store(network.inputs, start, sums * (sums > 0.0))
    for start in range(0, len(student_terms), LANES):
        store(network.inputs, UNITS + start, load(student_terms, start))
    _forward(network.output, network.inputs)


@kernel
def set_coefficients(network: Network, student_terms: Singles) -> None:
    """Set what each course term adds to a student's logit."""
    _embed_student(network, student_terms)
    for term in range(len(network.course.weights)):
        network.coefficients[term] = dot(network.course.weights[term], network.output.outputs, WIDTH)


@kernel
def learn(
    network: Network, student_terms: Singles, course_terms: Singles, reward: float, rate: float, decay: float
) -> None:
    """Take one step down the gradient of a round's loss.

    The loss has a penalty: ``decay / 2`` times the sum of the squared weights of the student's tower.
    """
    _embed_student(network, student_terms)
    _forward(network.course, course_terms)
    student, course, gradient = network.output.outputs, network.course.outputs, network.hidden.outputs
    error = reward - logistic(dot(student, course, WIDTH))
    for unit in range(UNITS):
        gradient[unit] = dot(network.output.weights[unit], course, WIDTH) * (gradient[unit] > 0.0)
    _step(network.hidden, student_terms, gradient, error, rate, decay)
    _step(network.output, network.inputs, course, error, _SCALE * rate, decay)
    _step(network.course, course_terms, student, error, rate, 0.0)


@kernel
def _step(layer: Layer, inputs: Singles, gradient: Singles, error: float, rate: float, decay: float) -> None:
    """``gradient`` is that of the logit with respect to the layer's outputs."""
    width = layer.weights.shape[1]
    size = dot(gradient, gradient, width)
    for index in range(len(layer.weights)):
        if inputs[index]:
            row, factor = layer.weights[index], error * inputs[index]
            layer.squares[index] = _KEPT_SQUARES * layer.squares[index] + factor * factor * size
            step = rate / math.sqrt(layer.squares[index] + _LEAST_SQUARES)
            kept = max(1.0 - step * decay, 0.0)
            for start in range(0, width, LANES):
                store(row, start, kept * load(row, start) + step * factor * load(gradient, start))
