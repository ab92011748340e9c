"""The search that gave the agents of ``mooc-bandit run large`` their settings. It takes five CPU hours.

    python experiments/tuning/large_search.py results/large.toml [AGENT...]

It plays the four tuning worlds, from each agent's defaults. Rewards there are rare, and exploring costs more
than on a table, so some ranges reach further towards greed than those that the agents declare. After an
interruption, the same command goes on.
"""

import subprocess
import sys

from mooc_experiments.studies import load_study

_NOT_SEARCHED = "mentor", "advisor", "nearest", "random"
"""Our own two keep their defaults, and the others have no setting."""
_RANGES = {
    "lints": {"spread": "0.01:0.5", "prior": "0.0:0.4", "candidates": "32:256"},
    "neurallinear": {"spread": "0.01:0.5", "prior": "0.0:0.4", "candidates": "32:256"},
    "kernelucb": {"alpha": "0.1:2.0", "candidates": "32:256"},
    "boostedtrees": {"greed": "5.0:200.0", "leaves": "3:16", "trees": "20:80", "candidates": "24:96"},
    "vowpalwabbit": {"gamma_scale": "50.0:5000.0", "learning_rate": "0.05:2.0", "candidates": "24:96"},
}

if __name__ == "__main__":
    labels = [each.label for each in load_study("large").scenarios[0].agents]
    agents = sys.argv[2:] or [label for label in labels if label not in _NOT_SEARCHED]
    ranges = [
        f"--search={agent}.{name}={ends}" for agent in agents for name, ends in _RANGES.get(agent, {}).items()
    ]
    budget = ["--jointly", "--from-defaults", "--trials", "43", "--worlds", "1", "--confirm", "3"]
    command = ["mooc-bandit", "tune", "large", "--out", sys.argv[1], "--agents", ",".join(agents)]
    subprocess.run([*command, *budget, *ranges], check=True)
