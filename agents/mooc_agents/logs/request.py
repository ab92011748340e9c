"""Where a log is, and what its columns mean."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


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
    has_flags: bool = False
    """Whether it comes from the command line."""

    def option(self, name: str, value: str = "") -> str:
        """An argument as a message should name it: as a flag, or as a keyword."""
        if self.has_flags:
            return f"--{name.replace('_', '-')} {value}".removesuffix("True").strip()
        return f"{name}={value}"
