"""The grouped search of a listed catalogue, against a plain walk of its tree."""

import numpy as np
import pytest

from mooc_bandit_env.catalog import nearest, nearest_squared_distance, tick_to_feature
from mooc_bandit_env.catalog.trie_building import build_trie, plan_levels
from mooc_bandit_env.compiled import call


def walk(tree, published, point, node=0):
    """(cost, course) of every published course, visiting the half with the nearer box first."""

    def cost(node):
        low, high = tick_to_feature(tree.boxes[node])
        return sum((tree.weights * (point.clip(low, high) - point)) ** 2)

    first, count, left = tree.nodes[node][["first", "count", "left"]].item()
    if first >= published or count == 1:
        return [(cost(node), first)] * (first < published)
    return [
        leaf for half in sorted((left, left + 1), key=cost) for leaf in walk(tree, published, point, half)
    ]


@pytest.mark.parametrize(("rows", "levels"), [(1, 2), (5, 1), (9, 1000), (150, 2), (150, 4), (150, 1000)])
def test_the_nearest_course_and_its_cost_are_exact_even_in_a_tie(rows, levels):
    generator = np.random.default_rng(rows + levels)
    points, weights = (
        generator.integers(levels, size=(rows, 4)) / max(levels - 1, 1),
        np.array([1, 1, 0.3, 0]),
    )
    tree = build_trie(plan_levels(points, weights, 3), points, generator.integers(3, size=rows))
    for point in (*generator.random((6, 4)), *generator.integers(3, size=(12, 4)) / 2):
        published = int(generator.integers(rows)) + 1
        cost, course = min(walk(tree, published, point), key=lambda leaf: leaf[0])
        assert call(nearest, tree, published, point) == course
        assert call(nearest_squared_distance, tree, published, point, np.inf, np.empty(4)) == cost
        assert call(nearest_squared_distance, tree, published, point, cost / 2, np.empty(4)) >= cost / 2
