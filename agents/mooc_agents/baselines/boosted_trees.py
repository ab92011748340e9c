"""Gradient-boosted trees from LightGBM, played by SquareCB's rule: ``RegressorAgent`` on that regressor."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from mooc_agents.base import Settings, integer, per_course_setting, real
from mooc_agents.models import RegressorAgent, candidates_setting, greed_setting, memory_setting
from mooc_bandit_env.checks import missing_extra
from mooc_bandit_env.compiled import Bound, Floats, Ints, Records, Singles

_NODE = np.dtype([("value", "f8"), ("feature", "i4"), ("left", "i2"), ("right", "i2")])
"""A split at the threshold ``value``. Where ``feature`` is -1, a leaf that adds ``value`` to the logit.

Children are offsets from their tree's root. That keeps nodes small, and prediction mostly waits for memory.
"""
_SPLIT_COLUMNS = {
    "feature": "split_feature",
    "value": "threshold",
    "left": "left_child",
    "right": "right_child",
}
_FIXED = {"objective": "cross_entropy", "min_data_in_leaf": 3, "lambda_l2": 1, "max_bin": 63}
_FOR_PAIRS = {"min_data_in_leaf": 20, "lambda_l2": 5}
"""Rewards are rare where pairs are described, and a small leaf would trust one lucky round."""
_QUIET_AND_REPEATABLE = {"verbose": -1, "num_threads": 1, "deterministic": True, "force_col_wise": True}


@dataclass(frozen=True)
class _Settings(Settings):
    greed: float = greed_setting()
    trees: int = integer("the trees of a model", 1, 10_000, search=(20, 150))
    leaves: int = integer("the most leaves of a tree", 2, 4096, search=(4, 48))
    learning_rate: float = real("the weight of each tree", 0, 1, ends="(]", search=(0.05, 0.5))
    feature_fraction: float = real(
        "the share of the features that a tree may use", 0, 1, ends="(]", default=0.8, search=(0.2, 1.0)
    )
    memory: int = memory_setting(32_768)
    candidates: int = candidates_setting(None)
    per_course: int = per_course_setting()


class BoostedTrees(RegressorAgent):
    """LightGBM's boosted trees, fitted again as the rounds grow, with SquareCB. Needs the extra `trees`."""

    Settings = _Settings

    def __init__(self, env: Any, *, seed: int | None = None, **settings: Any) -> None:
        super(RegressorAgent, self).__init__(env, seed=seed, **settings)  # It is given no regressor.

    def _with_defaults(self, settings: Any) -> Any:
        if self._describes_pairs:
            return settings.filled(trees=40, leaves=6, learning_rate=0.15, candidates=48)
        settings = settings.filled(leaves=15, learning_rate=0.2)
        if self._uses_features:  # One model must learn all courses, so it is larger.
            return settings.filled(trees=100, candidates=128)
        return settings.filled(trees=40, candidates=1024)

    def _start(self) -> None:
        _library()
        Bound(_add_leaves, np.empty(0, _NODE), np.empty(0, np.int64)).compile(np.empty((0, 0)), np.empty(0))
        super()._start()

    def _new_regressor(self, seed: int) -> Any:
        ensemble = Ensemble(self.settings, seed)
        ensemble.parameters |= _FOR_PAIRS if self._describes_pairs else {}
        return ensemble

    def _predict(self, model: int, rows: Floats | Singles) -> Floats:
        """Skip the checks that a user's regressor needs, which take as long as the trees do."""
        ensemble: Ensemble = self._models[model]
        return ensemble.predict(rows)


class Ensemble:
    """A LightGBM model that predicts in our own compiled code, since a call of the library costs far more."""

    def __init__(self, settings: _Settings, seed: int) -> None:
        self._trees = settings.trees
        self.parameters = _FIXED | _QUIET_AND_REPEATABLE | {"seed": seed, "num_leaves": settings.leaves}
        self.parameters |= {name: getattr(settings, name) for name in ("learning_rate", "feature_fraction")}

    def fit(self, rows: Floats, rewards: Floats) -> None:
        library = _library()
        data = library.Dataset(rows, rewards, params={"feature_pre_filter": False})
        booster = library.train(self.parameters, data, self._trees, keep_training_booster=True)
        self._add_leaves = Bound(_add_leaves, *_read_trees(booster.model_to_string()))

    def predict(self, rows: Floats | Singles) -> Floats:
        logits = np.zeros(len(rows))
        self._add_leaves.run(np.ascontiguousarray(rows, np.float64), logits)
        return expit(logits)


def _library() -> Any:
    try:
        import lightgbm
    except ModuleNotFoundError as error:
        raise missing_extra("BoostedTrees needs the library lightgbm", "trees", error.name) from error
    return lightgbm


def _read_trees(model: str) -> tuple[Records, Ints]:
    """Return the nodes of all trees in LightGBM's text format, and the index of each root.

    The format numbers a tree's splits from 0, and writes leaf i as the child -1 - i.
    """

    def column(name: str, step: int = 1) -> Floats:
        lines = re.findall(rf"\n{name}=(.*)", model)
        return np.array([number for line in lines for number in line.split()[::step]], np.float64)

    # A tree's leaves come first and in reverse, so that every child is an offset from its first split.
    leaves = column("num_leaves").astype(np.int64)
    is_leaf = np.tile([True, False], len(leaves)).repeat(np.column_stack([leaves, leaves - 1]).ravel())
    nodes = np.zeros(len(is_leaf), _NODE)
    nodes["feature"][is_leaf], nodes["value"][is_leaf] = -1, column("leaf_value", step=-1)
    for field, name in _SPLIT_COLUMNS.items():
        nodes[field][~is_leaf] = column(name)
    splits, ends = leaves - 1, (2 * leaves - 1).cumsum()
    return nodes, ends - np.maximum(splits, 1)  # A tree without splits has its only leaf as the root.


def _add_leaves(nodes: Records, roots: Ints, rows: Floats, logits: Floats) -> None:
    for root in roots:
        for row in range(len(rows)):
            node = nodes[root]
            while node.feature >= 0:
                node = nodes[root + (node.left if rows[row, node.feature] <= node.value else node.right)]
            logits[row] += node.value
