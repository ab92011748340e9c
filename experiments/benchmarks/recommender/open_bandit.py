"""Compares ``Recommender.evaluate`` with the estimators of Open Bandit Pipeline, on that project's sample.

    pip install --no-deps --ignore-requires-python obp==0.5.7 seaborn
    python experiments/benchmarks/recommender/open_bandit.py FOLDER

A recommender learns from one of the two logs, and is evaluated on the other. The pipeline gets the same
policy through ``recommend``, and once the same estimates and once a reward model of its own. The three
positions of the logs are taken as one. The uniform policy is judged too, since the random log shows what it
really earns.
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from obp.ope import DoublyRobust, InverseProbabilityWeighting, RegressionModel
from sklearn.linear_model import LogisticRegression

from mooc_agents import Recommender

FEATURES = [f"user_feature_{number}" for number in range(4)]
ROLES: dict[str, Any] = {"course": "item_id", "reward": "click", "propensity": "propensity_score"}


def compare(folder: Path, learnt: str, judged: str, *, is_uniform: bool) -> None:
    items, log = pl.read_csv(folder / "item_context.csv"), pl.read_csv(folder / judged)
    recommender = Recommender(
        items, folder / learnt, course_id="item_id", student_features=FEATURES, exploration=1, seed=0
    )
    recommender.learn_from(folder / learnt, **ROLES)
    ours = recommender.evaluate(folder / judged, **ROLES, explore=is_uniform)

    shape = len(log), len(items), 1
    chances, estimates = np.full(shape, is_uniform / len(items)), np.empty(shape)
    for row, record in enumerate(log.select(FEATURES).to_dicts()):
        ranking = recommender.recommend(record, len(items))
        estimates[row, [int(each.course) for each in ranking], 0] = [each.estimate for each in ranking]
        chances[row, int(ranking[0].course)] += not is_uniform
    rounds = {"action": log["item_id"].to_numpy(), "reward": log["click"].to_numpy()}
    model = RegressionModel(LogisticRegression(), len(items))
    own = model.fit_predict(log.select(FEATURES).to_dummies().to_numpy(), **rounds, n_folds=3, random_state=0)
    rounds |= {"pscore": log["propensity_score"].to_numpy(), "action_dist": chances}

    print(
        f"{'uniform' if is_uniform else f'learnt from {learnt}'}, on {judged}, which earned {ours.logged:.4f}"
    )
    print(
        f"  {'evaluate':44}{ours.value:.6f} [{ours.low:.4f}, {ours.high:.4f}]; {len(ours.warnings)} warnings"
    )
    for name, estimator, rewards in (
        ("its doubly robust, with our estimates", DoublyRobust(), estimates),
        ("its doubly robust, with logistic regression", DoublyRobust(), own),
        ("its inverse propensity", InverseProbabilityWeighting(), own),
    ):
        value = estimator.estimate_policy_value(**rounds, estimated_rewards_by_reg_model=rewards)
        _, low, high = estimator.estimate_interval(
            **rounds, estimated_rewards_by_reg_model=rewards, random_state=0
        ).values()
        print(f"  {name:44}{value:.6f} [{low:.4f}, {high:.4f}]")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    compare(Path(sys.argv[1]), "bts-men.csv", "random-men.csv", is_uniform=False)
    compare(Path(sys.argv[1]), "random-men.csv", "bts-men.csv", is_uniform=False)
    compare(Path(sys.argv[1]), "random-men.csv", "bts-men.csv", is_uniform=True)
