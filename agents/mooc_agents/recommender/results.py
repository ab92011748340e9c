"""What the methods of ``Recommender`` return."""

from typing import NamedTuple

from mooc_bandit_env.checks import counted


class RecommendedCourse(NamedTuple):
    """One entry of the list that `Recommender.recommend` returns.

    Attributes:
        course: Your own id of the course.
        title: Its title, or its id as text if the table has no titles.
        estimate: The reward to expect, in the units of your rewards. It is NaN while nothing is known.
    """

    course: int | str
    title: str
    estimate: float


class Choice(NamedTuple):
    """What `Recommender.choose` returns.

    Attributes:
        course: Your own id of the course.
        title: Its title, or its id as text if the table has no titles.
        estimate: The reward to expect, in the units of your rewards. It is NaN while nothing is known.
        probability: The chance that this course had of being chosen. Write it to your log.
    """

    course: int | str
    title: str
    estimate: float
    probability: float


class LogSummary(NamedTuple):
    """What `Recommender.learn_from` did with a log. Print it for a sentence.

    Attributes:
        used: The number of rows that were learnt from.
        skipped: The number of other rows for each reason, such as `{"without a reward": 3}`.
        notes: What was skipped, converted or read as missing, each with its first row.
    """

    used: int
    skipped: dict[str, int]
    notes: tuple[str, ...]

    def __str__(self) -> str:
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.skipped.items())
        return f"Learnt from {counted(self.used, 'row')}, and skipped {reasons or 'none'}."
