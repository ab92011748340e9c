"""Students as the regression models see them."""

import math

import numpy as np

from mooc_bandit_env.compiled import Floats, Singles

MOST_CENTRED = 64


def student_features(student: Singles) -> Floats:
    """(1, x), with x in [-1, 1]. A wide x is words or categories: it keeps its zeros, and gets length 1."""
    features = np.ones(len(student) + 1)
    if len(student) <= MOST_CENTRED:
        features[1:] = 2 * student - 1
    else:
        features[1:] = student / max(math.sqrt(student @ student), 1.0)
    return features
