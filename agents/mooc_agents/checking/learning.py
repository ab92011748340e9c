"""The check that an agent learns."""

import numpy as np

from mooc_agents.checking.trial import AgentUnderTest, CheckedEpisode, toy_reward

_WINDOW = 250


def check_learning(subject: AgentUnderTest, rounds: int, delay: int) -> None:
    """The two worlds mirror each other, so that no fixed choice passes in both."""
    for side in (0, 1):
        share = _least_regret(CheckedEpisode(subject, rounds=rounds, side=side, delay=delay), rounds, side)
        if share <= 0.5:
            continue
        fault = f"in {rounds:,} rounds its regret fell only to {share:.0%} of random play's, and 50% passes"
        if delay:
            subject.fail(
                "late feedback",
                f"it learns from prompt rewards, but with rewards about {delay} rounds late {fault}",
                "credit the student and action that update is given, and keep nothing from the last act",
            )
        subject.fail(
            "learning",
            fault,
            "make sure that update stores the reward, that act prefers a high one, and that it explores; "
            "give a slow learner more rounds=, and a baseline learns=False",
        )


def _least_regret(trial: CheckedEpisode, rounds: int, side: int) -> float:
    """The regret of the best stretch of rounds, as a share of random play's. Stops at one that passes."""
    least, catalog, window = np.inf, trial.env.catalog, min(_WINDOW, rounds)
    students = np.linspace(0, 1, 21)[:, None, None]
    for _ in range(rounds // window):
        rewards = toy_reward(students, catalog.features(np.arange(catalog.size)), side)
        at_random = rewards.max(axis=1).mean() - rewards.mean()
        least = min(least, np.mean([trial.play()[1] for _ in range(window)]) / at_random)
        if least <= 0.5:
            break
    return float(least)
