"""What ``fit`` and ``replay`` print."""

from collections.abc import Mapping

from mooc_agents.logs import is_far_from_one, mean_of
from mooc_bandit_env.checks import counted
from mooc_experiments.cli.terminal import say, show_notes, show_rows
from mooc_experiments.fitting import Assessment, EncodedLog, noise_of
from mooc_experiments.replay import Score

_FEW_ROUNDS, _FEW_REWARDS = 100, 10


def show_log(log: EncodedLog, credit: str | None) -> None:
    """Print how a log was read."""
    sizes = (
        (len(log.taken), "row"),
        (int(log.people.max()) + 1, "student"),
        (len(log.courses.points), "course"),
    )
    say(", ".join(counted(*size) for size in sizes))
    if credit:
        say(f"Data: {credit}")
    say(f"Reward: {log.reward_scale}; mean {mean_of(log.rewards, log.people).show()}")
    say(f"Course features: {', '.join(log.courses.feature_names)}")
    show_rows(
        ("student feature", "read as"), ((axis.name, axis.description) for axis in log.student_encoder.axes)
    )
    show_notes(map(str, log.notes))


def show_assessment(log: EncodedLog, result: Assessment) -> None:
    """Print the held-out errors and what personalising can gain."""
    error = "Brier score" if noise_of(log.rewards) == "bernoulli" else "squared error"
    steps = {model: estimate.show(4) for model, estimate in result.improvements.items()}
    show_rows(
        ("model", f"held-out {error}", "better than the row above by (95%)"),
        ((model, f"{value:.4f}", steps.get(model, "")) for model, value in result.errors.items()),
    )
    say("Five folds, split by student. The world pays by the personalised model.")
    show_rows(
        ("in the fitted world", "mean reward"),
        (
            ("a random course", f"{result.random:.3f}"),
            (f"the best single course ({log.courses.titles[result.single_course]})", f"{result.single:.3f}"),
            ("the best course for each student", f"{result.personal:.3f}"),
        ),
    )
    gain, checked = (
        round(value, 3) + 0.0 for value in (result.personal - result.single, result.checked_gain)
    )
    if not result.lack:
        say(f"By this model, personalising gains {gain:.3f}. More rows or other features may show more.")
        say(f"Checked by a model fitted to other students, the gain is {checked:.3f}.")
    say(result.verdict)
    say("Unless courses were assigned at random, these are associations, not effects of recommending.")


def show_scores(log: EncodedLog, scores: Mapping[str, Score]) -> None:
    """Print each agent's estimates, and every reason to doubt them."""
    weighted = log.propensities is not None
    headings = ["agent", "rounds", "replay"]
    headings += ["inverse propensity", "doubly robust"] * weighted
    rows = []
    for name, score in scores.items():
        others = (score.inverse_propensity, score.doubly_robust) if weighted else ()
        estimates = [estimate.show_ends() if estimate else "none" for estimate in (score.replay, *others)]
        rows.append((name, f"{score.rounds:,}", *estimates, f"{score.effective_size:,.0f}"))
    show_rows((*headings, "effective size"), rows)
    say("Mean reward over the rounds that the agent learnt from, with 95% intervals, for one replay.")
    for name, score in scores.items():
        if score.rounds < _FEW_ROUNDS:
            played = counted(score.rounds, "round")
            say(f"warning: {name} played only {played}, too few to learn or to judge by")
        if score.rounds and score.paid < min(_FEW_REWARDS, score.rounds / 10):
            paid = counted(score.paid, "click") if score.paid else "no click"
            say(
                f"warning: {name} matched {paid} (rewards above 0) in {counted(score.rounds, 'round')}, "
                "so go by the intervals, not by the estimates"
            )
        if score.coverage and is_far_from_one(score.coverage):
            say(
                f"warning: the importance weights of {name} average {score.coverage.value:.2f}, not 1: the "
                "propensities are wrong, or it chose courses that the log could not offer those students"
            )
