"""Ridge regression in compiled code, one round at a time. A = λ I + Σ φ φ' is held as its ``inverse``."""

import math

from mooc_bandit_env.compiled import Floats, kernel


@kernel
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for term in range(len(left)):
        total += left[term] * right[term]
    return total


@kernel
def uncertainty(inverse: Floats, features: Floats, product: Floats) -> float:
    """Return φ' A⁻¹ φ, leaving A⁻¹ φ in ``product``. Sums of rows vectorise, where dot products would not."""
    size = len(features)
    for term in range(size):
        product[term] = 0.0
    for row in range(0, size - 3, 4):
        a, b, c, d = features[row], features[row + 1], features[row + 2], features[row + 3]
        p, q, r, s = inverse[row], inverse[row + 1], inverse[row + 2], inverse[row + 3]
        for term in range(size):
            product[term] += a * p[term] + b * q[term] + c * r[term] + d * s[term]
    for row in range(size & ~3, size):
        a, p = features[row], inverse[row]
        for term in range(size):
            product[term] += a * p[term]
    return max(dot(features, product), 0.0)


@kernel
def ridge_update(inverse: Floats, theta: Floats, features: Floats, target: float, product: Floats) -> None:
    """Sherman and Morrison's update, in a form that keeps A⁻¹ symmetric to the last bit.

    ``product`` is working space.
    """
    scale = 1.0 / math.sqrt(1.0 + uncertainty(inverse, features, product))
    surprise = scale * (target - dot(features, theta))
    for term in range(len(product)):
        product[term] *= scale
        theta[term] += surprise * product[term]
    for row in range(len(product)):
        factor, entries = product[row], inverse[row]
        for term in range(len(product)):
            entries[term] -= factor * product[term]
