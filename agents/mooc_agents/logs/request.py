"""Where a log is, and what its columns mean."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mooc_bandit_env.checks import counted
from mooc_bandit_env.tables import TableError


@dataclass(frozen=True)
class LogRequest:
    """A log and its side tables. Lists of columns are comma-separated; None leaves the choice open."""

    log: Any
    student: str | None = None
    course: str | None = None
    reward: str | None = None
    propensity: str | None = None
    students: Any = None
    courses: Any = None
    student_features: Any = None
    course_features: Any = None
    reward_range: str | None = None
    matrix: bool = False
    columns: Mapping[str, Any] | None = None
    read: Mapping[str, Any] | None = None
    keep_repeats: bool = False
    """Whether the user says that each row is an event of its own."""
    random_offers: bool = False
    """Whether the user says that courses were offered with no regard to the student."""
    has_flags: bool = False
    """Whether it comes from the command line."""

    def option(self, name: str, value: str = "") -> str:
        """An argument as a message should name it: as a flag, or as a keyword."""
        if self.has_flags:
            return f"--{name.replace('_', '-')} {value}".removesuffix("True").strip()
        return f"{name}={value}"

    def repeats_refused(self, cause: str) -> TableError:
        return TableError(
            f"{cause}, and nothing shows which rows are the repeats. Leave out the rows that come twice, or "
            "give every log a column event_id or timestamp. If each row is an event of its own, give "
            f"{self.option('keep_repeats', 'True')}"
        )

    def require_propensities(self, lacking: int) -> None:
        """Refuse to judge a policy by so many rows without one, unless the offers were random."""
        if lacking and not self.random_offers:
            raise ValueError(
                f"the propensity is missing in {counted(lacking, 'row')}, and without it the log cannot show "
                "what other choices would have earned. Name the column of each offer's chance with "
                f"{self.option('propensity')}. If courses were offered with no regard to the student, give "
                f"{self.option('random_offers', 'True')}"
            )
